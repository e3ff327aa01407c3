set.seed(1)
known <- new_mixtures(90L)
x <- scan_mixtures(known)
fresh <- new_mixtures(300L)
new <- scan_mixtures(fresh)
below <- function(y, limit = 4) lab_values(ifelse(y < limit, paste0("<", limit), y))
fit <- coarse_fit(x, below(known$y))
is_low <- fresh$y < 4

test_that("censored values are neither their limit nor dropped", {
  found <- predict_unwarned(fit, new, interval = "prediction", level = 0.9)
  error_of <- function(values) root_mean_square((values - fresh$y)[is_low])
  at_limit <- predict_unwarned(coarse_fit(x, pmax(known$y, 4)), new)
  expect_lt(error_of(found$fit), error_of(at_limit) / 5)
  # The noise is 0.1.
  expect_lt(error_of(found$fit), 0.2)
  expect_lt(abs(mean(found$lwr <= fresh$y & fresh$y <= found$upr) - 0.9), 0.08)
  expect_false(any(predict_unwarned(fit, new[fresh$y > 1 & is_low], flags = TRUE)$out_of_range))
})

test_that("under heavy noise the fit is that of a Tobit regression", {
  skip_if_not_installed("survival")
  set.seed(2)
  many <- new_mixtures(250L)
  y <- many$y + rnorm(250L, sd = 3)
  times <- survival::Surv(pmin(y, 5), y < 5)
  own <- coarse_fit(scan_mixtures(many), times, transform = "none")
  amount <- many$amounts[, 1L]
  tobit <- survival::survreg(times ~ amount, dist = "gaussian")
  expected <- predict(tobit, data.frame(amount = fresh$amounts[, 1L]))
  # Dropping the censored half would be off by 2.5, and show errors of 2.
  expect_lt(abs(mean(predict_unwarned(own, new) - expected)), 0.5)
  expect_equal(sigma(own), tobit$scale, tolerance = 0.15)
  expect_s3_class(coarse_fit(times ~ curves, list(curves = scan_mixtures(many))), "fplm_ensemble")
})

test_that("no censored value leaks into its own prediction, and the order of the rows is nothing", {
  high <- which.max(known$y)
  wrong <- coarse_fit(x, replace(below(known$y), high, "<4"))
  expect_equal(fitted(wrong)[high], known$y[high], tolerance = 0.1)
  expect_identical(attr(summary(wrong), "to_check")$row[1L], high)
  expect_lt(residuals(wrong)[high], 4 - fitted(wrong)[high] + 1e-9)
  backwards <- coarse_fit(x[90:1], below(known$y)[90:1])
  expect_equal(rev(residuals(backwards)), residuals(fit), tolerance = 1e-3)
})

test_that("a validation counts what the censored values show, and no more", {
  report <- fplm_validate(fit, new, below(fresh$y))
  exact <- fplm_validate(fit, new[fresh$y > 3.8], fresh$y[fresh$y > 3.8])
  expect_equal(report$metrics[["rmse"]], exact$metrics[["rmse"]], tolerance = 0.05)
  expect_match(printed(report), paste("Censored:", sum(is_low), "values"))
  expect_true("Censored" %in% drawn_text(plot(report)))
  expect_length(drawn_text(plot(report, 2:4)) |> grep(pattern = "^Censored$"), 2L)

  # These are said to be below a limit that they are far above.
  contradicted <- fplm_validate(fit, new, replace(below(fresh$y), which(fresh$y > 8), "<4"))
  expect_gt(contradicted$metrics[["rmse"]], 4 * sqrt(mean(fresh$y > 8)))
  expect_refusal(fplm_validate(fit, new[is_low], below(fresh$y[is_low])), "response", "all of rows")

  other <- fplm_validate(coarse_fit(x, pmax(known$y, 4.5)), new, below(fresh$y))
  comparison <- with_message(fplm_compare(report, other), "censored")
  expect_identical(comparison$model[1L], "report")
  expect_refusal(suppressMessages(fplm_compare(report, other, metric = "crps")), "argument")
})

test_that("the chart takes a censored value for its expected score", {
  expect_equal(
    normal_mean_between(c(-Inf, 1, -Inf, -1), c(0, Inf, -50, 2)),
    c(-sqrt(2 / pi), dnorm(1) / pnorm(-1), -50, (dnorm(1) - dnorm(2)) / (pnorm(2) - pnorm(-1)))
  )
  rows <- c(which(fresh$y < 3)[1:20], which.max(fresh$y))
  chart <- fplm_monitor(fit, new[rows], lab_values(rep("<4", 21L)))
  expect_identical(which(chart$alarm), 21L)
  expect_lt(max(abs(chart$score[1:20])), 0.1)
  expect_true("Censored" %in% drawn_text(plot(chart)))
  expect_match(printed(chart), "<4")
  logged <- coarse_fit(x, below(known$y), transform = "log")
  expect_lt(fplm_monitor(logged, new[rows], lab_values(rep("<4", 21L)))$score[21L], -3.5)
})

test_that("censoring works with replicates, covariates, blocks and several responses", {
  thrice <- rep(1:40, each = 3L)
  replicated <- suppressMessages(coarse_fit(rescan(x[thrice]), below(known$y[thrice])))
  expect_identical(replicated$nesting$sample, thrice)
  expect_match(printed(replicated), paste(sum(known$y[1:40] < 4), "samples censored"))

  data <- list(
    df = data.frame(y = known$y, toxin = below(known$y), w = rnorm(90L)), a = x, b = rescan(x, 0.01)
  )
  data$df$toxin[3L] <- NA
  both <- suppressMessages(coarse_fit(cbind(toxin, y) ~ a + b + w, data, subset = -1L))
  expect_identical(model.frame(both$toxin)$toxin, data$df$toxin[-c(1L, 3L)])
  expect_true(all(is.na(attr(summary(both$toxin), "effects")$p_value)))
  expect_match(printed(summary(both$toxin)), "no intervals as values are censored")
  expect_no_error(drawn_text(c(plot(both), plot(both$toxin))))
  alone <- quiet_prediction(both$toxin, list(a = new, w = numeric(300L)))
  expect_lt(root_mean_square(alone - fresh$y), 0.3)
  expect_refusal(coarse_fit(y ~ a + toxin, data), "unsupported", "Covariate `toxin` is censored")
})

test_that("a censored fit is cross-validated, transferred, saved, reported and exported", {
  cv <- fplm_cv(fit, folds = 3, seed = 1)
  expect_equal(cv$metrics[["rmse"]], sigma(fit), tolerance = 0.3)
  expect_identical(fplm_cv(x, below(known$y), folds = 2, seed = 1)$model, "fplm_ensemble")
  other <- list(offset = 0.1)
  moved <- fplm_transfer(fit, scan_mixtures(known, other)[1:10], original = x[1:10])
  expect_lt(root_mean_square(predict_unwarned(moved, scan_mixtures(fresh, other)) - fresh$y), 0.3)
  few <- scan_mixtures(fresh, other)[1:10]
  expect_true(is_censored_fit(fplm_transfer(fit, few, fresh$y[1:10])))
  expect_refusal(fplm_transfer(fit, few, below(fresh$y[1:10])), "unsupported", "censored values")
  reopened <- unserialize(serialize(fit, NULL))
  expect_identical(predict_unwarned(reopened, new), predict_unwarned(fit, new))
  page <- readLines(fplm_report(fit, withr::local_tempfile(fileext = ".html"), cv))
  expect_match(page, "&lt;4", all = FALSE)
  expect_exports(fit, with_strange_curves(new[1:20]))
})

test_that("what cannot take censored values says so", {
  y <- below(known$y)
  expect_refusal(fplm_bayes(x, y), "unsupported", "censored values. Use fplm_ensemble")
  expect_refusal(fpcr(x, y), "unsupported", "censored values")
  expect_refusal(fplm_ensemble(x, y, semimetric = "deriv1"), "unsupported", "censored values")
  expect_refusal(coarse_fit(x, y, ar_order = 1), "unsupported", "`ar_order`")
  expect_refusal(anova(fit), "unsupported", "censored values has no tests")
  expect_refusal(
    coarse_fit(x, below(known$y, 20)), "response", "censored in rows 1, 2, 3.*0 measured"
  )
  expect_refusal(coarse_fit(x, y, bounds = c(5, 20)), "response", "outside the `bounds`")
})

test_that("beyond the samples that the kernel is learned from, censored values still count", {
  skip_unless_slow()
  set.seed(3)
  many <- new_mixtures(900L)
  own <- coarse_fit(scan_mixtures(many), below(many$y))
  expect_lt(root_mean_square((predict_unwarned(own, new) - fresh$y)[is_low]), 0.2)
})
