test_that("tecator has the reference distances", {
  reference <- list(
    deriv1 = c(0.051603, 0.036673), deriv2 = c(0.00348481, 0.0029675), pca = c(3.94114, 6.5682)
  )
  for (name in names(reference)) {
    table <- bare_distances(spectra(), semimetric = name)
    found <- c(table[1L, 2L], stats::median(table[table > 1e-11 * max(table)]))
    expect_equal(signif(found, 5L), signif(reference[[name]], 5L))
  }
})

test_that("the derivative semi-metric integrates least-squares splines, on an uneven grid", {
  x <- uneven_curves(2L)
  grid <- x$argvals
  breaks <- stats::quantile(grid, 0:13 / 13, names = FALSE)
  for (order in 0:3) {
    knots <- c(rep(min(grid), order + 2L), breaks, rep(max(grid), order + 2L))
    gap <- qr.solve(splines::splineDesign(knots, grid, order + 3L), x$data[1L, ] - x$data[2L, ])
    square <- function(t) drop(splines::splineDesign(knots, t, order + 3L, order) %*% gap)^2
    pieces <- Map(stats::integrate, list(square), breaks[-14L], breaks[-1L])
    expected <- sqrt(sum(vapply(pieces, `[[`, 0, "value")))
    expect_equal(bare_distances(x, semimetric = semimetric_deriv(order))[1L, 2L], expected)
  }
})

test_that("every grid size gives a parabola's derivative exactly", {
  for (size in c(3:12, 2000L)) {
    grid <- seq(1, 3, length.out = size)
    x <- as_curves(rbind(0, grid^2), grid)
    expect_equal(bare_distances(x, semimetric = "deriv1")[1L, 2L], sqrt(104 / 3))
    expect_equal(bare_distances(x, semimetric = "deriv2")[1L, 2L], sqrt(8))
  }
})

test_that("the six-point option matches fda.usc", {
  skip_if_not_installed("fda.usc")
  x <- spectra(1:40)
  plain <- function(curves) plain_fdata(curves$data, curves$argvals)
  for (order in 0:2) {
    expect_equal(
      bare_distances(x, semimetric = semimetric_deriv(order, quadrature = "six_point")),
      fda.usc::semimetric.deriv(plain(x), nderiv = order),
      tolerance = 1e-6, ignore_attr = TRUE
    )
  }
  expect_equal(
    bare_distances(x, spectra(41:43), semimetric_deriv(2, 15, "six_point")),
    fda.usc::semimetric.deriv(plain(spectra(41:43)), plain(x), nderiv = 2, nknot = 15),
    tolerance = 1e-6, ignore_attr = TRUE
  )
})

test_that("Lp distances follow the trapezoid rule", {
  x <- uneven_curves(6L)
  for (p in c(1, 1.5, 2, 4)) {
    weighted <- sweep(x$data, 2L, trapezoid(x$argvals)^(1 / p), "*")
    expected <- pairwise(weighted, "minkowski", p = p)
    expect_equal(bare_distances(x, semimetric = semimetric_lp(p)), expected)
    expect_equal(bare_distances(x[1:4], x[5:6], semimetric_lp(p)), expected[5:6, 1:4])
  }
  expect_equal(bare_distances(x, semimetric = "linf"), pairwise(x$data, "maximum"))
})

test_that("the Fourier semi-metric keeps the low harmonics and their derivatives", {
  grid <- seq(10, 14, length.out = 81L)
  angle <- 2 * pi * grid / 4
  x <- as_curves(rbind(0, 1 + 2 * sin(angle) + 3 * cos(2 * angle) + 5 * sin(7 * angle)), grid)
  distance <- function(...) bare_distances(x, semimetric = semimetric_fourier(...))[1L, 2L]
  expect_equal(distance(4), sqrt(4 + 2 * (4 + 9)))
  expect_equal(distance(), sqrt(4 + 2 * (4 + 9 + 25)))
  expect_equal(distance(5, order = 1), pi / 2 * sqrt(2 * (4 + 36)))
})

test_that("the shift semi-metric is the best of all the shifts", {
  grid <- seq(0, 30, length.out = 151L)
  x <- uneven_curves(4L, grid)
  by_lag <- function(a, b, lag) {
    squares <- (a[(1L + lag):151L] - b[1L:(151L - lag)])^2
    sqrt(stats::weighted.mean(squares, trapezoid(seq_along(squares))))
  }
  one_way <- outer(1:4, 1:4, Vectorize(function(i, j) {
    min(vapply(0:30, by_lag, 0, a = x$data[i, ], b = x$data[j, ]))
  }))
  expect_equal(bare_distances(x, semimetric = "hshift"), pmin(one_way, t(one_way)))
})

test_that("shifts on an uneven grid are measured along the axis", {
  grid <- seq(0, 1, length.out = 201L)^1.5
  peaks <- as_curves(outer(c(0.4, 0.55, 0.8), grid, function(at, t) dnorm(t, at, 0.05)), grid)
  table <- bare_distances(peaks, semimetric = "hshift")
  expect_lt(table[1L, 2L], 1e-3)
  expect_gt(table[1L, 3L], 1)
})
