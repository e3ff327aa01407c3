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
  few <- fplm_validate(fit, x[1:2], observed[1:2])
  expect_true(all(is.na(few$tests)))
  expect_match(printed(few), "Tests: none, as they need three")
})

test_that("copies and rescans add no evidence, however few or uneven they are", {
  uneven <- c(1:24, rep(1L, 30L), 2L)
  copied <- fplm_validate(fit, x[uneven], observed[uneven])
  expect_equal(copied$tests, fplm_validate(fit, x, observed)$tests)
  expect_match(printed(copied), "55 curves (24 independent)", fixed = TRUE)
  four <- rep(1:4, each = 3L)
  expect_identical(fplm_validate(fit, rescan(x[four]), observed[four])$predictions$group, four)
  expect_identical(fplm_validate(fit, x[1:12], observed[four])$predictions$group, 1:12)
})

test_that("the SEP is tested against as many training samples as there were", {
  sample <- rep(1:25, each = 4L)
  scans <- rescan(scan_mixtures(known)[sample])
  replicated <- brief_fit(scans, known$y[sample], groups = sample)
  limit <- fplm_validate(replicated, x, observed)$tests["sep", "limit"]
  expect_equal(limit / sigma(replicated), sqrt(qf(0.95, 23, 24)))
})

test_that("each test that fails is named, and no other", {
  predicted <- predict_unwarned(fit, x)
  noise <- c(scale(residuals(lm(observed ~ predicted)))) * sigma(fit)
  failed <- function(errors) {
    text <- printed(fplm_validate(fit, x, predicted + errors))
    regmatches(text, gregexpr("(?<=! The test of the )\\w+", text, perl = TRUE))[[1L]]
  }
  expect_identical(failed(noise), character())
  expect_identical(failed(noise + sigma(fit)), "bias")
  expect_identical(failed(noise / 2 + c(scale(predicted)) * sigma(fit) / 2), "slope")
  expect_identical(failed(2 * noise), "SEP")
})
