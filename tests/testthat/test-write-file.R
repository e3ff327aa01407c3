test_that("a failed write leaves the old file whole, and nothing beside it", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "[a] 100%.txt")
  write_whole(file, function(path) writeLines("old", path))
  halfway <- function(signal) function(path) c(writeLines("new", path), signal("disk full"))
  expect_error(write_whole(file, halfway(warning)), "100%.*disk full", class = "fplm_error_file")
  expect_error(write_whole(file, halfway(stop)), "disk full")
  expect_identical(list.files(folder, all.files = TRUE, no.. = TRUE), basename(file))
  expect_identical(readLines(file), "old")
})

test_that("a replaced file keeps its links and its permissions", {
  skip_on_os("windows")
  paths <- file.path(withr::local_tempdir(), c("file", "link"))
  writeLines("old", paths[1L])
  Sys.chmod(paths[1L], "600")
  file.symlink(paths[1L], paths[2L])
  write_whole(paths[2L], function(path) writeLines("new", path))
  expect_identical(readLines(paths[1L]), "new")
  expect_identical(format(file.mode(paths[1L])), "600")
})

test_that("a path that cannot be written is refused with its cause", {
  if (file.exists("/dev/null")) expect_error(check_output_file("/dev/null"), "device")
  fit <- brief_fit()
  for (write in list(fplm_export, fplm_report)) {
    expect_error(write(fit, tempdir()), "it is a folder", class = "fplm_error_file")
    expect_error(write(fit, file.path(tempfile(), "a")), "not exist", class = "fplm_error_file")
    expect_error(write(fit, c("a", "b")), class = "fplm_error_argument")
    expect_error(write(fit), "file", class = "fplm_error")
    expect_error(write(1, tempfile()), "`fit`", class = "fplm_error")
  }
})
