test_that("an fd object is evaluated on the grid it was smoothed from, or on the one given", {
  skip_if_not_installed("fda")
  grid <- seq(850, 888, by = 2)
  cubics <- function(t) outer(1:12, (t - 870) / 20, function(i, u) i * u^3 - u + sqrt(i))
  basis <- fda::create.bspline.basis(range(grid), 6)
  smooth <- fda::smooth.basis(grid, t(cubics(grid)), basis)
  for (object in list(smooth, smooth$fd)) {
    curves <- as_curves(object)
    expect_equal(curves$argvals, grid)
    expect_equal(unname(curves$data), cubics(grid))
  }
  expect_equal(unname(as_curves(smooth$fd, c(880, 851))$data), cubics(c(851, 880)))
  expect_length(as_curves(fda::fd(smooth$fd$coefs, basis))$argvals, 101)
  expect_refusal(as_curves(smooth$fd, 840:860), "grid", "850 to 888")

  inner <- c(851, 855, 862, 880)
  blueprint <- prepare_training(as_curves(cubics(inner), inner), 1:12)$blueprint
  new <- expect_silent(prepared_new(blueprint, smooth$fd))
  expect_equal(unname(smoothed(new)$data), cubics(inner))
})

test_that("regular and irregular tfd objects keep their grid, names and gaps", {
  skip_if_not_installed("tf")
  grid <- c(850, 852, 856, 857)
  values <- structure(wave_values(grid, 3), dimnames = list(c("a", "b", "c"), NULL))
  expect_identical(as_curves(tf::tfd(values, arg = grid)), as_curves(values, grid))
  values[2, 3] <- NA
  irregular <- suppressMessages(suppressWarnings(tf::tfd(values, arg = grid)))
  expect_identical(as_curves(irregular), as_curves(values, grid))
  irregular[3] <- NA
  expect_identical(as_curves(irregular)$data["c", ], rep(NA_real_, 4))
})

test_that("a hyperSpec object keeps its wavelengths and labels", {
  skip_if_not_installed("hyperSpec")
  spectra <- methods::new(
    methods::getClass("hyperSpec", where = asNamespace("hyperSpec")),
    spc = wave_values(c(856, 852, 850)), wavelength = c(856, 852, 850),
    labels = list(.wavelength = "nm", spc = "Absorbance")
  )
  curves <- as_curves(spectra)
  expect_identical(unname(curves$data), wave_values(c(850, 852, 856)))
  expect_identical(curves$argvals, c(850, 852, 856))
  expect_identical(as.character(curves$names$ylab), "Absorbance")
})
