# Loading caret otherwise asks the system for its time zone, which can warn.
withr::local_envvar(TZ = "UTC")
skip_if_not_installed("caret")

spectra <- tecator$absorp.fdata$data[1:60, ]
colnames(spectra) <- paste0("nm", round(tecator$absorp.fdata$argvals, 2))
fat <- tecator$y$Fat[1:60]
odd <- seq(1L, 60L, 2L)

# caret attaches the packages that it and the method need.
train_on_odd_rows <- function(x, y, ..., classes = FALSE) {
  control <- caret::trainControl(index = list(a = odd), classProbs = classes)
  suppressPackageStartupMessages(
    caret::train(x, y, ..., trControl = control, seed = 1, threads = 1)
  )
}

test_that("caret tunes the preprocessing of a regression, with the forecasts of a direct fit", {
  trained <- suppressMessages(train_on_odd_rows(
    spectra[, 100:1], fat,
    method = fplm_caret("bayes"), tuneGrid = data.frame(preprocess = c("none", "snv+detrend")),
    semimetric = "deriv2"
  ))
  direct <- suppressMessages(fplm_bayes(
    spectra[odd, ], fat[odd],
    semimetric = "deriv2", preprocess = c("snv", "detrend"), seed = 1
  ))
  rmse <- sqrt(mean((predict_unwarned(direct, spectra[-odd, ]) - fat[-odd])^2))
  expect_equal(trained$results$RMSE[trained$results$preprocess == "snv+detrend"], rmse)
  importance <- caret::varImp(trained, scale = FALSE)$importance
  expect_identical(rownames(importance), rev(colnames(spectra)))
  expect_equal(importance$Overall, rev(curve_importance(trained$finalModel)$importance))
})

test_that("caret classifies with probabilities, on a grid that is given apart", {
  kind <- factor(ifelse(fat > 15, "rich", "lean"))
  table <- as.data.frame(unname(spectra))
  grid <- tecator$absorp.fdata$argvals
  trained <- train_on_odd_rows(table, kind, method = fplm_caret(argvals = grid), classes = TRUE)
  expect_gt(trained$results$Accuracy, 0.85)
  direct <- fplm_ensemble(as_curves(table, grid), kind, seed = 1, threads = 1)
  new <- as_curves(table[1:4, ], grid)
  expect_identical(predict(trained, table[1:4, ]), unname(predict(direct, new)))
  expect_equal(
    predict(trained, table[1:4, ], type = "prob")$rich,
    unname(predict(direct, new, type = "prob")[, "rich"])
  )
})

test_that("caret's formula interface fits the ensemble", {
  trained <- suppressPackageStartupMessages(caret::train(
    fat ~ ., data.frame(fat, spectra),
    method = fplm_caret(), trControl = caret::trainControl("none"), seed = 1, threads = 1
  ))
  direct <- fplm_ensemble(spectra, fat, seed = 1, threads = 1)
  expect_equal(unname(predict(trained, spectra[1:3, ])), unname(predict(direct, spectra[1:3, ])))
})

test_that("what the models cannot take is refused", {
  fit <- function(...) fplm_caret()$fit(spectra, fat, ..., last = TRUE)
  plain <- list(preprocess = "none")
  expect_refusal(
    fplm_caret("bayes")$fit(spectra, fat, fat, plain, last = TRUE), "unsupported", "`weights`"
  )
  expect_identical(fit(wts = fat, param = plain)$assays$weight, fat)
  expect_refusal(
    fit(wts = NULL, param = list(preprocess = "snv"), preprocess = "msc"), "argument", "not both"
  )
  # A bootstrap sample has as many rows as the groups, so no other check would notice.
  control <- caret::trainControl("boot", 1)
  for (given in list(list(groups = rep(1:30, 2L)), list(covariates = fat), list(z = spectra))) {
    arguments <- c(list(spectra, fat, method = fplm_caret(), trControl = control), given)
    warnings <- evaluate_promise(expect_error(do.call(caret::train, arguments)))$warnings
    expect_match(warnings[1L], paste0("cannot resample `", names(given), "`"))
  }
  expect_refusal(fplm_caret("pls"), "argument", "`model`")
})
