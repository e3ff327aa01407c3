# An error must name each of the arguments in the dots, and these must then give the right curves.
# The other tests of read_curves() follow the advice on `columns`, `dec` and `sheet` likewise.
expect_advice_works <- function(content, ..., grid = file_grid, values = file_values) {
  for (arg in ...names()) {
    expect_error(read_written(content), paste0("`", arg), class = "fplm_error")
  }
  expect_file_curves(suppressMessages(read_written(content, ...)), grid, values)
}

test_that("the advice on separators, skipped lines and missing values works", {
  expect_advice_works(as_lines(wide_cells(), ":"), sep = ":")
  expect_advice_works(c("id,1,2,3,4,5,6,7", as_lines(wide_cells())), skip = 1)
  cells <- wide_cells()
  cells[3, 5] <- "OVER"
  expect_advice_works(cells, na = "OVER", values = replace(file_values, 10, NA))
  cells[3, 5] <- "\"1,000.5\""
  expect_advice_works(cells, dec = ".", values = replace(file_values, 10, 1000.5))
})

test_that("the advice on headers and layouts works", {
  expect_advice_works(file_values, layout = "rows", argvals = file_grid)
  expect_advice_works(tall_cells()[-1, ], layout = "columns")
  grid <- c(0.4, 0.43, 0.5, 0.52, 0.6)
  expect_advice_works(rbind(grid, file_values), header = TRUE, grid = grid)
  one <- rbind(c("s1", 5, 3, 4))
  expect_advice_works(one, header = FALSE, grid = 1:3 + 0, values = t(c(5, 3, 4)))
  cells <- wide_cells(c("blue", "green", "yellow", "orange", "red"))
  expect_advice_works(cells, layout = "rows", columns = 3:7, grid = 1:5 + 0)
  twice <- cbind(long_cells(c("scan", "wavelength", "absorbance")), c("error", 1:20 / 7))
  expect_advice_works(twice, columns = c("scan", "wavelength", "absorbance"))
})

test_that("the advice on a grid that is interrupted, and on encodings, works", {
  cells <- tall_cells()
  interrupted <- rbind(cells[1, ], c(100, 1:4), c("fat", file_fat), cells[-1, ])
  expect_refusal(read_written(interrupted, layout = "columns"), "ambiguous", "line 3.*Correct")
  expect_file_curves(read_written(interrupted[-2, ], layout = "columns"))
  expect_advice_works(encode_lines(as_lines(wide_cells()), "UTF-32BE"), encoding = "UTF-32BE")
})

test_that("the advice to give the paths of a folder's files works", {
  folder <- withr::local_tempdir()
  paths <- file.path(folder, paste0(file_samples, ".trm"))
  for (i in 1:4) writeLines(as_lines(tall_cells()[, c(1, i + 1)]), paths[i])
  expect_refusal(read_curves(folder), "file", "paths of other files as `file`")
  expect_file_curves(read_curves(paths))
})
