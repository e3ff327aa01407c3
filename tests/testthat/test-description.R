x <- tecator$absorp.fdata[1:40, seq(1L, 100L, by = 4L)]
fat <- tecator$y$Fat[1:40]

test_that("the reader and the writer of a description undo each other, for each kind of part", {
  members <- list(semimetric_learned("coarse"), semimetric_patterns(), "deriv1", "pls")
  fits <- suppressWarnings(list(
    fplm_ensemble(x, fat, semimetric = members, weights = "accuracy", heteroscedastic = TRUE),
    coarse_fit(x, fat > 20, preprocess = preprocess_custom(sqrt)),
    brief_fit(x, fat, covariates = tecator$y$Water[1:40], n_components = 2)
  ))
  for (model in lapply(fits, whole_model)) {
    expect_identical(call_core("new_model", model = model), model)
  }
})

test_that("a description of another version, or with a part amiss, is refused by that name", {
  fit <- coarse_fit(x, fat)
  expect_identical(fit$model$version, format_version)
  changes <- alist(
    version = fit$model$version <- format_version + 1L,
    transform = fit$model$head$transform <- "cube",
    centres = fit$fits[[1L]]$model$members[[1L]]$source$scaling$centres <- 0,
    models = fit$fits[[1L]]$model$members[[1L]]$models[[1L]]$inflation <- 1,
    nesting = fit$nesting$batch <- 1L
  )
  for (part in names(changes)) {
    altered <- local({
      eval(changes[[part]])
      fit
    })
    expect_refusal(predict(altered, x), "malformed", part)
  }
})

test_that("with a custom step, a faulty row's novelty stays in its own row", {
  x$data[7L, ] <- 1000 * x$data[7L, ]
  fit <- suppressWarnings(coarse_fit(x, fat, preprocess = preprocess_custom(sqrt)))
  novelty <- curve_novelty(fit)
  expect_false(anyNA(novelty$p_value))
  expect_identical(which.max(novelty$distance), 7L)
})
