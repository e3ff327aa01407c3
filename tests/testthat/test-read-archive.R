# A zip archive that stores its `entries`, a named list of lines, and declares `size` for each.
zip_bytes <- function(entries, size = NULL) {
  word <- function(value, n = 4) as.raw(value %/% 256^(seq_len(n) - 1) %% 256)
  body <- directory <- raw()
  for (name in names(entries)) {
    bytes <- encode_lines(entries[[name]], "UTF-8")
    checksum <- utils::tail(gzip_bytes(bytes), 8)[1:4]
    shared <- c(
      word(10, 2), raw(8), checksum, word(length(bytes)), word(c(size, length(bytes))[1]),
      word(nchar(name), 2), raw(2)
    )
    record <- c(word(0x02014b50), word(10, 2), shared, raw(10), word(length(body)), charToRaw(name))
    directory <- c(directory, record)
    body <- c(body, word(0x04034b50), shared, charToRaw(name), bytes)
  }
  counts <- rep(word(length(entries), 2), 2)
  sizes <- c(word(length(directory)), word(length(body)))
  c(body, directory, word(0x06054b50), raw(4), counts, sizes, raw(2))
}

gzip_bytes <- function(bytes, open = gzfile) {
  path <- withr::local_tempfile()
  connection <- open(path, "wb")
  writeBin(bytes, connection)
  close(connection)
  readBin(path, "raw", file.size(path))
}

scan_files <- function(prefix = "") {
  files <- lapply(2:5, function(j) as_lines(tall_cells()[, c(1, j)]))
  setNames(files, paste0(prefix, file_samples, ".csv"))
}

test_that("a zip reads like the folder or file inside it, and leaves nothing behind", {
  before <- list.files(tempdir())
  for (entries in list(scan_files(), c(scan_files("a/b/"), "__MACOSX/a/._s1.csv" = "x"))) {
    expect_identical(expect_file_curves(read_written(zip_bytes(entries)))$df$sample, file_samples)
  }
  table <- list(table.txt = as_lines(wide_cells()))
  expect_identical(read_written(zip_bytes(table)), read_written(wide_cells()))
  expect_jcamp_curves(read_written(gzip_bytes(zip_bytes(list(a.jdx = jcamp_lines())))))
  expect_identical(list.files(tempdir()), before)
})

test_that("a compressed tar archive reads like its folder", {
  withr::local_dir(withr::local_tempdir())
  dir.create("scans")
  Map(writeLines, scan_files(), names(scan_files("scans/")))
  for (compression in c("none", "gzip", "bzip2", "xz")) {
    tar("scans.tgz", "scans", compression, tar = "internal")
    expect_identical(read_curves("scans.tgz"), read_curves("scans"))
  }
})

# One entry of a tar archive, which declares `size`.
tar_entry <- function(name, lines = NULL, type = "0", link = "", size = length(bytes)) {
  bytes <- if (!is.null(lines)) encode_lines(lines, "UTF-8")
  header <- raw(512L)
  put <- function(at, text) header[at + seq_len(nchar(text))] <<- charToRaw(text)
  octal <- paste(size %/% 8^(10:0) %% 8, collapse = "")
  Map(
    put, c(0L, 124L, 148L, 156L, 157L, 257L), c(name, octal, strrep(" ", 8L), type, link, "ustar")
  )
  put(263L, "00")
  put(148L, sprintf("%06o", sum(as.integer(header))))
  c(header, bytes, raw(-length(bytes) %% 512L))
}

read_tar <- function(...) read_written(c(..., raw(1024L)))

test_that("a tar archive may have long paths and hard links, and its other links are not made", {
  scans <- scan_files()
  long <- paste0(strrep("x", 120L), ".csv")
  record <- paste0("134 path=", sub("x", "y", long))
  found <- with_message(read_tar(
    tar_entry("a.csv", scans[[1L]]), tar_entry("b.csv", type = "1", link = "a.csv"),
    tar_entry("././@LongLink", long, "L", size = nchar(long)), tar_entry("cut", scans[[2L]]),
    tar_entry("pax", record, "x"), tar_entry("cut", scans[[3L]]),
    tar_entry("c.csv", type = "2", link = "a.csv")
  ), "skipped", "c.csv.*symbolic link")
  expect_file_curves(found, values = file_values[c(1L, 1:3), ])
  expect_identical(nchar(found$df$sample), c(1L, 1L, 120L, 120L))

  elsewhere <- withr::local_tempdir()
  link <- tar_entry("out", type = "2", link = elsewhere)
  suppressMessages(read_tar(link, tar_entry("out/a.csv", scans[[1L]])))
  expect_length(list.files(elsewhere), 0L)
  expect_refusal(read_tar(tar_entry("../a.csv", scans[[1L]])), "file", "points outside")
  expect_refusal(read_tar(tar_entry("a", type = "1", link = "/b")), "file", "points outside")
  expect_refusal(read_tar(tar_entry("a.csv", size = 3e9)), "size", "2 GB")
  whole <- c(tar_entry("a.csv", scans[[1L]]), tar_entry("b.csv", scans[[2L]]))
  for (cut in c(540L, 1024L, 1200L)) {
    expect_refusal(read_written(whole[1:cut]), "file", "damaged")
  }
})

test_that("an archive past a limit, or that points outside itself, is refused", {
  expect_refusal(read_written(zip_bytes(scan_files(), size = 1e9)), "size", "limit of 2 GB")
  expect_refusal(check_unpacked_size(0, "a.zip", 200001), "size", "200,000 files")
  nested <- Reduce(function(bytes, i) gzip_bytes(bytes), 1:4, charToRaw("1,2"))
  expect_refusal(read_written(nested), "size", "more than 3 archives")
  expect_refusal(read_written(zip_bytes(scan_files("../"))), "file", "../s1.csv points outside")
})

test_that("a damaged archive is an error, never other curves", {
  zip <- zip_bytes(scan_files())
  changed <- replace(zip, grepRaw("4125", zip), charToRaw("7"))
  for (bytes in list(zip[1:200], changed, zip_bytes(scan_files(), size = 50))) {
    expect_refusal(read_written(bytes), "file", "damaged")
  }
  text <- encode_lines(paste(1:3000, round(sin(1:3000), 4)), "UTF-8")
  for (open in c(gzfile, bzfile, xzfile)) {
    packed <- gzip_bytes(text, open)
    for (share in c(0.3, 0.6, 0.99)) {
      expect_refusal(read_written(packed[1:(share * length(packed))]), "file")
    }
  }
})

test_that("binary formats are named, with a way to read them", {
  starts <- list(
    "MATLAB.*R.matlab" = charToRaw("MATLAB 5.0 MAT-file"),
    "MATLAB 7.3.*hdf5r" = charToRaw("MATLAB 7.3 MAT-file")
  )
  for (advice in names(starts)) {
    bytes <- c(starts[[advice]], raw(600))
    expect_refusal(read_written(bytes), "binary", advice)
    expect_refusal(read_written(gzip_bytes(bytes)), "binary", advice)
  }
  folder <- withr::local_tempdir()
  writeBin(bytes, file.path(folder, "scan.0"))
  expect_refusal(read_curves(folder), "binary", "scan.0")
  for (title in c("ASD export", "OK")) {
    expect_file_curves(read_written(c(title, as_lines(wide_cells()))))
  }
})

test_that("a workbook is read whatever its name", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(setNames(data.frame(file_values), file_grid), path)
  misnamed <- withr::local_tempfile(fileext = ".xls")
  file.copy(path, misnamed)
  expect_file_curves(read_curves(misnamed))
  expect_file_curves(read_written(gzip_bytes(readBin(path, "raw", 1e6))))
})
