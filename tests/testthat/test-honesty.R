# A fit must not report an accuracy that it does not have. The designs are the stress benchmark's.
stress <- new.env(parent = globalenv())
sys.source(system.file("bench", "stress-designs.R", package = "fplmbayes"), stress)

quiet_fit <- function(..., fitter = fplm_bayes) {
  suppressWarnings(suppressMessages(fitter(..., n_iter = 500, seed = 1, threads = 1)))
}

honesty <- function(fit, x, y, ...) {
  forecast <- suppressWarnings(predict(fit, x, interval = "prediction", level = 0.9, ...))
  list(
    reported = sqrt(mean(residuals(fit)^2)), true = sqrt(mean((forecast$fit - y)^2)),
    coverage = mean(forecast$lwr <= y & y <= forecast$upr)
  )
}

# The reported error must be within a factor of 0.7 of the true one either way, and 90% intervals
# must miss between a fifth as often as they say and twice as often.
expect_honest <- function(figures, label = NULL) {
  ratio <- figures$reported / figures$true
  expect_lt(abs(log(ratio)), -log(0.7), label = paste(label, "log of reported over true error"))
  expect_gt(figures$coverage, 0.8, label = paste(label, "coverage"))
  expect_lt(figures$coverage, 0.98, label = paste(label, "coverage"))
}

draw_design <- function(name, seed) withr::with_seed(seed, stress$stress_designs[[name]]())

for (smoother in names(smoothers)) {
  test_that(paste("at fixed settings, a forecast ignores its own responses:", smoother), {
    withr::local_seed(1)
    units <- stress$draw_units(72L)
    drifting <- stress$draw_units(72L, apply(matrix(rnorm(432L), 72L), 2L, cumsum))
    batch <- sample(rep(1:6, 12L))
    cases <- list(
      batches = list(units, which(batch == 2L), groups = batch, n_components = 4),
      `a column for each batch` = list(
        units, which(batch == 2L),
        groups = batch, covariates = data.frame(batch = factor(batch)), n_components = 2
      ),
      triples = list(units, 4:6, groups = rep(1:24, each = 3L), n_components = 3),
      `many components` = list(units, 9L, n_components = 12),
      `a series` = list(drifting, 31:34, ar_order = 1, n_components = 3)
    )
    for (name in names(cases)) {
      case <- cases[[name]]
      own <- case[[2L]]
      fit <- do.call(quiet_fit, c(case[[1L]][c("x", "y")], case[-(1:2)], list(
        smoother = smoother, semimetric = "pca", control = fplm_control(refit = "never")
      )))
      values <- fit$parameters$median
      forecasts <- function(fit) fit$y - drop(evaluate_posterior(fit, values, "direct")$residuals)
      moved <- fit
      moved$y[own] <- moved$y[own] + 10 * seq_along(own)
      change <- abs(forecasts(moved) - forecasts(fit))
      expect_lt(max(change[own]), 1e-5, label = name)
      expect_gt(max(change[-own]), 0.01, label = name)
    }
  })

  test_that(paste("few groups, replicates and many components are judged fairly:", smoother), {
    for (name in c("ten batches", "close replicates", "many components")) {
      # As many seeds as the benchmark has: one fit to 40 curves is easily off by a quarter.
      figures <- rowMeans(vapply(1:6, function(seed) {
        data <- draw_design(name, seed)
        arguments <- list(data$x, data$y, smoother = smoother, semimetric = "deriv1")
        arguments$n_components <- if (name != "many components") c(0, 2, 8)
        unlist(honesty(do.call(quiet_fit, c(arguments, data$arguments)), data$new_x, data$new_y))
      }, numeric(3L)))
      expect_honest(as.list(figures), name)
    }
  })
}

test_that("after refitting by folds, no choice has seen a group's responses", {
  data <- draw_design("ten batches", 1)
  own <- data$arguments$groups == 3L
  fitted_own <- function(y) fitted(quiet_fit(data$x, y, groups = data$arguments$groups))[own]
  expect_equal(fitted_own(data$y + 10 * own), fitted_own(data$y))
})

test_that("large samples are not refitted, unless that is asked for", {
  data <- draw_design("n = 120", 1)
  expect_identical(quiet_fit(data$x, data$y)$n_folds, 0L)
  always <- fplm_control(refit = "always")
  expect_identical(quiet_fit(data$x, data$y, semimetric = "pca", control = always)$n_folds, 10L)
})

test_that("replicate scans of real spectra give what `groups` would", {
  withr::local_seed(1)
  distinct <- which(!duplicated(tecator$y$Fat))
  sample_of <- rep(distinct[15:64], each = 3L)
  x <- unname(tecator$absorp.fdata$data[sample_of, ]) + rnorm(15000L, sd = 1e-3)
  y <- tecator$y$Fat[sample_of]
  found <- with_message(fplm_bayes(x, y, semimetric = "deriv2", seed = 1), "replicates", "50 sam")
  named <- fplm_bayes(x, y, groups = sample_of, semimetric = "deriv2", seed = 1)
  expect_identical(residuals(found), residuals(named))
  expect_gt(sd(residuals(found)), 0.7)
})

test_that("the smoother does not absorb the errors of curves that drift", {
  withr::local_seed(2)
  scores <- replicate(6L, c(arima.sim(list(ar = 0.98), 400L, sd = 0.2)))
  x <- scores %*% (stress$waves(6L, sin) / 1:6)
  y <- scores[, 1L] + c(arima.sim(list(ar = 0.9), 400L, sd = 0.3))
  with_message(fplm_bayes(x, y, semimetric = "deriv1", seed = 1), "series", "ar_order")
  for (smoother in c("nw", "knn")) {
    fit <- quiet_fit(x[1:200, ], y[1:200], smoother = smoother, semimetric = "deriv1", ar_order = 1)
    figures <- honesty(fit, x[201:400, ], y[201:400], observed = y[201:400])
    expect_within(bandwidths(fit)[["pacf1"]], 0.9, 0.12)
    expect_lt(figures$true, 0.45)
    expect_within(figures$coverage, 0.9, 0.06)
  }
})

test_that("the smoother's own error does not dilute an autoregressive coefficient", {
  withr::local_seed(3)
  estimates <- replicate(10L, {
    units <- stress$draw_units(300L)
    y <- 2 * units$signal + c(arima.sim(list(ar = 0.6), 300L))
    fit <- quiet_fit(units$x, y, semimetric = "pca", n_components = 0, ar_order = 1)
    bandwidths(fit)[["pacf1"]]
  })
  expect_within(mean(estimates), 0.6, 0.07)
})

test_that("the printed accuracy says what was held out", {
  data <- draw_design("ten batches", 1)
  fit <- function(...) quiet_fit(data$x, data$y, groups = data$arguments$groups, ...)
  expect_match(describe_accuracy(fit(n_components = 1), 3L), "^10-fold cross-validated RMSE")
  unrefitted <- fit(n_components = 1, control = fplm_control(refit = "never"))
  expect_match(describe_accuracy(unrefitted, 3L), "^leave-group-out RMSE")
})

test_that("nearly as many components as curves are reduced, and report at least the noise", {
  withr::local_seed(1)
  x <- matrix(rnorm(4000L), 40L)
  y <- x[, 1L] + rnorm(40L)
  fit <- suppressWarnings(with_message(fplm_bayes(x, y, n_components = 37, seed = 1), "rank", "27"))
  expect_gt(sd(residuals(fit)), 1)
})

test_that("fpcr() has honest intervals with many components and with replicates", {
  for (name in c("many components", "close replicates")) {
    data <- draw_design(name, 1)
    fit <- quiet_fit(data$x, data$y, n_components = 30, fitter = fpcr)
    expect_honest(honesty(fit, data$new_x, data$new_y), name)
  }
  data <- draw_design("n = 25", 1)
  scores <- prcomp(data$x)$x[, 1:2]
  fit <- quiet_fit(data$x, data$y, n_components = 2, fitter = fpcr)
  expect_equal(unname(residuals(fit)), unname(residuals(lm(data$y ~ scores))))
})

test_that("ties earn no evidence, and a 0/1 response points to classification", {
  data <- draw_design("0/1 responses", 1)
  fit <- with_message(fplm_bayes(data$x, data$y, seed = 1), "two_values", "factor\\(y\\)")
  expect_honest(honesty(fit, data$new_x, data$new_y))
  # With the narrowest smoother, every residual is -1, 0 or 1.
  tied <- quiet_fit(data$x, data$y, semimetric = "pca", n_components = 0)
  b <- c(0.01, 0.1, 0.5)
  log_posterior <- evaluate_posterior(tied, cbind(1e-3 * tied$typical_distance, b))$log_posterior
  expect_within(diff(log_posterior - plain_log_prior(b, c(1e-3, 10))), c(0, 0), 1e-6)
})

test_that("a wild curve does not hide the posterior's mode", {
  meat <- meat_rows(1:100)
  for (place in list(c(5L, 50L), c(40L, 20L), c(77L, 80L))) {
    wild <- meat$x
    wild$data[rbind(place)] <- 3 * wild$data[rbind(place)]
    fit <- suppressWarnings(fit_deriv2(wild, meat$y, n_components = 10))
    grid <- expand.grid(b = c(0.2, 0.4, 0.8), h = fit$typical_distance * exp(seq(-4, 1, 0.002)))
    highest <- max(evaluate_posterior(fit, as.matrix(grid[2:1]))$log_posterior)
    expect_gt(max(evaluate_posterior(fit, as.matrix(fit)[1:500, ])$log_posterior), highest - 1)
  }
})

test_that("a quick part of the stress benchmark meets its targets", {
  withr::local_preserve_seed()
  # The smallest samples vary most, and cost least.
  n_seeds <- c(`n = 25` = 12L, `pure noise` = 6L, `rounded responses` = 4L, `noisy replicates` = 2L)
  for (design in names(n_seeds)) {
    cell <- stress$stress_cell(design, "nw", seeds = 100L + seq_len(n_seeds[[design]]))
    expect_true(cell$meets, label = paste(design, toString(cell[c("ratio", "coverage")])))
  }
})

test_that("a Gaussian process grows its rank until it is as good as the exact one", {
  withr::local_seed(1)
  n <- 700L
  scores <- matrix(runif(5L * (n + 500L), -1, 1), ncol = 5L)
  truth <- rowSums(sin(3 * scores)) + cos(3 * scores[, 1L] * scores[, 2L])
  x <- scores %*% stress$waves(5L, sin, 30L)
  y <- truth[1:n] + rnorm(n, sd = 0.02)
  fit <- quiet_fit(x[1:n, ], y, smoother = "gp", semimetric = "pca5", n_components = 0)
  expect_gt(fit$rank$used, 300L)
  squares <- as.matrix(dist(scores))^2
  exact <- outer(c(0.8, 1, 1.25, 1.6, 2), 10^(-7:-3), Vectorize(function(h, noise) {
    kernel <- exp(-squares / (2 * h^2))
    weights <- solve(kernel[1:n, 1:n] + diag(noise, n), y - mean(y))
    sqrt(mean((mean(y) + kernel[-(1:n), 1:n] %*% weights - truth[-(1:n)])^2))
  }))
  expect_lt(honesty(fit, x[-(1:n), ], truth[-(1:n)])$true, 1.03 * min(exact))
  expect_refusal(check_process_size(20001L, 1L), "size", "20,001 curves.*20,000 curves")
})

test_that("batches that were not named are noticed, and rows sorted by the response are not", {
  set.seed(1)
  day <- rep(1:8, each = 12L)
  amount <- runif(96L, 0, 10)
  band <- function(centre) exp(-(1:60 - centre)^2 / 30)
  x <- outer(amount, band(20)) + matrix(rnorm(24L), 8L)[day, ] %*% t(sapply(4:6 * 9, band)) +
    rnorm(96L * 60L, sd = 0.01)
  steady <- amount + rnorm(96L, sd = 0.1)
  biased <- steady + rnorm(8L, sd = 0.5)[day]
  expect_message(fit <- coarse_fit(x, biased), "`groups`", class = "fplm_message_batches")
  expect_match(printed(fit), "! The errors are [0-9.]+ times as large")
  sorted <- order(steady)
  others <- list(
    coarse_fit(x, biased, groups = day), coarse_fit(x, steady),
    coarse_fit(x[sorted, ], steady[sorted])
  )
  expect_false(any(grepl("times as large", vapply(others, printed, ""))))
})

test_that("a fit to few samples says that its intervals may not cover, however many scans", {
  meat <- meat_rows(1:24)
  few <- rep(1:10, 3L)
  for (model in list(coarse_fit, brief_fit)) {
    fit <- suppressWarnings(suppressMessages(model(meat$x[few], meat$y[few], groups = few)))
    expect_match(printed(fit), "! With only 10 samples")
    expect_false(grepl("With only", printed(suppressWarnings(model(meat$x, meat$y)))))
  }
  expect_message(coarse_fit(meat$x[1:10], meat$y[1:10]), class = "fplm_message_few_samples")
})
