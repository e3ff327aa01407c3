# Smaller runs of inst/bench/extensions.R, on other seeds.
bench <- function() {
  skip_unless_slow()
  script <- new.env(parent = globalenv())
  sys.source(system.file("bench", "extensions.R", package = "fplmbayes"), script)
  script
}

means_of <- function(simulate, replications) {
  withr::with_seed(20, rowMeans(replicate(replications, simulate())))
}

test_that("the band for beta(t) covers, and the spread over h alone does not", {
  coverage <- means_of(bench()$simulate_band, 150)
  expect_lt(abs(coverage[["beta(t): 95% coverage"]] - 0.95), 0.04)
  expect_lt(abs(coverage[["covariate: 95% coverage"]] - 0.95), 0.05)
  expect_lt(coverage[["beta(t), spread over h alone: 95% coverage"]], 0.3)
})

test_that("heteroscedastic intervals cover in both halves, where constant ones fail", {
  figures <- means_of(bench()$simulate_scale, 8)
  misses <- function(model) {
    abs(figures[paste0(model, ": 80% coverage, ", c("quiet", "noisy"), " half")] - 0.8)
  }
  expect_lt(max(misses("heteroscedastic")), 0.08)
  expect_gt(min(misses("constant variance")), 0.12)
  expect_lt(figures[["heteroscedastic: 95% score"]], figures[["constant variance: 95% score"]])
})

test_that("an autoregressive coefficient is recovered, whatever the smoother's error", {
  script <- bench()
  large <- means_of(function() script$simulate_coefficient("local_linear", 2000), 5)
  expect_lt(abs(large[[1L]] - 0.6), 0.06)
  small <- means_of(function() script$simulate_coefficient("nw", 300), 15)
  expect_lt(abs(small[[1L]] - 0.6), 0.07)
})

test_that("autoregressive errors improve forecasts, with and without `observed`", {
  figures <- means_of(bench()$simulate_autoregression, 40)
  error <- function(case) figures[[paste0(case, ": mean squared error")]]
  expect_lt(error("autoregressive, 50 steps with observed"), 0.9 * error("independent, 50 steps"))
  expect_lt(error("autoregressive, first step"), 0.9 * error("independent, first step"))
  expect_lt(error("autoregressive, 50 steps"), 1.02 * error("independent, 50 steps"))
  expect_lt(abs(figures[["autoregressive, 50 steps with observed: 80% coverage"]] - 0.8), 0.04)
})

test_that("the J test has about the right size, and has power", {
  script <- bench()
  for (case in names(script$j_cases)[1:3]) {
    size <- means_of(function() script$simulate_j_test(case, is_null = TRUE), 200)[[1L]]
    expect_lt(abs(size - 0.05), 0.04, label = paste("The error in size for", case))
    power <- withr::with_seed(21, mean(replicate(40, script$simulate_j_test(case, FALSE))))
    expect_gt(power, 0.3, label = paste("The power for", case))
  }
})
