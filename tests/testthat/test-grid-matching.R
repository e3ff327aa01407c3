exact <- tecator$absorp.fdata$argvals
fat <- tecator$y$Fat
x <- tecator$absorp.fdata
on_grid <- function(curves, grid) as_curves(curves$data, grid)

test_that("a grid is the same as any rounding of it, as files write them", {
  grids <- list(exact, 908.1 + 6.194 * 0:124, 12489.4 - 7.7142 * 0:1153, 1e7 / (4000 + 16 * 0:300))
  for (grid in grids) {
    for (format in c("%.0f", "%.1f", "%.2f", "%.5g", "%.6g")) {
      written <- as.double(sprintf(format, grid))
      expect_true(same_grid(written, grid) && same_grid(grid, written), label = format)
    }
  }
  expect_true(same_grid(round(exact), round(exact, 2L)))
})

test_that("a grid that is shifted, stretched or jittered is another one", {
  set.seed(1)
  even <- seq(850, 1048, by = 2)
  others <- list(even + 0.4, 850 + 2.004 * 0:99, even + stats::runif(100L, -0.4, 0.4), exact)
  expect_false(any(vapply(others, same_grid, NA, even)))
  expect_false(same_grid(round(exact + 0.3), exact))
  expect_false(same_grid(c(0, 1, 3, 4), c(0, 1.4, 2.8, 4.2)))
  # A real grid of whole numbers holds every rounding.
  expect_identical(with_points_of(850:1050, exact), 850:1050)
  expect_false(has_points_of(850:1050, exact))
})

test_that("rounded wavelengths change no prediction, for a whole grid or parts of it", {
  for (columns in list(1:100, 11:90, c(1:30, 51:100))) {
    fit <- fplm_bayes(x[1:100, columns], fat[1:100], semimetric = "deriv2", seed = 1)
    new <- x[161:180]
    rounded <- on_grid(new, round(exact))
    expect_equal(quiet_prediction(fit, rounded), quiet_prediction(fit, new), tolerance = 1e-10)
    rownames(rounded$data) <- paste0("lot", LETTERS[1:20])
    results <- suppressMessages(fplm_results(fit, local_scans(rounded)))
    expect_equal(results$fit, unname(quiet_prediction(fit, new)))
  }
})

test_that("a fit to rounded wavelengths takes the exact ones, and the two can be combined", {
  rounded <- on_grid(x, round(exact))
  fit <- fplm_bayes(rounded[1:100], fat[1:100], semimetric = "deriv2", seed = 1)
  expect_identical(expect_silent(predict(fit, x[1:5])), predict(fit, rounded[1:5]))
  expect_equal(unname(c(x[1:2], rounded[3:4])$data), unname(x$data[1:4, ]))
  files <- lapply(list(a = x[1L], b = rounded[2L]), function(own) {
    rownames(own$data) <- "scan"
    list.files(local_scans(own, testthat::teardown_env()), full.names = TRUE)
  })
  expect_equal(unname(read_curves(unlist(files))$curves$data), unname(x$data[1:2, ]))
})

test_that("grids with the same ends are told apart by a point", {
  moved <- on_grid(x[1:2], replace(exact, 7L, 862.9))
  rownames(moved$data) <- c("one", "two")
  both <- "point 7 at 862.9.*point 7 at 862.121212"
  fit <- fpcr(x[1:50], fat[1:50], n_components = 3)
  expect_message(predict_unwarned(fit, moved), both)
  expect_refusal(c(x[1:2], moved), "grid", both)
  expect_match(fplm_results(fit, local_scans(moved))$problem, paste0(both, ".*interpolate = TRUE"))
})
