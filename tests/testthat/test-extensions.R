# Smaller runs of inst/bench/extensions.R, on other seeds.
bench <- function() bench_script("extensions")

means_of <- function(simulate, replications) {
  withr::with_seed(20, rowMeans(replicate(replications, simulate())))
}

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
