meat <- list(df = tecator$y, absorp = tecator$absorp.fdata)

test_that("an ensemble is saved with one copy of its curves, which each member can use alone", {
  data <- withr::with_seed(1, planted_band(420L, n_points = 700L))
  semimetrics <- list(semimetric_learned("coarse"), semimetric_learned("coarse", TRUE))
  fit <- fplm_ensemble(data$x, data$y, semimetric = semimetrics, weights = "accuracy", seed = 1)
  expect_identical(lengths(fit$fits) > 0L, c(TRUE, TRUE))
  expect_lt(length(serialize(fit, NULL)), 1.5 * 8 * length(data$x))
  member <- unserialize(serialize(unclass(fit)$fits[[2L]], NULL))
  expect_identical(predict(member, data$x[1:3, ]), predict(fit$fits[[2L]], data$x[1:3, ]))
})

test_that("the model frame has the rows that were used, as they were given", {
  meat$df$Fat[3L] <- NA
  fit <- suppressMessages(fplm_ensemble(
    Fat ~ smooth_by(absorp) + Water, meat,
    subset = 1:40, semimetric = semimetric_learned("coarse"), transform = "log", preprocess = "snv"
  ))
  frame <- model.frame(fit)
  used <- c(1:2, 4:40)
  expect_named(frame, c("Fat", "absorp", "Water"))
  expect_identical(row.names(frame), as.character(used))
  expect_identical(c(frame$Fat, frame$Water), c(meat$df$Fat[used], meat$df$Water[used]))
  expect_identical(unname(frame$absorp), unname(meat$absorp$data[used, ]))
  expect_equal(predict_unwarned(fit, frame), predict(fit, type = "regression"), tolerance = 0.01)
})

test_that("what a fit keeps is enough to fit it again", {
  groups <- rep(1:20, 2L)
  fit <- coarse_fit(meat$absorp[1:40], meat$df$Fat[1:40], groups = groups, transform = "none")
  again <- fit_ensemble(training_data(fit), fit$options)
  expect_identical(predict_unwarned(again, meat$absorp), predict_unwarned(fit, meat$absorp))
})
