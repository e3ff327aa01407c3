# Smaller runs of inst/bench/inference.R, on other seeds and pooled over its designs.

# Each figure's `value`, with the number of replications behind it as an attribute.
pooled_study <- function(study, n_seeds) {
  script <- bench_script("inference")
  withr::local_preserve_seed()
  designs <- names(script$inference_designs)
  found <- do.call(rbind, lapply(seq_along(designs), function(k) {
    script$run_study(script[[study]], designs[k], 1000 * k + seq_len(n_seeds))
  }))
  value <- c(tapply(found$value, paste0(found$subject, ": ", found$measure), mean))
  structure(value, replications = n_seeds * length(designs))
}

# That a true rate from `least` to `most` gives such a share at least once in 100 runs.
expect_rate <- function(figures, name, least, most = 1) {
  count <- attr(figures, "replications")
  expect_gte(round(count * figures[[name]]), qbinom(0.01, count, least), label = name)
  expect_lte(round(count * figures[[name]]), qbinom(0.99, count, most), label = name)
}

test_that("a covariate's interval and test hold their level under nonlinear confounding", {
  figures <- pooled_study("covariate_study", 50)
  expect_rate(figures, "covariate: coverage", 0.92)
  expect_rate(figures, "covariate: size", 0.02, 0.08)
  biases <- figures[c("covariate: bias when debiased", "covariate: bias of the coefficient")]
  expect_lt(abs(biases[[1L]]), abs(biases[[2L]]) / 4)
  expect_rate(pooled_study("small_study", 30), "covariate, 30 samples: coverage", 0.92)
  expect_rate(pooled_study("ensemble_study", 10), "ensemble: coverage", 0.9)
})

test_that("the tests of the curves hold their size, whatever the fit chose, and have power", {
  sizes <- pooled_study("size_study", 12)
  for (name in names(sizes)) {
    expect_rate(sizes, name, 0.02, 0.08)
  }
  expect_gt(min(pooled_study("power_study", 4)), 0.5)
})

test_that("the bands for beta(t) and the intervals for the mean cover", {
  skip_if_not_installed("mgcv")
  figures <- c(pooled_study("band_study", 8), pooled_study("mean_study", 4))
  expect_gte(min(figures[paste0(c("band", "band beside m(z)", "mean"), ": coverage")]), 0.9)
  expect_gt(figures[["simultaneous band: width"]], figures[["band: width"]])
})
