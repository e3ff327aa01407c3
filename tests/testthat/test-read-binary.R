test_that("an instrument's file names its reader, or says that this failed", {
  starts <- list(
    hyperSpec = as.raw(c(0, 0x4b)), opusreader2 = as.raw(c(10, 10, 254, 254)),
    asdreader = charToRaw("as7"), OpenSpecy = charToRaw("Spectral Data File")
  )
  for (package in names(starts)) {
    read <- function() suppressWarnings(read_written(c(starts[[package]], as.raw(1), raw(30L))))
    if (is_installed(package) || package == "hyperSpec" && is_installed("hySpc.read.spc")) {
      expect_refusal(read(), "file", "reading it failed")
    } else {
      expect_refusal(read(), "binary", sprintf("install.packages\\(\"%s\"\\)", package))
    }
  }
})

# The file alone and in a folder gives these `values` on this `grid`.
expect_as_its_reader <- function(path, values, grid) {
  folder <- withr::local_tempdir()
  extension <- sub(".*[.]", ".", path)
  file.copy(path, file.path(folder, paste0(c("s1", "s2"), extension)))
  writeLines(c("id,fat", "s1,3.5", "s2,4.5"), file.path(folder, "lab.csv"))
  found <- with_message(read_curves(folder), "table", "lab.csv")
  expect_identical(dim(found$curves), c(2L, length(grid)))
  for (curves in list(read_curves(path)$curves, found$curves[2L])) {
    expect_equal(curves$argvals, sort(grid))
    expect_equal(c(curves$data), c(values)[order(grid)])
  }
  joined <- suppressMessages(join_curves(found, read.csv(file.path(folder, "lab.csv"))))
  expect_identical(joined$df$fat, c(3.5, 4.5))
}

test_that("OPUS files are read by opusreader2", {
  skip_if_not_installed("opusreader2")
  path <- system.file("extdata", "test_data", "BF_lo_01_soil_cal.1", package = "opusreader2")
  block <- opusreader2::read_opus(path)[[1L]]$ab
  expect_as_its_reader(path, block$data, block$wavenumbers)
})

test_that("ASD files are read by asdreader", {
  skip_if_not_installed("asdreader")
  path <- system.file("extdata", "soil.asd", package = "asdreader")
  expect_as_its_reader(path, asdreader::get_spectra(path), 350:2500)
})

test_that("SPA files are read by OpenSpecy, and SPC files by hyperSpec", {
  skip_if_not_installed("OpenSpecy")
  paths <- list.files(system.file("extdata", package = "OpenSpecy"), full.names = TRUE)
  path <- paths[endsWith(paths, ".spa")][1L]
  theirs <- OpenSpecy::read_spa(path)
  expect_as_its_reader(path, theirs$spectra[[1L]], theirs$wavenumber)
  expect_equal(
    c(read_written(readBin(path, "raw", 1e7))$curves$data), c(read_curves(path)$curves$data)
  )
  skip_if_not_installed("hyperSpec")
  path <- paths[endsWith(paths, ".spc")][1L]
  theirs <- hyperSpec::read.spc(path)
  expect_as_its_reader(path, theirs@data$spc, theirs@wavelength)
})
