set.seed(1)
shares <- function(mixtures) {
  parts <- mixtures$amounts[, 1:3]^3
  parts <- parts + rnorm(length(parts), sd = 0.01)^2
  `colnames<-`(100 * parts / rowSums(parts), c("sand", "silt", "clay"))
}
known <- new_mixtures(60L)
x <- scan_mixtures(known)
y <- shares(known)
fresh <- new_mixtures(100L)
new <- scan_mixtures(fresh)
limits <- list(sand = c(0, 100), silt = c(0, 100), clay = c(0, Inf))
free <- coarse_fit(x, y, bounds = limits)
fit <- coarse_fit(x, y, bounds = limits, total = 100)

test_that("each response has its own bounds", {
  own <- coarse_fit(x, data.frame(y[, 1:2], kind = y[, 3L] > 30), bounds = list(silt = c(0, 100)))
  expect_identical(
    lapply(own, `[[`, c("options", "bounds")), list(sand = NULL, silt = c(0, 100), kind = NULL)
  )
  expect_identical(own$silt$call$bounds, c(0, 100))
  expect_identical(predict_unwarned(own$silt, new), predict_unwarned(free$silt, new))
  expect_gte(
    min(fplm_cv(x, y, bounds = limits, folds = 2, model = "ensemble")$clay$predictions$lwr), 0
  )
  expect_refusal(coarse_fit(x, y, bounds = list(salt = 0:1)), "argument", "`salt`.*`sand`")
  expect_refusal(coarse_fit(x, y, bounds = list(0:1)), "argument", "named list")
})

test_that("predictions sum to the total, within their bounds, wherever they appear", {
  found <- predict_unwarned(fit, new)
  expect_gt(max(abs(rowSums(predict_unwarned(free, new)) - 100)), 1)
  expect_equal(rowSums(found), rep(100, 100L))
  expect_gte(min(found), 0)
  expect_equal(unname(rowSums(fitted(fit))), rep(100, 60L))
  expect_equal(unname(fitted(fit) + residuals(fit)), unname(y))
  expect_equal(predict_unwarned(fit, new, interval = "prediction")$silt$fit, found[, "silt"])
  expect_equal(fplm_validate(fit, new, shares(fresh))$clay$predictions$fit, found[, "clay"])
  expect_equal(fplm_monitor(fit, new)$sand$fit, found[, "sand"])
  updated <- suppressMessages(fplm_update(fit, new[1:10], shares(fresh)[1:10, ]))
  expect_equal(rowSums(predict_unwarned(updated, new[11:20])), rep(100, 10L))
})

test_that("the least certain response takes most of the discrepancy", {
  own <- coarse_fit(x, y, transform = "none", total = 100)
  alone <- lapply(own, function(part) forecast_units(part, new_units(part, new), 1L))
  variances <- mapply(
    function(part, own) own$scale^2 * mean(part$model$errors$innovations^2), own, alone
  )
  centres <- vapply(alone, function(own) c(own$centre), numeric(100L))
  expected <- centres + variances / rowSums(variances) * (100 - rowSums(centres))
  expect_equal(unname(predict_unwarned(own, new)), unname(expected))
})

test_that("a total that cannot hold is refused", {
  expect_refusal(coarse_fit(x, y[, 1:2], total = 100), "response", "sum to about")
  expect_refusal(coarse_fit(x, y[, 1L], total = 100), "argument", "several responses")
  expect_refusal(fplm_bayes(x, y, total = 100), "unsupported", "`total`")
  expect_refusal(fplm_export(fit, withr::local_tempfile()), "unsupported", "`total`")
  expect_refusal(simulate(fit), "unsupported", "`total`")
  expect_refusal(fplm_cv(fit), "unsupported", "`total`")
})
