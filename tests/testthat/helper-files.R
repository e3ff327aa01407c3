# Four samples at five wavelengths, which the tests of read_curves() write in many forms.
file_grid <- c(900, 902, 904, 906, 908)
file_values <- rbind(
  c(0.4125, 0.4311, 0.4702, 0.4556, 0.4213),
  c(0.5031, 0.5207, 0.5644, 0.5519, 0.5102),
  c(0.3817, 0.3902, 0.4288, 0.4143, 0.3871),
  c(0.6109, 0.6385, 0.6917, 0.6732, 0.6248)
)
file_samples <- c("s1", "s2", "s3", "s10")
file_fat <- c(12.5, 30.1, 8.4, 22)

wide_cells <- function(labels = file_grid) {
  rbind(c("sample", "fat", labels), cbind(file_samples, file_fat, file_values, deparse.level = 0))
}

tall_cells <- function(header = c("Wavelength (nm)", file_samples)) {
  rbind(header, cbind(file_grid, t(file_values)), deparse.level = 0)
}

long_cells <- function(header = c("sample", "wavelength", "absorbance")) {
  rbind(header, cbind(file_samples, rep(file_grid, each = 4), c(file_values)), deparse.level = 0)
}

as_lines <- function(cells, sep = ",") {
  apply(cells, 1L, paste, collapse = sep)
}

# Writes a matrix of cells, lines or bytes to a file, and reads that.
read_written <- function(content, ...) {
  path <- withr::local_tempfile(fileext = ".csv")
  if (is.matrix(content)) {
    content <- as_lines(content)
  }
  if (!is.raw(content)) {
    content <- encode_lines(content, "UTF-8")
  }
  writeBin(content, path)
  read_curves(path, ...)
}

encode_lines <- function(lines, encoding, end = "\n") {
  iconv(enc2utf8(paste0(lines, end, collapse = "")), "UTF-8", encoding, toRaw = TRUE)[[1L]]
}

expect_file_curves <- function(result, grid = file_grid, values = file_values) {
  testthat::expect_identical(unname(result$curves$data), values)
  testthat::expect_identical(result$curves$argvals, grid)
  invisible(result)
}

# A file for each of the curves, under its name.
local_scans <- function(curves, env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  for (name in rownames(curves$data)) {
    table <- data.frame(nm = curves$argvals, absorbance = curves$data[name, ])
    utils::write.csv(table, file.path(folder, paste0(name, ".csv")), row.names = FALSE)
  }
  folder
}
