bands <- function(n, p = 20L) {
  heights <- withr::with_seed(1, runif(n, 0.5, 2))
  round(outer(heights, 0.3 + exp(-(seq_len(p) - p / 2)^2 / 20)), 4)
}

in_rows <- function(labels, values) {
  rbind(c("id", labels), cbind(paste0("r", seq_len(nrow(values))), values))
}

test_that("a grid after row numbers is not taken for a variable", {
  values <- bands(8L)
  grid <- seq(10, 19.5, by = 0.5)
  for (name in c("2theta", "2\u03b8 (deg)", "q", "Potential")) {
    for (corner in c("", "Unnamed: 0")) {
      cells <- rbind(c(corner, name, paste0("S", 1:8)), cbind(0:19, grid, t(values)))
      expect_file_curves(suppressMessages(read_written(cells)), grid, values)
    }
  }
  series <- rbind(c("", "q", paste0("S", 1:8)), cbind(0:19, grid, t(values[order(values[, 1]), ])))
  expect_refusal(read_written(series), "ambiguous", "`layout`")
  doses <- rbind(c("", "dose", paste0("p", 1:20)), cbind(0:7, 0:7 * 5, values))
  found <- expect_file_curves(suppressMessages(read_written(doses)), 1:20 + 0, values)
  expect_identical(found$df$dose, 0:7 * 5)
})

test_that("where numbers rise both ways, the curves run the way that is smooth", {
  values <- bands(30L)
  cells <- rbind(c("", 740:759), cbind(100:129, values))
  expect_file_curves(with_message(read_written(cells), "layout", "rows"), 740:759 + 0, values)
  expect_file_curves(with_message(read_written(t(cells)), "layout", "columns"), 740:759 + 0, values)
  cells[-1L, -1L] <- values[order(values[, 1L]), ]
  expect_refusal(read_written(cells), "ambiguous", "`layout`")
})

test_that("grid points that other programs renamed are restored", {
  values <- bands(4L, 12L)
  rising <- seq(-50, 60, by = 10)
  expect_file_curves(read_written(in_rows(make.names(rising), values)), rising, values)
  halves <- make.names(paste(rev(rising) / 4, "mV"))
  expect_file_curves(read_written(in_rows(halves, values)), rising / 4, values[, 12:1])
  unnamed <- cbind(c("X.1", 4:1), in_rows(paste0("X", 850:861), values))[, c(2, 1, 3:14)]
  expect_file_curves(read_written(unnamed), 850:861 + 0, values)

  for (grid in list(round(908.1 + 6.194 * 0:11, 3), seq(400, 405.5, by = 0.5))) {
    for (form in c("x%s", "nir_%s_nm")) {
      labels <- sprintf(form, chartr(".", "_", grid))
      expect_file_curves(read_written(in_rows(labels, values)), grid, values)
    }
  }
  replicates <- paste0("S", rep(1:4, each = 3L), "_", 1:3)
  expect_identical(restore_decimals(replicates), replicates)

  twice <- c(1:8, 7:10)
  offsets <- rep(0.2 * (1:12 > 8), each = 4L)
  cells <- in_rows(make.unique(paste(990 + twice)), values[, twice] + offsets)
  found <- with_message(read_written(cells), "repeated_grid", "997, 998")$curves
  expect_identical(found$argvals, 990 + 1:10)
  expect_equal(unname(found$data[, 7:8]), values[, 7:8] + 0.1)
  for (grid in list(c(0, 0.1, 1:10), seq(9, 10.1, by = 0.1), c(1, 1.1, 2^(1:10)))) {
    expect_equal(parse_grid_labels(paste(grid)), grid)
  }
})

test_that("overlapping detectors are each kept on their own side, and leave one step", {
  grid <- c(seq(960, 1010, by = 2), seq(990.5, 1050, by = 3.5))
  values <- outer(1:2, grid / 1000) + rep(0.25 * (seq_along(grid) > 26L), each = 2L)
  kept <- c(1:21, 30:44)
  cells <- in_rows(grid, values)
  for (own in list(cells, replace(t(cells), 1L, "nm"), cells[, c(1, 45:2)])) {
    found <- with_message(read_written(own), "overlap", "preprocess_splice\\(1000.25\\)")$curves
    expect_identical(found$argvals, grid[kept])
    expect_equal(unname(found$data), values[, kept])
  }
  expect_equal(unname(treated(found, preprocess_splice(1000.25))), outer(1:2, grid[kept] / 1000))
  expect_match(capture_messages(as_curves(values, grid)), "turns back", all = FALSE)
  for (shuffled in list(as.double(sort(paste(1:40))), c(1:10, 12, 11, 13:20), c(11:20, 1:10))) {
    expect_true(all(overlaps(shuffled)$kept))
  }
})

test_that("a code for missing values matches by value", {
  cells <- tall_cells()
  for (code in c("-9999.0000", "-9.999E+03", "-9999")) {
    cells[3L, 2L] <- code
    expected <- replace(file_values, 5L, NA)
    expect_file_curves(read_written(cells, na = "-9999"), values = expected)
    lines <- chartr(".", ",", as_lines(cells, ";"))
    expect_file_curves(read_written(lines, na = -9999), values = expected)
  }
})

test_that("pairs of columns and blocks on their own grids are interpolated on request", {
  grids <- list(file_grid, file_grid - 0.1, c(899, 902.5, 905, 909, NA))
  body <- do.call(cbind, lapply(1:3, function(k) cbind(grids[[k]], k * grids[[k]] / 1000)))
  body[is.na(body)] <- ""
  titled <- rbind(c(rbind(c("a", "b", "c"), "")), c("nm", "Abs"), body)
  expect_refusal(read_written(titled), "grid", "`interpolate = TRUE`")
  for (cells in list(titled, rbind(c(rbind("nm", c("a", "b", "c"))), body))) {
    found <- with_message(read_written(cells, interpolate = TRUE), "regridded", "b, c")
    expect_identical(found$df$sample, c("a", "b", "c"))
    expect_equal(unname(found$curves$data), outer(1:3, file_grid[-5L] / 1000))
  }
  lines <- c(jcamp_lines(), jcamp_lines(x = jcamp_grid + 10, title = "shifted"))
  found <- with_message(read_written(lines, interpolate = TRUE), "regridded", "shifted")
  expect_identical(unname(found$curves$data[2L, ]), rev(jcamp_counts)[1:25] / 1000)
})

test_that("wavenumbers beside wavelengths are no sample, whatever their label", {
  cells <- rbind(
    c("Sample ID/Wavelength (nm)", file_grid), c("Wavnumber (1-cm)", signif(1e7 / file_grid, 4L)),
    cbind(file_samples, file_values)
  )
  for (own in list(cells, t(cells))) {
    expect_file_curves(with_message(read_written(own), "skipped", "other units"))
  }
})
