test_that("with no curves to adjust for, covariates get least squares and its HC2 sandwich", {
  withr::local_seed(1)
  w <- cbind(rnorm(100), rep(0:1, c(80, 20)))
  y <- c(w %*% 1:2) + (1 + w[, 2]) * rnorm(100)
  nesting <- nested(prepare_training(wave_curves(100), y))$nesting
  model <- mixed_model(brief_fit(), list(), y, w, nesting)
  found <- call_core("covariate_effects", model = model, sets = list(list(columns = 1:2)))

  line <- lm(y ~ w)
  influence <- t(qr.solve(cbind(1, w), diag(100)))[, -1]
  sandwich <- crossprod(influence * residuals(line) / sqrt(1 - hatvalues(line)))
  expect_equal(found$estimates, unname(coef(line)[-1]))
  expect_equal(found$covariance, sandwich, ignore_attr = TRUE)
  expect_equal(found$degrees, unname(colSums(influence^2)^2 / colSums(influence^4)))
  wald <- c(found$estimates %*% solve(sandwich, found$estimates))
  expect_equal(found$statistics, wald / 2 * found$test_degrees / (found$test_degrees + 1))
})

test_that("summary(), tidy(), confint(), vcov() and anova() tell one story", {
  skip_if_not_installed("generics")
  fit <- brief_fit(covariates = tecator$y[1:100, c("Water", "Protein")])
  table <- summary(fit, level = 0.9)$covariates
  expect_equal(table$estimate, unname(coef(fit, "covariates")))
  limits <- confint(fit, NULL, 0.9, "covariates")
  expect_equal(as.matrix(table[c("lower", "upper")]), limits, ignore_attr = TRUE)
  expect_equal(table$se^2, unname(diag(vcov(fit, "covariates"))))
  expect_equal(generics::tidy(fit, "covariates")$p.value, table$p_value)
  tests <- anova(fit, n_boot = 19)[1:2, ]
  expect_equal(tests[[4L]], table$p_value)
  margin <- qt(0.95, tests$`Den Df`) * table$se
  expect_equal(table$lower, pmin(table$debiased - margin, table$estimate))
  expect_equal(table$upper, pmax(table$debiased + margin, table$estimate))
  expect_equal(
    confint(fit, term = "covariates", level = 0.9, simultaneous = TRUE),
    confint(fit, term = "covariates"),
    ignore_attr = TRUE
  )
})

test_that("intervals follow the units, and not the order of the rows or their repetition", {
  rows <- which(!duplicated(tecator$absorp.fdata$data))[1:70]
  debiased <- function(rows, unit = 1, ...) {
    meat <- tecator$y[rows, ]
    x <- tecator$absorp.fdata[rows]
    fit <- brief_fit(x, unit * meat$Fat, covariates = meat$Water / unit, ...)
    unlist(summary(fit)$covariates[c("debiased", "se")]) / unit^2
  }
  expected <- debiased(rows)
  expect_equal(debiased(rev(rows), 1e6), expected, tolerance = 1e-3)
  expect_equal(debiased(rep(rows, 3), groups = rep(rows, 3)), expected, tolerance = 1e-3)
})

test_that("the band holds the estimate, and a simultaneous one holds the pointwise one", {
  fit <- fpcr(tecator$absorp.fdata, tecator$y$Fat, n_iter = 1000, seed = 1)
  band <- expect_silent(confint(fit))
  whole <- confint(fit, simultaneous = TRUE)
  expect_true(all(band[, 1] <= coef(fit) & coef(fit) <= band[, 2]))
  expect_true(all(whole[, 1] < band[, 1] & band[, 2] < whole[, 2]))
  expect_identical(confint(fit, simultaneous = TRUE), whole)
  expect_identical(dimnames(vcov(fit)), rep(list(names(coef(fit))), 2))
})

test_that("the output says when the smoother can absorb the linear part", {
  withr::local_seed(2)
  data <- simulate_curves(100, n_points = 30)
  said <- "not identified"
  same <- brief_fit(data$x, data$y)
  expect_message(confint(same), said, class = "fplm_message_not_identified")
  expect_match(printed(summary(same)), said)
  expect_match(drawn_text(plot(same, "beta")), "Not identified", all = FALSE)
  expect_message(confint(brief_fit(data$x, data$y, z = 2 * data$x + 1)), said)
  apart <- brief_fit(data$x, data$y, z = simulate_curves(100, n_points = 30)$x)
  expect_silent(confint(apart))
  expect_null(summary(apart)$notes)
})

test_that("`parm` and `term` pick the coefficients", {
  fit <- brief_fit(covariates = tecator$y[1:100, c("Water", "Protein")])
  covariates <- confint(fit, term = "covariates")
  expect_identical(dimnames(covariates), list(c("Water", "Protein"), c("2.5 %", "97.5 %")))
  expect_identical(confint(fit, "Protein"), covariates[2, , drop = FALSE])
  band <- function(...) suppressMessages(confint(fit, ...), "fplm_message_not_identified")
  expect_identical(band("850"), band()[1, , drop = FALSE])
  expect_identical(band(3:4), band()[3:4, ])
  expect_error(confint(fit, "Salt"), "`parm`.*Salt", class = "fplm_error_index")
  expect_error(confint(fit, term = "y"), "`term`", class = "fplm_error_argument")
  expect_error(confint(fit, level = 90), "`level`", class = "fplm_error_argument")
})

test_that("a model without a linear part has a band all the same, and no covariates", {
  fit <- brief_fit(n_components = 0)
  band <- suppressMessages(confint(fit))
  expect_true(all(band[, 1] <= 0 & band[, 2] >= 0 & band[, 1] < band[, 2]))
  expect_equal(suppressMessages(vcov(fit)), suppressMessages(vcov(brief_fit())))
  expect_identical(dim(confint(fit, term = "covariates")), c(0L, 2L))
  expect_identical(dim(vcov(fit, "covariates")), c(0L, 0L))
})

test_that("a confidence interval holds its prediction, in the response's own units", {
  x <- tecator$absorp.fdata
  fit <- brief_fit(transform = "log", bounds = c(0.5, 50))
  new <- x[101:140]
  new$data[3, ] <- NA
  interval <- function(kind, ...) {
    suppressWarnings(suppressMessages(predict(fit, new, interval = kind, ...)))
  }
  found <- interval("conf")
  expect_identical(attr(found, "interval"), "confidence")
  expect_identical(found$fit, interval("prediction")$fit)
  expect_identical(which(is.na(found$lwr)), 3L)
  with(found[-3, ], expect_true(all(0.5 <= lwr & lwr <= fit & fit <= upr & upr <= 50)))
  width <- function(limits) mean(limits$upr - limits$lwr, na.rm = TRUE)
  expect_lt(width(found), width(interval("prediction")))
  expect_lt(width(interval("confidence", level = 0.5)), width(found))
  expect_identical(predict(fit, interval = "confidence")$fit, unname(predict(fit)))
})

test_that("for a line, the confidence interval is close to that of lm()", {
  withr::local_seed(3)
  data <- simulate_curves(200, n_points = 20)
  frame <- data.frame(prcomp(data$x$data, rank. = 3)$x, w = rnorm(200))
  y <- c(scale(frame) %*% c(3, 2, 2, 1)) + rnorm(200)
  fit <- fpcr(data$x, y, covariates = frame["w"], n_iter = 1000)
  found <- predict(fit, interval = "confidence")
  expected <- predict(lm(y ~ ., frame), interval = "confidence")
  # It also allows for a bend too slight to show, so it may be wider but hardly narrower.
  ratio <- mean(found$upr - found$lwr) / mean(expected[, "upr"] - expected[, "lwr"])
  expect_gt(ratio, 0.95)
  expect_lt(ratio, 1.5)
})

test_that("a table of distances has intervals and tests too", {
  x <- tecator$absorp.fdata
  table <- curve_distances(x[1:110], semimetric = "deriv2")
  fit <- brief_fit(semimetric = table[1:100, 1:100], covariates = tecator$y$Water[1:100])
  found <- suppressWarnings(predict(
    fit, x[101:110],
    covariates = tecator$y$Water[101:110], distances = table[101:110, 1:100],
    interval = "confidence"
  ))
  expect_true(all(found$lwr < found$upr & abs(found$fit - tecator$y$Fat[101:110]) < 5))
  expect_lt(anova(fit, seed = 1)["curves", 4L], 0.05)
})

test_that("fits saved without their curves keep their intervals, and say what those lack", {
  for (version in 1:2) {
    fits <- lapply(saved_fits(version), `[[`, "fit")
    fits <- Filter(function(fit) identical(class(fit), "fplm_bayes"), fits)
    expect_gt(length(fits), 0L)
    for (fit in fits) {
      said <- capture_messages(limits <- confint(fit, term = "covariates"))
      expect_match(said, "Refit the model")
      expect_true(all(limits[, 1] < limits[, 2]))
      expect_identical(nrow(suppressMessages(confint(fit))), length(suppressMessages(coef(fit))))
      expect_s3_class(suppressMessages(anova(fit, n_boot = 19)), "anova")
      expect_refusal(predict(fit, interval = "confidence"), "format", "Refit")
    }
  }
})
