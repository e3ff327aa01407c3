test_that("curves, derivatives and the regression function follow the design", {
  withr::local_seed(1)
  sample <- simulate_curves(20)
  t <- sample$x$argvals
  expect_equal(t, (0:99) * pi / 99)
  shapes <- cbind(cos(2 * t), sin(4 * t), t^2 - pi * t + 2 / 9 * pi^2)
  weights <- t(qr.solve(shapes, t(sample$x$data)))
  expect_equal(tcrossprod(weights, shapes), sample$x$data)
  expect_true(all(weights > 0 & weights < 1))
  expect_equal(sample$g, 10 * (weights[, 1]^2 - weights[, 2]^2))
  slopes <- tcrossprod(weights, cbind(-2 * sin(2 * t), 4 * cos(4 * t), 2 * t - pi))
  expect_equal(sample$z$data, slopes, tolerance = 0.005)
})

test_that("rough curves add uniform noise for each curve and grid point", {
  smooth <- withr::with_seed(2, simulate_curves(50))
  rough <- withr::with_seed(2, simulate_curves(50, "rough"))
  noise <- rough$x$data - smooth$x$data
  expect_gt(ks.test(noise, "punif", -0.1, 0.1)$p.value, 0.01)
  expect_identical(qr(noise)$rank, 50L)
  expect_identical(rough$y, smooth$y)
})

test_that("errors follow their stated density, centred or not", {
  withr::local_seed(3)
  moments <- list(
    t5 = c(0, 5 / 3), skew_unimodal = c(0.75, 0.66574), skew_bimodal = c(0.375, 1.19965)
  )
  for (error in names(moments)) {
    for (centre in c(FALSE, TRUE)) {
      sample <- simulate_curves(20000, error = error, centre = centre, n_points = 10)
      mean <- if (centre) 0 else moments[[error]][1]
      moment <- function(k) integrate(function(e) (e - mean)^k * sample$density(e), -Inf, Inf)$value
      expect_equal(sapply(0:2, moment), c(1, 0, moments[[error]][2]), tolerance = 1e-4)
      at <- seq(-2, 2, by = 0.5)
      cdf <- sapply(at, function(upper) integrate(sample$density, -Inf, upper)$value)
      expect_lt(max(abs(ecdf(sample$y - sample$g)(at) - cdf)), 1.63 / sqrt(20000))
    }
  }
})

test_that("one curve can be drawn, and bad arguments are named", {
  expect_identical(dim(simulate_curves(1, n_points = 10)$z), c(1L, 10L))
  expect_error(simulate_curves(0), "`n`", class = "fplm_error_argument")
  expect_error(simulate_curves(5, "jagged"), "`curves`", class = "fplm_error_argument")
  expect_error(simulate_curves(5, error = "skew"), "`error`", class = "fplm_error_argument")
  expect_error(simulate_curves(5, centre = NA), "`centre`", class = "fplm_error_argument")
  expect_error(simulate_curves(5, n_points = 3), "`n_points`", class = "fplm_error_argument")
})
