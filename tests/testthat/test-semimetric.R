labels_of <- function(semimetric) {
  vapply(as_semimetrics(semimetric), `[[`, "", "label")
}

test_that("names, objects, functions and matrices become labelled semi-metrics", {
  names <- c("deriv0", "deriv4", "pca", "pca7", "l1", "l2", "linf", "pls", "fourier", "hshift")
  expect_identical(labels_of(names), names)
  euclidean <- vapply(as_semimetrics(names), `[[`, NA, "euclidean")
  expect_identical(names[!euclidean], c("l1", "linf", "pls", "hshift"))
  mixed <- list("L2", fine = semimetric_deriv(1, 30), manhattan, stats::dist(1:4), diag(3))
  expect_identical(labels_of(mixed), c("l2", "fine", "custom", "custom_1", "custom_2"))
  expect_identical(labels_of(list("pca", semimetric_pca(3), "deriv1")), c("pca", "deriv1"))
})

test_that("a bad semi-metric is refused by name", {
  for (bad in list("derive2", "deriv", NA_character_, 2, NULL, list(), tecator$y, diag(3)[-1, ])) {
    expect_refusal(as_semimetrics(bad), "argument", "`semimetric`")
  }
  expect_refusal(as_semimetrics(semimetric_deriv), "argument", "must be called")
  expect_refusal(semimetric_deriv(1.5), "argument", "`order`")
  expect_refusal(semimetric_deriv(quadrature = "simpson"), "argument", "`quadrature`")
  expect_refusal(semimetric_pca(0), "argument", "`n_components`")
  expect_refusal(semimetric_lp(0.5), "argument", "`p`")
  expect_refusal(semimetric_hshift(1), "argument", "`max_shift`")
  expect_refusal(trained_on(semimetric_deriv(2, 60), spectra()), "argument", "at most 47")
  expect_refusal(trained_on(semimetric_fourier(100), spectra()), "argument", "`n_basis`")
})

test_that("print says what is compared", {
  expect_output(print(semimetric_deriv(1)), "deriv1: L2 distance between derivatives of order 1")
  expect_output(print(semimetric_lp(Inf)), "linf: largest absolute difference")
})

test_that("every semi-metric places a curve alone as in a batch, and no curves at all", {
  for (semimetric in every_semimetric()) {
    trained <- trained_on(semimetric, spectra(1:30), tecator$y$Fat[1:30])
    saved <- unserialize(serialize(trained, NULL))
    if (!saved$euclidean) saved$positions <- NULL
    expect_identical(training_positions(saved, 2L), trained$positions)
    batch <- locate_curves(saved, spectra(31:35), 2L)
    expect_identical(dim(batch), c(5L, ncol(trained$positions)))
    expect_equal(locate_curves(saved, spectra(33), 1L), batch[3L, , drop = FALSE])
    expect_identical(dim(locate_curves(saved, spectra(0), 1L)), c(0L, ncol(batch)))
  }
})

test_that("distances keep their proportions under other units, shifts and row orders", {
  x <- uneven_curves(30L)
  y <- sin(1:30)
  shuffle <- order(cos(1:30))
  for (semimetric in every_semimetric()) {
    proportions <- function(curves, y) {
      table <- bare_distances(curves, semimetric = semimetric, y = y)
      table / max(table)
    }
    expected <- proportions(x, y)
    for (unit in c(1e-6, 1e6)) {
      moved <- with_values(x, (x$data + 1e3) * unit, (x$argvals + 1e4) / unit)
      expect_equal(proportions(moved, 5 + y * unit), expected, tolerance = 1e-7)
    }
    expect_equal(proportions(x[shuffle], y[shuffle]), expected[shuffle, shuffle])
  }
})

test_that("distances that are only rounding errors are refused", {
  for (grid in list(seq(850, 1050, length.out = 100), irregular_grid(), 1:2000 / 7, 1:6)) {
    lines <- as_curves(outer(sqrt(1:40), grid) + 100 * sin(1:40), grid)
    expect_refusal(trained_on("deriv2", lines), "no_spread", "deriv2")
    expect_identical(ncol(trained_on("deriv1", lines)$positions), 2L)
  }
  equal <- with_values(spectra(), spectra(rep(1L, 300))$data)
  for (semimetric in every_semimetric()) {
    expect_refusal(trained_on(semimetric, equal[1:30], sin(1:30)), "no_spread")
  }
  expect_refusal(trained_on("deriv1", equal[rep(1L, 20000)]), "no_spread")
  expect_refusal(trained_on("deriv2", spectra()[, 1:2]), "no_spread")
})

test_that("coordinates shrink to the rank without changing any distance", {
  x <- wave_curves(40L, seq(0, 400, by = 4))
  new <- with_values(x, outer(1:3, x$argvals, function(i, t) cos(i * t / 25)))
  expect_identical(ncol(trained_on("l2", x)$positions), 4L)
  weighted <- sweep(rbind(new$data, x$data), 2L, sqrt(trapezoid(x$argvals)), "*")
  expect_equal(bare_distances(x, new, "l2"), pairwise(weighted)[1:3, -(1:3)])
})

test_that("sizes past the limits are refused before anything is allocated", {
  many <- as_curves(matrix(sin(1:20002), ncol = 2L))
  expect_refusal(trained_on("l1", many), "size", "10,000 curves")
  expect_identical(nrow(trained_on("l2", many)$positions), 10001L)
  long <- as_curves(matrix(sin(1:300000), nrow = 2L))
  expect_refusal(trained_on(semimetric_deriv(1, 1000), long), "size", "coarser")
})
