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

little_endian <- function(values, size) writeBin(values, raw(), size, endian = "little")

test_that("SPA files of different units are told apart", {
  skip_if_not_installed("OpenSpecy")
  folder <- withr::local_tempdir()
  for (unit in c(17, 16)) {
    bytes <- raw(800L)
    put <- function(at, content) bytes[at + seq_along(content)] <<- content
    put(0L, charToRaw("Spectral Data File"))
    put(294L, as.raw(2))
    put(304L, little_endian(c(2L, 560L), 2L))
    put(320L, little_endian(c(3L, 720L), 2L))
    put(564L, little_endian(c(5L, 1L, as.integer(unit)), 4L))
    put(576L, little_endian(c(908, 900), 4L))
    put(720L, little_endian(1:5 / 8, 4L))
    writeBin(bytes, file.path(folder, paste0("s", unit, ".spa")))
  }
  found <- with_message(read_curves(folder), "units", "%T \\(s16\\); Absorbance \\(s17\\)")
  expect_file_curves(found, values = rbind(5:1, 5:1) / 8)
  expect_identical(found$df$units, c("%T", "Absorbance"))
})

test_that("the spectra of an SPC file keep their numbers where one is all zeros", {
  skip_if_not_installed("hyperSpec")
  header <- c(
    as.raw(c(4, 0x4b, 0, 0x80)), little_endian(5L, 4L), little_endian(c(900, 908), 8L),
    little_endian(3L, 4L), as.raw(c(3, 2))
  )
  spectrum <- function(k, values) {
    start <- c(as.raw(c(0, 0x80)), little_endian(k, 2L), little_endian(k + 0:1 + 0, 4L))
    c(start, raw(20L), little_endian(values, 4L))
  }
  path <- file.path(withr::local_tempdir(), "run.spc")
  spectra <- c(spectrum(0L, 1:5 / 8), spectrum(1L, numeric(5L)), spectrum(2L, 1:5 / 4))
  writeBin(c(header, raw(512L - length(header)), spectra), path)
  for (source in c(path, dirname(path))) {
    found <- with_message(read_curves(source), "skipped", "run_2")
    expect_file_curves(found, values = rbind(1:5 / 8, 1:5 / 4))
    expect_identical(found$df$sample, c("run_1", "run_3"))
  }
})

test_that("OPUS files give a block that all have, and transmittance is refused by name", {
  skip_if_not_installed("opusreader2")
  path <- system.file("extdata", "test_data", "BF_lo_01_soil_cal.1", package = "opusreader2")
  bytes <- readBin(path, "raw", file.size(path))
  # An entry of the directory has a block's type, its channel, and whether it is the final one.
  entries <- seq(25L, 493L, by = 12L)
  entries <- entries[bytes[entries] %in% as.raw(c(15, 31)) & bytes[entries + 1L] == 16]
  as_transmittance <- function(which) replace(bytes, which + 1L, as.raw(20))
  paths <- file.path(withr::local_tempdir(), c("both.0", "plain.0"))
  writeBin(bytes, paths[1L])
  writeBin(as_transmittance(entries[bytes[entries + 3L] == 0]), paths[2L])
  found <- suppressWarnings(with_message(read_curves(paths), "block", "ab_no_atm_comp"))
  expected <- rev(opusreader2::read_opus(path)[[1L]]$ab_no_atm_comp$data)
  expect_equal(unname(found$curves$data), rbind(expected, expected, deparse.level = 0))
  writeBin(as_transmittance(entries), paths[2L])
  expect_refusal(suppressWarnings(read_curves(paths[2L])), "file", "OPUS.*transmittance.*export")
})

test_that("an OLE container is a workbook only if it holds one", {
  start <- c(as.raw(c(0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1)), raw(1016L))
  expect_refusal(read_written(start), "binary", "Shimadzu.*Export it")
  skip_if_not_installed("readxl")
  expect_identical(file_format(readxl::readxl_example("datasets.xls")), "xls")
})

test_that("a workbook's tab with only a chart is skipped", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  scans <- setNames(data.frame(file_samples, file_values), c("id", file_grid))
  openxlsx::write.xlsx(list(Chart = "", Scans = scans), path)
  withr::local_dir(withr::local_tempdir())
  utils::unzip(path)
  dir.create("xl/chartsheets")
  unlink(c(path, "xl/worksheets/sheet1.xml"))
  writeLines("<chartsheet/>", "xl/chartsheets/sheet1.xml")
  links <- "xl/_rels/workbook.xml.rels"
  writeLines(sub("worksheets/sheet1", "chartsheets/sheet1", readLines(links, warn = FALSE)), links)
  # openxlsx depends on zip.
  getExportedValue("zip", "zip")(path, list.files(recursive = TRUE, all.files = TRUE))
  expect_file_curves(read_curves(path))
  expect_file_curves(read_curves(path, sheet = 2))
})
