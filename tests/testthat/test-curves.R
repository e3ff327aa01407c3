test_that("every plain container gives the same curves", {
  grid <- c(850, 852, 856)
  values <- rbind(c(1, 5, 2), c(7, 3, 4))
  named <- structure(values, dimnames = list(NULL, grid))
  containers <- list(
    plain_fdata(values, grid), named, `storage.mode<-`(named, "integer"), I(named),
    as.data.frame(named), data.frame(named), data.frame(spc = I(named)), named[, 3:1]
  )
  for (container in containers) {
    curves <- as_curves(container)
    expect_s3_class(curves, c("fplm_curves", "fdata"), exact = TRUE)
    expect_identical(unname(curves$data), values)
    expect_identical(curves$argvals, grid)
    expect_identical(curves$rangeval, c(850, 856))
  }
  skip_if_not_installed("tibble")
  expect_identical(as_curves(tibble::as_tibble(named)), as_curves(named))
})

test_that("the grid is read from column names, however R or the instrument wrote them", {
  grid_of <- function(labels) as_curves(setNames(seq_along(labels), labels))$argvals
  expect_identical(grid_of(c("900 nm", "902nm", "904.5 nm")), c(900, 902, 904.5))
  expect_identical(grid_of(c("nir-900", "nir-902")), c(900, 902))
  expect_identical(grid_of(c("900,5", "902,5")), c(900.5, 902.5))
  expect_identical(grid_of(c("400 cm-1", "404 cm-1")), c(400, 404))
  expect_identical(grid_of(make.names(c(-1.5, -1, 0, 2, 1e5))), c(-1.5, -1, 0, 2, 1e5))
  expect_identical(grid_of(make.names(c(1e-5, 2e-5, 1e-3))), c(1e-5, 2e-5, 1e-3))
  expect_identical(grid_of(make.names(c(9, 9.1, 9.2))), c(9, 9.1, 9.2))
  expect_identical(grid_of(c("red", "green", "blue")), c(1, 2, 3))
  expect_refusal(grid_of(c("fat", "850", "852", "854")), "grid", "column `fat`")
})

test_that("values at a repeated grid point are averaged", {
  labels <- c("998", "1000", "1000", "1002")
  repaired <- list(labels, make.names(labels, TRUE), c("998", "1000...2", "1000...3", "1002"))
  for (names in repaired) {
    values <- matrix(c(1, 2, 4, 8, 1, NA, 5, 9), 2, byrow = TRUE, dimnames = list(NULL, names))
    curves <- with_message(as_curves(values), "repeated_grid", "grid point 1000")
    expect_identical(unname(curves$data), rbind(c(1, 3, 8), c(1, 5, 9)))
    expect_identical(curves$argvals, c(998, 1000, 1002))
  }
})

test_that("argvals decides over column names and over a stale rangeval", {
  expect_identical(as_curves(c(X1 = 5, X2 = 6), argvals = c(20, 10))$data[1, ], c(6, 5))
  stale <- plain_fdata(wave_values(3:6), 3:6, rangeval = c(0, 100))
  expect_identical(as_curves(stale)$rangeval, c(3, 6))
})

test_that("what is not a set of curves is refused with the cause", {
  surfaces <- structure(list(data = array(0, c(2, 3, 3))), class = c("fdata", "fdata2d"))
  expect_refusal(as_curves(surfaces), "surfaces", "not supported")
  expect_refusal(as_curves(surfaces$data), "surfaces")
  expect_refusal(as_curves(data.frame(id = "a", X1 = 1)), "curves", "column `id`")
  expect_refusal(as_curves(matrix("1")), "curves", "character matrix")
  expect_refusal(as_curves(NULL), "curves", "It is NULL")
  expect_refusal(as_curves(matrix(0, 5, 3), 1:5), "grid", "5 points.*3 columns.*t\\(\\)")
  expect_refusal(as_curves(1:3, c(1, NA, 3)), "grid", "position 2")
})

test_that("curves are indexed by curve and by grid point", {
  x <- tecator$absorp.fdata
  expect_identical(dim(x[-(1:15), x$argvals < 860]), c(200L, 5L))
  expect_identical(x[c(9, 2)]$data, x$data[c(9, 2), ])
  expect_identical(x["7"], x[7, ])
  expect_identical(x[, 100:99]$rangeval, x$argvals[99:100])
  expect_length(x[integer()], 0)
  expect_length(head(x), 6)
  expect_refusal(x[214:216], "index", "215 curves, which do not include 216")
  expect_refusal(x[, 0], "index", "at least one")
})

test_that("curves print a summary and plot on their own axes", {
  curves <- as_curves(rbind(c(1, NA, 3), c(4, 5, 6)), c(10, 20, 40))
  expect_identical(
    capture.output(print(curves)),
    c("2 curves on 3 grid points from 10 to 40", "Values from 1 to 6", "1 missing value")
  )
  withr::local_pdf(NULL)
  plot(curves, xaxs = "i", yaxs = "i")
  expect_equal(par("usr"), c(10, 40, 1, 6))
  expect_refusal(plot(curves[0]), "curves", "no values")
})

test_that("tecator holds the published values", {
  x <- tecator$absorp.fdata
  expect_identical(dim(x), c(215L, 100L))
  expect_identical(x$argvals, seq(850, 1050, length.out = 100))
  expect_identical(x$data[1, 1:3], c(2.61776, 2.61814, 2.61859))
  expect_identical(unlist(tecator$y[2, ]), c(Fat = 40.1, Water = 46, Protein = 13.5))
})

test_that("too large an input is refused before it is copied", {
  expect_refusal(fplm_bayes(matrix(0L, 200001, 2), 1), "size", "The limit is 200,000 curves")
  # The columns all share one vector, so the table itself is small.
  wide <- list2DF(rep(list(numeric(1e5)), 3000))
  withr::local_options(fplmbayes.memory = 1e9)
  expect_refusal(fplm_bayes(wide, 1), "size", "2.4 GB.*250,000,000 values")
  # New curves are limited by memory alone.
  expect_refusal(as_curves(wide), "size", "2.4 GB of memory")
  expect_length(as_curves(matrix(0L, 200001, 2)), 200001L)
  expect_refusal(
    check_size(100, 100, "x", max_curves = 50, purpose = "for a distance matrix"),
    "size", "limit for a distance matrix is 50 curves"
  )
})
