spectra <- tecator$absorp.fdata[1:60]
today <- tecator$absorp.fdata[161:165]
contents <- tecator$y[1:60, c("Fat", "Protein")]
without_call <- function(fit) unclass(fit)[names(fit) != "call"]

test_that("each response gets the fit that it would get alone, without its own missing rows", {
  contents$Fat[c(3, 7)] <- NA
  contents$Protein[c(7, 9)] <- NA
  fit <- with_message(brief_fit(spectra, contents), "omitted", "`Fat` in rows 3, 7.*\n.*`Protein`")
  expect_named(fit, c("Fat", "Protein"))
  expect_identical(nobs(fit), c(Fat = 58L, Protein = 58L))
  for (name in names(fit)) {
    alone <- suppressMessages(brief_fit(spectra, contents[name]))
    expect_identical(without_call(fit[[name]]), without_call(alone))
    expect_identical(predict_unwarned(fit, today)[, name], predict_unwarned(alone, today))
    expect_equal(unname(c(na.omit(residuals(fit)[, name]))), unname(residuals(alone)))
  }
  expect_equal(unname(fitted(fit) + residuals(fit)), unname(as.matrix(contents[-7, ])))
  expect_identical(predict(fit), fitted(fit))
  expect_identical(nrow(predict(fit, interval = "prediction")$Fat), 59L)
  padded <- suppressMessages(brief_fit(spectra, contents, na.action = na.exclude))
  expect_identical(unname(is.na(fitted(padded))), unname(is.na(contents)))
  expect_equal(summary(fit)$rmse, unname(sqrt(colMeans(residuals(fit)^2, na.rm = TRUE))))
})

test_that("an ensemble takes quantities beside classes, also from cbind()", {
  meat <- list(df = data.frame(contents, kind = factor(contents$Fat > 15)), absorp = spectra)
  fit <- fplm_ensemble(cbind(Protein, rich = kind) ~ smooth_by(absorp), meat, seed = 1, threads = 1)
  alone <- fplm_ensemble(spectra, meat$df$kind, seed = 1, threads = 1)
  forecast <- predict_unwarned(fit, today)
  expect_named(forecast, c("Protein", "rich"))
  expect_identical(forecast$rich, unname(predict_unwarned(alone, today)))
  both <- predict_unwarned(fit, today, type = "prob", interval = "prediction", level = 0.8)
  expect_equal(unname(both$rich), unname(predict_unwarned(alone, today, type = "prob")))
  expect_identical(
    both$Protein, predict_unwarned(fit$Protein, today, interval = "prediction", level = 0.8)
  )
  expect_equal(
    unname(fitted(fit$Protein)),
    unname(fitted(fplm_ensemble(spectra, contents$Protein, seed = 1, threads = 1)))
  )
  expect_match(printed(fit), "2 responses.*rmse r_squared accuracy Protein 60")
  expect_true(all(c("Protein", "rich", "TRUE") %in% drawn_text(plot(fit))))
  expect_refusal(predict(fit, today, type = "link"), "argument", "`type`")
  expect_refusal(predict(fit, today, levle = 1), "argument", "`levle`")
  importance <- curve_importance(fit, threads = 1)
  expect_identical(importance$rich, curve_importance(fit$rich, threads = 1))
  expect_match(printed(importance), "Protein: Importance.*rich: Importance")
  expect_true("rich: What the predictions depend on" %in% drawn_text(plot(importance)))
})

test_that("update() refits the whole or one response", {
  meat <- data.frame(tecator$y[1:60, ])
  meat$absorp <- spectra$data
  fit <- fplm_bayes(
    cbind(Fat, log(Protein)) ~ linear(absorp) + ., meat,
    subset = 11:60, n_components = 3, seed = 1
  )
  expect_named(fit, c("Fat", "log(Protein)"))
  expect_named(coef(fit, "covariates")$Fat, "Water")
  expect_identical(fitted(update(fit$Fat)), fitted(fit$Fat))
  expect_length(coef(update(fit, . ~ linear(absorp))$Fat, "covariates"), 0L)
  expect_identical(nobs(update(fit, subset = 1:40))[["Fat"]], 40L)

  unnamed <- unname(as.matrix(contents))
  fit <- fplm_bayes(spectra, unnamed, semimetric = "deriv2", seed = 1)
  expect_named(fit, c("y1", "y2"))
  expect_identical(fitted(update(fit$y2)), fitted(fit$y2))
})

test_that("new curves are reported once, not once for each response", {
  fit <- brief_fit(spectra, contents)
  today$data[2, ] <- 50 * today$data[2, ]
  today$data[4, 1] <- NA
  report <- evaluate_promise(predict(fit, today))
  expect_length(report$warnings, 1L)
  expect_match(report$warnings, "extrapolates in rows? 2")
  expect_length(report$messages, 1L)
  expect_identical(which(is.na(report$result)), c(4L, 9L))
})

test_that("autoregressive forecasts use each response's own observations", {
  fit <- suppressMessages(brief_fit(spectra, contents, ar_order = 1))
  observed <- tecator$y[161:165, ]
  expect_identical(
    predict_unwarned(fit, today, observed = observed)[, "Protein"],
    predict_unwarned(fit$Protein, today, observed = observed$Protein)
  )
  expect_refusal(predict(fit, today, observed = observed$Fat), "argument", "columns `Fat`")
})

test_that("a fault names its response, and what takes one response says so", {
  expect_refusal(brief_fit(spectra, cbind(contents, salt = 1)), "response", "^`salt` is constant")
  expect_refusal(brief_fit(spectra, cbind(contents, id = "a")), "response", "`id` must be numeric")
  expect_refusal(brief_fit(spectra, contents - 12, transform = "log"), "response", "^For `Fat`")
  expect_refusal(fplm_bayes(cbind(1:60, 1:3) ~ linear(spectra)), "length", "differ in length")
  expect_refusal(fpcr(spectra, contents), "argument", "one at a time")
})

test_that("the responses share one copy of the curves, in a saved fit too", {
  wide <- withr::with_seed(1, random_walks(300L, 1000L))
  size <- function(y) length(serialize(brief_fit(wide, y, semimetric = "pca", n_iter = 500), NULL))
  y <- wide[, c(100L, 200L, 300L)] + sin(1:900)
  expect_lt(suppressMessages(size(y) - size(y[, 1L])), 8 * length(wide) / 2)
})

test_that("the fits and their conditions are the same in sequence and on two workers", {
  y <- data.frame(contents[1:2], odd = replace(contents$Fat > 20, 1L, "odd"))
  run <- function(y, ...) {
    withr::local_seed(1)
    evaluate_promise(coarse_fit(spectra, y, seed = NULL, ...))
  }
  in_sequence <- run(y)
  expect_match(in_sequence$messages, "`odd` has only one member", all = FALSE)
  local_two_workers()
  on_workers <- run(y)
  expect_identical(on_workers, in_sequence)
  forecast <- function(outcome) predict_unwarned(outcome$result, today)
  expect_identical(forecast(on_workers), forecast(in_sequence))
  expect_refusal(run(y, transform = "log"), "unsupported", "For `odd`: Classes cannot")
})

test_that("reports on several responses stack under a response column", {
  fit <- brief_fit(spectra, contents)
  reports <- fplm_validate(fit, today, tecator$y[161:165, ])
  table <- as.data.frame(reports)
  expect_identical(table$response, names(contents))
  expect_identical(table$rmse, unname(sapply(reports, function(own) own$metrics[["rmse"]])))
  expect_identical(table[1L, ], as.data.frame(reports[[1L]]))
  importance <- as.data.frame(curve_importance(fit, n_bands = 5))
  expect_equal(c(rowsum(importance$importance, importance$response)), rep(1, length(contents)))
})

test_that("validation and novelty take several responses, and other functions ask for one", {
  fit <- brief_fit(spectra, contents)
  reports <- fplm_validate(fit, today, tecator$y[161:165, ])
  errors <- tecator$y$Protein[161:165] - predict_unwarned(fit$Protein, today)
  expect_equal(reports$Protein$metrics[["rmse"]], sqrt(mean(errors^2)))
  expect_identical(reports$Protein$response, "Protein")
  expect_refusal(fplm_validate(fit, today, 1:5), "argument", "columns `Fat`, `Protein`")
  meat <- list(df = tecator$y, absorp = tecator$absorp.fdata)
  fit <- fplm_bayes(cbind(Fat, Water) ~ smooth_by(absorp), meat, subset = 1:60, seed = 1)
  expect_warning(both <- fplm_validate(fit, meat), class = "fplm_warning_overlap")
  expect_warning(water <- fplm_validate(fit$Water, meat), class = "fplm_warning_overlap")
  expect_identical(both$Water$metrics, water$metrics)
  expect_identical(curve_novelty(fit, today), curve_novelty(fit$Water, today))
  expect_refusal(bandwidths(fit), "argument", "one of them at a time")
})
