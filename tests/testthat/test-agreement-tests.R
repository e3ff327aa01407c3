set.seed(1)
known <- new_mixtures(40L)
fit <- coarse_fit(scan_mixtures(known), known$y)
checks <- new_mixtures(24L)
x <- scan_mixtures(checks)
observed <- 1.02 * checks$y

test_that("the tests are those of t.test(), lm() and the F distribution", {
  report <- fplm_validate(fit, x, observed)
  predicted <- report$predictions$fit
  bias <- t.test(observed - predicted)
  line <- lm(I(observed - predicted) ~ predicted)
  ratio <- var(observed - predicted) / sigma(fit)^2
  expect_equal(report$tests, data.frame(
    estimate = unname(report$metrics[c("bias", "slope", "sep")]),
    limit = c(
      diff(bias$conf.int) / 2, diff(confint(line)[2L, ])[[1L]] / 2,
      sigma(fit) * sqrt(qf(0.95, 23, 39))
    ),
    p_value = c(bias$p.value, coef(summary(line))[2L, 4L], pf(ratio, 23, 39, lower.tail = FALSE)),
    row.names = c("bias", "slope", "sep")
  ))
  expect_match(printed(report), "bias against 0, p")
})

test_that("a group counts once, and too few samples give no test", {
  groups <- rep(1:8, each = 3L)
  report <- fplm_validate(fit, x, observed, groups = groups)
  means <- tapply(observed - report$predictions$fit, groups, mean)
  expect_equal(report$tests["bias", "p_value"], t.test(means)$p.value)
  expect_true(all(is.na(fplm_validate(fit, x[1:2], observed[1:2])$tests)))
})
