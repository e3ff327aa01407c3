# Writes the sample `i` of `file_values`, or other `values`, as the file `name` in `folder`.
write_scan <- function(folder, name, i = 1L, header = "nm,abs", grid = file_grid,
                       values = file_values[i, ]) {
  path <- file.path(folder, name)
  dir.create(dirname(path), FALSE, recursive = TRUE)
  writeLines(c(header, paste0(grid, ",", values)), path)
  path
}

local_scans <- function(names = paste0(file_samples, ".csv"), ..., env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  Map(write_scan, folder, names, seq_along(names), ...)
  folder
}

test_that("subfolders are named, and read on request", {
  folder <- local_scans(c("a.csv", "b.csv", "day2/c.csv", "day2/late/d.csv"))
  top <- with_message(read_curves(folder), "skipped", "subfolder day2.*`recursive = TRUE`")
  expect_identical(top$df$sample, c("a", "b"))
  expect_silent(read_curves(folder, recursive = FALSE))
  all <- expect_file_curves(read_curves(folder, recursive = TRUE))
  expect_identical(all$df$folder, c(".", ".", "day2", "day2/late"))
  expect_identical(rownames(all$curves$data), letters[1:4])
})

test_that("a folder for each class is read, also beside a table and in an archive", {
  folder <- local_scans(c("bad/1.csv", "bad/2.csv", "good/1.csv", "good/3.csv"))
  found <- expect_file_curves(read_curves(folder))
  expect_identical(found$df$folder, c("bad", "bad", "good", "good"))
  expect_identical(rownames(found$df), c("bad/1", "2", "good/1", "3"))
  archive <- withr::local_tempfile(fileext = ".tar")
  withr::with_dir(folder, tar(archive, c("bad", "good"), tar = "internal"))
  expect_identical(read_curves(archive), found)
  writeLines(c("id,fat", "1,3.2", "2,4.1", "3,7.7"), file.path(folder, "lab.csv"))
  expect_identical(with_message(read_curves(folder), "table", "lab.csv"), found)
})

test_that("a setting gives the quantity where the column's name does not", {
  for (setting in c("YUNITS,%T", "# Y axis unit: %T", "y_units = %T")) {
    expect_identical(declared_quantity(paste0(setting, "\nnm,value\n1,2"), "value"), "%T")
  }
  settings <- lapply(c("ABSORBANCE", "%T"), \(own) c(paste0("YUNITS,", own), "nm,value"))
  folder <- local_scans(c("a.csv", "b.csv"), header = settings)
  expect_identical(with_message(read_curves(folder), "units", "%T")$df$units, c("ABSORBANCE", "%T"))
})

test_that("files of different quantities are told apart", {
  folder <- local_scans(header = c("nm,A", "nm,%T", "nm,A", "nm,Absorbance"))
  found <- with_message(read_curves(folder), "units", "A \\(s1, s3\\); %T \\(s2\\)")
  expect_identical(found$df$units, c("A", "%T", "A", "Absorbance"))
  settings <- lapply(
    c("ABSORBANCE", "ABSORBANCE", "%R"), \(own) c(paste0("YUNITS,", own), "XYDATA")
  )
  folder <- local_scans(c("a.csv", "b.csv", "c.csv"), header = settings)
  expect_identical(with_message(read_curves(folder), "units", "%R")$df$units[3L], "%R")
  for (header in list(c("nm,A", "nm,Abs"), paste0("nm,", file_samples))) {
    expect_named(expect_silent(read_curves(local_scans(header = header)))$df, "sample")
  }
})

test_that("a laboratory's table among the scans is named and skipped, whatever its form", {
  tables <- list(
    c("sample,fat", "s1,13.4", "s2,11.7", "s3,7.9"),
    c("Date;Probe;Fett;Wasser", "1.2.24;S01;13,4;60", "1.2.24;S02;11,7;61", "2.2.24;S10;7,9;62")
  )
  for (lines in tables) {
    for (name in c("a.csv", "z.txt")) {
      folder <- local_scans()
      writeLines(lines, file.path(folder, name))
      expect_file_curves(with_message(read_curves(folder), "table", paste0(name, ".*join_curves")))
    }
  }
  numbered <- local_scans(paste0(1:4, ".csv"), header = "x,y", grid = list(1:5))
  expect_identical(expect_silent(read_curves(numbered))$df$sample, as.character(1:4))
})

test_that("the odd grid is blamed, and the advice to interpolate works", {
  line <- function(grid) 0.1 + grid / 1000
  folder <- local_scans(values = list(line(file_grid)))
  write_scan(folder, "s1.csv", grid = rev(file_grid + 0.3), values = rev(line(file_grid + 0.3)))
  expect_refusal(read_curves(folder), "grid", "\\(s1.csv\\).*of s2.csv.*`interpolate = TRUE`")
  found <- with_message(read_curves(folder, interpolate = TRUE), "regridded", "s1.csv")$curves
  expect_identical(found$argvals, file_grid[-1L])
  expect_equal(unname(found$data), t(replicate(4L, line(file_grid[-1L]))))
  write_scan(folder, "s1.csv", grid = file_grid + 500)
  expect_refusal(read_curves(folder, interpolate = TRUE), "grid", "read apart")
})

test_that("a file that differs from the first in any way is read as it would be alone", {
  rows <- paste0(file_grid, ",", file_values[2L, ])
  others <- list(
    c("nm,other", rows), c("nm,abs", rev(rows)), rows, c("Title", "nm,abs", rows),
    c("nm;abs", chartr(",.", ";,", rows)), c("nm,abs", replace(rows, 2L, "902,NA")),
    c("abs,nm", paste0(file_values[2L, ], ",", file_grid)), c("nm,abs", rows, "Mean,0.5"),
    c("nm,abs", replace(rows, 2L, "902,OVER")), c("nm,abs", replace(rows, 3L, "905,0.5"))
  )
  outcome <- function(paths) {
    found <- try(suppressMessages(read_curves(paths)), silent = TRUE)
    if (is.list(found)) unname(found$curves$data["b", ]) else class(attr(found, "condition"))
  }
  folder <- local_scans("a.csv")
  for (lines in others) {
    paths <- file.path(folder, c("a.csv", "b.csv"))
    writeLines(lines, paths[2L])
    # The first file of the two is always read in full.
    expect_identical(outcome(paths), outcome(rev(paths)))
  }
})

test_that("like files are read by the template, and their columns still go by name", {
  folder <- local_scans(header = "nm,left,signal", values = lapply(1:4, function(i) {
    paste0(0.01, ",", file_values[i, ])
  }))
  options <- list(layout = "columns", columns = c("nm", "signal"), na = "NA", is_one_of_many = TRUE)
  model <- read_sample_file(file.path(folder, "s1.csv"), character(), options)
  alike <- read_alike(file.path(folder, "s2.csv"), model, options)
  expect_identical(c(alike$data), file_values[2L, ])
  write_scan(
    folder, "s3.csv", header = "nm,signal,left", values = paste0(file_values[3L, ], ",0.01")
  )
  expect_file_curves(read_curves(folder, columns = c("nm", "signal")))
  error <- expect_refusal(read_curves(folder), "ambiguous", "\"left\", \"signal\".*`columns`")
  expect_false(grepl("c(1, 2)", conditionMessage(error), fixed = TRUE))
})

test_that("rows that are skipped in like files are reported for each", {
  folder <- local_scans(
    c("a.csv", "b.csv"), grid = list(c(file_grid, "Mean")), values = list(1:6 / 7)
  )
  messages <- capture_messages(read_curves(folder))
  expect_identical(sub(".*line 7.*\\((.*.csv)\\).*", "\\1", messages), c("a.csv", "b.csv"))
})

local_faulty_scans <- function(grid = file_grid, values = file_values[1L, ], env = parent.frame()) {
  folder <- local_scans(env = env)
  file.create(file.path(folder, "a_empty.csv"))
  write_scan(folder, "b_cut.csv", grid = grid[1:3], values = values[1:3])
  write_scan(folder, "s2_over.csv", values = replace(values, 3L, "#OVER"))
  write_scan(folder, "t_other.csv", grid = grid + 1)
  folder
}

test_that("a faulty file is named, with the argument that skips it", {
  faulty <- list.files(local_faulty_scans(), "_", full.names = TRUE)
  folder <- local_scans()
  causes <- c("no table", "cut short", "#OVER", "`interpolate = TRUE`")
  for (k in 1:4) {
    paths <- c(faulty[k], list.files(folder, full.names = TRUE))
    said <- paste0(basename(faulty[k]), ".*", causes[k], ".*`skip_unreadable = TRUE`")
    expect_error(read_curves(paths), said, class = "fplm_error")
  }
  expect_warning(
    found <- read_curves(dirname(faulty[1L]), skip_unreadable = TRUE),
    "4 files.*b_cut.csv: its grid", class = "fplm_warning_unreadable"
  )
  expect_file_curves(found)
  expect_named(attr(found, "skipped"), c("file", "problem"))
  expect_identical(attr(found, "skipped")$file, basename(faulty))
  expect_true(all(mapply(grepl, causes, attr(found, "skipped")$problem)))
  expect_identical(nrow(attr(read_curves(folder, skip_unreadable = TRUE), "skipped")), 0L)
  expect_refusal(read_curves(faulty[c(1, 3)], skip_unreadable = TRUE), "file", "a_empty")

  found <- suppressMessages(suppressWarnings(
    read_curves(dirname(faulty[1L]), interpolate = TRUE, skip_unreadable = TRUE)
  ))
  expect_identical(found$curves$argvals, file_grid[-1L])
  expect_identical(found$df$sample, c(file_samples, "t_other"))
})

test_that("the files on a wanted grid are read, however few, and each other has its reason", {
  folder <- local_faulty_scans()
  found <- expect_silent(read_usable(folder, list(file_grid)))
  expect_file_curves(found$samples)
  expect_identical(found$skipped$sample, c("a_empty", "b_cut", "s2_over", "t_other"))
  for (grid in list(file_grid + 1, file_grid[4:5] + 1)) {
    found <- read_usable(folder, list(grid))
    expect_identical(found$samples$df$sample, "t_other")
    expect_match(found$skipped$problem[found$skipped$sample == "s10"], "900 to 908")
  }
  none <- read_usable(folder, list(1:5))
  expect_null(none$samples)
  expect_identical(nrow(none$skipped), 8L)

  paths <- file.path(folder, c("s1.csv", "gone.csv", "a_empty.csv", "all.csv"))
  expect_identical(read_usable(paths[1:2])$skipped$problem, "it does not exist.")
  expect_identical(read_usable(paths[3L])$skipped$sample, "a_empty")
  writeLines(as_lines(wide_cells()), paths[4L])
  expect_file_curves(read_usable(paths[4L], list(file_grid))$samples)
  expect_identical(read_usable(paths[4L], list(file_grid + 1))$skipped$sample, file_samples)
  writeLines(as_lines(wide_cells()[, -1L]), paths[4L])
  expect_identical(read_usable(paths[4L], list(file_grid + 1))$skipped$sample, paste(1:4))
})
