wave_blueprint <- function(x = wave_curves(), ...) {
  prepare_training(x, wave_response(), ...)$blueprint
}

test_that("one new curve may be a vector, a matrix or curves", {
  x <- wave_curves()
  for (one in list(x$data[4, ], x$data[4, , drop = FALSE], x[4], as.data.frame(x$data)[4, ])) {
    new <- expect_silent(prepared_new(wave_blueprint(), one))
    expect_identical(unname(smoothed(new)$data), t(x$data[4, ]))
    expect_identical(smoothed(new)$argvals, x$argvals)
  }
})

test_that("no new curves give an empty result on the training grid", {
  x <- wave_curves()
  for (none in list(x[0], x$data[0, ], as.data.frame(x$data)[0, ], numeric())) {
    new <- prepared_new(wave_blueprint(), none)
    expect_identical(dim(smoothed(new)), c(0L, 20L))
    expect_identical(new$usable, logical())
  }
})

test_that("curves without a grid are taken to be laid out like the training curves", {
  descending <- wave_values(20:1 * 10)
  blueprint <- wave_blueprint(plain_fdata(descending, 20:1 * 10))
  expect_identical(smoothed(prepared_new(blueprint, descending))$data, wave_values(1:20 * 10))
  expect_refusal(prepare_new(blueprint, descending[, -1]), "grid", "19 columns.*had 20")
  expect_refusal(prepare_new(blueprint, t(descending)), "grid", "t\\(\\)")
})

test_that("named columns are matched by name", {
  x <- setNames(as.data.frame(wave_values(1:3)), c("red", "green", "blue"))
  new <- prepared_new(wave_blueprint(x), cbind(id = "a", x[3:1]))
  expect_identical(unname(smoothed(new)$data), wave_values(1:3))
})

test_that("curves on another grid are interpolated if they cover the training range", {
  other <- wave_curves(3, seq(895, 840, by = -2.5))
  other$data[1, 1] <- NA
  new <- with_message(prepared_new(wave_blueprint(), other), "regridded", "840 to 895.*850 to 888")
  expect_identical(new$usable, rep(TRUE, 3))
  expect_lt(max(abs(smoothed(new)$data - wave_curves(3)$data)), 1e-6)
  expect_refusal(prepare_new(wave_blueprint(), wave_curves(3, 860:900)), "grid", "860 to 900.*888")
})

test_that("a grid that was rounded on export still covers the training range", {
  grid <- seq(850.004, 888.004, by = 2)
  blueprint <- wave_blueprint(wave_curves(12, grid))
  new <- with_message(prepared_new(blueprint, wave_curves()), "regridded")
  expect_lt(max(abs(smoothed(new)$data - wave_values(grid))), 1e-7)
})

test_that("unusable units keep their place", {
  x <- wave_curves(4)
  x$data[2, 20] <- NA
  new <- with_message(
    prepared_new(wave_blueprint(covariates = cos(1:12)), x, covariates = c(1, 2, NA, 4)),
    "unusable", "`newdata` in row 2; `covariate1` in row 3"
  )
  expect_identical(new$usable, c(TRUE, FALSE, FALSE, TRUE))
  expect_identical(smoothed(new)$data, x$data[c(1, 4), ])
  expect_identical(c(new$covariates), c(1, 4))
  expect_refusal(prepare_new(wave_blueprint(), rep(Inf, 20)), "infinite", "`newdata`")
})

test_that("z keeps its own grid, and is needed exactly when it was in training", {
  x <- wave_curves()
  z <- wave_curves(grid = 1:7)
  new <- prepared_new(wave_blueprint(z = z), x[1:2], z[1:2])
  expect_identical(new$blocks, list(x = x[1:2], z = z[1:2]))
  expect_refusal(prepare_new(wave_blueprint(z = z), x), "argument", "`z` must be given")
  expect_refusal(prepare_new(wave_blueprint(z = z), x, z[1:2]), "length", "`z` has 2 curves")
  expect_refusal(prepare_new(wave_blueprint(), x, z), "argument", "fitted without")
})

test_that("new covariates are matched by name and coded as in training", {
  blueprint <- wave_blueprint(covariates = data.frame(site = c("a", "b", "c"), w = cos(1:12)))
  design <- function(...) prepared_new(blueprint, wave_curves(1), NULL, data.frame(...))$covariates
  expect_identical(design(w = 2, other = Inf, site = "c"), cbind(siteb = 0, sitec = 1, w = 2))
  expect_refusal(design(site = "z", w = 2), "new_level", "`site` has the level \"z\"")
  expect_refusal(design(site = "a", v = 2), "covariates", "covariate `w`")
  expect_refusal(design(site = "a", w = "2"), "covariates", "numeric in training")
  expect_refusal(prepare_new(blueprint, wave_curves(1)), "covariates", "`site`, `w`")
  expect_refusal(prepare_new(wave_blueprint(), wave_curves(1), NULL, 1), "covariates", "without")
})

test_that("one unit's covariates may be a vector", {
  blueprint <- wave_blueprint(covariates = cbind(a = sin(1:12), b = cos(1:12)))
  for (one in list(c(b = 2, a = 1), c(1, 2))) {
    expect_identical(prepared_new(blueprint, 1:20, NULL, one)$covariates, cbind(a = 1, b = 2))
  }
})
