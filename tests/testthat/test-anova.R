# Curves of six cosines, with a number `w` that matters and a factor `site` that does not.
anova_data <- function(n = 120, bend = 1) {
  scores <- matrix(rnorm(6 * n), n) / rep(1:6, each = n)
  grid <- seq(0, 1, length.out = 30)
  data <- list(
    x = as_curves(tcrossprod(scores, cos(pi * outer(grid, 1:6))), grid), w = rnorm(n),
    site = factor(sample(c("a", "b", "c"), n, replace = TRUE))
  )
  c(data, list(y = scores[, 2] + bend * scores[, 1]^2 + data$w + rnorm(n, 0, 0.3)))
}

fit_to <- function(formula, data, ...) {
  suppressMessages(fplm_bayes(formula, data, n_iter = 2000, seed = 1, ...))
}

p_values <- function(...) {
  table <- anova(..., n_boot = 199, seed = 1)
  setNames(table[[ncol(table)]], rownames(table))
}

data <- withr::with_seed(1, anova_data())
fit <- fit_to(y ~ x + w + site, data)

test_that("there is a row for each covariate, then the curves and their nonlinear part", {
  table <- anova(fit, n_boot = 199, seed = 1)
  expect_s3_class(table, c("anova", "data.frame"), exact = TRUE)
  expect_identical(rownames(table), c("w", "site", "curves", "nonlinear"))
  expect_identical(table$Df, c(1L, 2L, NA, NA))
  expect_identical(table[[4L]] < 0.01, c(TRUE, FALSE, TRUE, TRUE))
  expect_identical(table[[4L]][3:4], c(1, 1) / 200)
  expect_match(printed(table), "Response: y.*199 bootstrap replicates.*nonlinear")

  straight <- p_values(fit_to(y ~ x + w, withr::with_seed(2, anova_data(bend = 0))))
  expect_identical(unname(straight < 0.01), c(TRUE, TRUE, FALSE))
})

test_that("the tests depend on the data and the seed, and not on the fit or the threads", {
  noise <- replace(data, "y", list(data$w + withr::with_seed(3, rnorm(120))))
  fit <- fit_to(y ~ x + w, noise)
  expected <- p_values(fit, threads = 1)
  expect_identical(p_values(fit, threads = 2), expected)
  expect_equal(p_values(fpcr(y ~ x + w, noise, n_components = 1)), expected)
  expect_equal(p_values(fplm_ensemble(y ~ x + w, noise, transform = "none", seed = 1)), expected)
  expect_equal(p_values(with(noise, fplm_bayes(x, y, covariates = cbind(w)))), expected)
  expect_false(identical(anova(fit, n_boot = 199, seed = 2)[[4L]], unname(expected)))
})

test_that("several responses get a table each, and a covariate may be called curves", {
  both <- fit_to(cbind(y, w) ~ x + curves, c(data, list(curves = data$site)))
  tables <- anova(both, n_boot = 19, seed = 1)
  expect_named(tables, c("y", "w"))
  expect_identical(rownames(tables$y), c("curves.1", "curves", "nonlinear"))
  expect_refusal(anova(both, fit), "argument", "one of them at a time")
})

test_that("an exact line leaves nothing to test, and says so", {
  exact <- fpcr(data$x, data$x$data[, 3], n_components = 6, n_iter = 2000, seed = 1)
  expect_message(found <- p_values(exact), "no p-value for nonlinear")
  expect_identical(unname(found), c(1 / 200, NA))
})

test_that("two fits that differ by covariates get the test of those, smaller first", {
  small <- fit_to(y ~ x + w, data)
  table <- anova(fit, small)
  expect_identical(table[[4L]], c(NA, p_values(fit)[["site"]]))
  expect_identical(table$`Log evidence`, vapply(list(small, fit), log_marginal_likelihood, 0))
  expect_match(printed(table), "Model 1: small Model 2: fit")
  expect_identical(anova(small, fit), table)
})

test_that("other fits get the J test, both ways unless one is nested", {
  line <- fpcr(y ~ x + w + site, data, seed = 1)
  j <- function(fit, rival) j_test(fit, rival, n_boot = 199, seed = 1)$p.value
  expect_identical(unname(p_values(line, fit)), c(NA, j(line, fit)))
  smooth <- fit_to(y ~ smooth_by(x) + w + site, data)
  expect_identical(unname(p_values(line, smooth)), c(j(smooth, line), j(line, smooth)))
})

test_that("what cannot be tested is refused by name", {
  expect_refusal(anova(fit, fit), "nested", "same model")
  expect_refusal(anova(fit, fit, fit), "argument", "one fit or two")
  expect_refusal(anova(fit, test = "F"), "argument", "one fit or two")
  expect_refusal(anova(fit, lm(y ~ w, data)), "argument", "fplm_bayes")
  expect_refusal(anova(fit, fit_to(w ~ x, data)), "response", "same responses")
  serial <- fit_to(y ~ linear(x), data, ar_order = 1)
  expect_refusal(anova(fit, serial), "unsupported", "anova.*ar_order")
  expect_refusal(anova(fit, n_boot = 3), "argument", "`n_boot`")
  classifier <- fplm_ensemble(data$x, data$site, seed = 1)
  expect_refusal(anova(classifier), "unsupported", "classes")
  expect_refusal(anova(fit, classifier), "unsupported", "ensembles")
  for (criterion in list(logLik, AIC, BIC)) {
    expect_refusal(criterion(fit), "unsupported", "log_marginal_likelihood\\(\\)")
  }
})

test_that("the terms sum to the prediction, for new samples and training ones", {
  new <- withr::with_seed(4, anova_data(5))
  new$w[2] <- NA
  terms <- suppressMessages(predict(fit, new, type = "terms"))
  expect_identical(colnames(terms), c("linear(x)", "smooth_by(x)", "w", "site"))
  expect_equal(rowSums(terms) + attr(terms, "constant"), suppressMessages(predict(fit, new)))
  expect_equal(terms[-2, "w"], coef(fit, "covariates")[["w"]] * (new$w[-2] - mean(data$w)))
  centred <- sweep(new$x$data, 2, colMeans(data$x$data))
  trapezoid <- c(0.5, rep(1, 28), 0.5) / 29
  expect_equal(terms[-2, 1], c(centred %*% (trapezoid * coef(fit)))[-2])
  own <- predict(fit, type = "terms")
  expect_equal(rowSums(own) + attr(own, "constant"), fitted(fit))
  expect_refusal(predict(fit, type = "terms", interval = "conf"), "unsupported", "terms")
})

test_that("the terms of fpcr() are those of lm()", {
  line <- fpcr(y ~ x + w * site, data, n_components = 2, seed = 1)
  scores <- prcomp(data$x$data, rank. = 2)$x
  expected <- predict(lm(y ~ scores + w * site, data), type = "terms")
  found <- predict(line, data, type = "terms")
  expect_equal(found, expected, ignore_attr = c("dimnames"))
  expect_identical(colnames(found), attr(terms(line), "term.labels"))
})

test_that("m and the partial residuals are plotted", {
  expect_match(drawn_text(plot(fit, "smooth")), "Nonparametric part", all = FALSE)
  panels <- fit_panels(fit, "partial", 0.95)
  expect_length(panels, 4L)
  points <- panels[[3L]]$layers[[1L]]
  expect_equal(points$x, data$w)
  expect_equal(points$y, predict(fit, type = "terms")[, "w"] + residuals(fit))
  expect_refusal(plot(fpcr(y ~ x, data), "smooth"), "unsupported", "no smoother")
})

test_that("an ensemble refuses terms and confidence intervals by name", {
  ensemble <- fplm_ensemble(y ~ x + w, data, seed = 1)
  expect_refusal(predict(ensemble, data, type = "terms"), "unsupported", "not a sum of terms")
  expect_refusal(predict(ensemble, interval = "confidence"), "unsupported", "ensemble")
  effects <- attr(summary(ensemble), "effects")
  expect_equal(c(confint(ensemble, "w")), c(effects$lower, effects$upper))
})

test_that("terms() names the terms, however the fit was called", {
  labels <- function(fit) attr(terms(fit), "term.labels")
  expected <- c("linear(x)", "smooth_by(x)", "w", "site")
  expect_identical(labels(fit), expected)
  frame <- data.frame(data[c("y", "w", "site")])
  expect_identical(labels(fit_to(y ~ x + ., list(df = frame, x = data$x))), expected)
  expect_identical(labels(with(data, fplm_bayes(x, y, covariates = frame[-1]))), expected)
})

test_that("fpcr() takes a formula", {
  line <- fpcr(y ~ x + w, data, n_components = 4, subset = 1:100, seed = 1)
  plain <- with(data, fpcr(x[1:100], y[1:100], 4, cbind(w = w[1:100]), seed = 1))
  expect_equal(unname(fitted(line)), fitted(plain))
  expect_identical(update(line, . ~ . - w, n_components = 2)$n_components, 2L)
  expect_identical(fpcr(y ~ x, data, n_components = 0)$options$smoother, "nw")
  expect_refusal(fpcr(y ~ linear(x) + smooth_by(x), data), "unsupported", "smooth_by")
})

test_that("the evidence of fpcr() is that of the same model from fplm_bayes()", {
  line <- fpcr(y ~ x, data, n_components = 5, seed = 1)
  expected <- log_marginal_likelihood(fit_to(y ~ linear(x), data, n_components = 5))
  expect_equal(log_marginal_likelihood(line), expected)
  expect_equal(semimetric_table(line)$lml, expected)
})

test_that("an interaction with a curve is refused as that", {
  plain <- replace(data, "x", list(data$x$data))
  for (formula in c(y ~ x * w, y ~ x + x:site, y ~ (x + w)^2)) {
    for (own in list(data, plain)) {
      expect_refusal(fplm_bayes(formula, own), "formula", "interactions with a curve")
    }
  }
})

test_that("`bounds` cut off the predictions of the paper's model", {
  x <- tecator$absorp.fdata
  fit <- function(...) brief_fit(y = pmax(0, tecator$y$Fat[1:100] - 10), ...)
  limits <- function(fit) suppressWarnings(predict(fit, x[101:140], interval = "prediction"))$lwr
  free <- limits(fit())
  expect_lt(min(free), 0)
  expect_equal(limits(fit(bounds = c(0, Inf))), pmax(0, free))
  expect_refusal(fit(bounds = c(1, 100)), "response", "outside the `bounds`")
})
