series_values <- file_values - 0.45 * rep(c(1, -1, 2, 0, 1), each = 4L)
series_values <- round(series_values, 4L)
series_rows <- apply(series_values, 1L, paste, collapse = ",")
series_classes <- c(2, 1, 1, 2)

expect_series <- function(result, classes = series_classes) {
  expect_file_curves(result, as.double(1:5), series_values)
  expect_identical(result$df[[ncol(result$df)]], classes)
}

arff_lines <- function(rows, last = "@attribute target {1,2}") {
  c(
    "% A comment", "@RELATION demo", sprintf("@attribute att%d numeric", 0:4), last, "", "@data",
    rows
  )
}

test_that("a column of classes stays out of the curves, and the advice undoes that", {
  first <- paste0(series_classes, ",", series_rows)
  forms <- list(first, chartr(",", "\t", first), paste0(series_rows, ",", series_classes))
  for (lines in forms) {
    expect_series(with_message(read_written(lines), "classes", "`columns = 1:6`"))
    expect_series(suppressMessages(read_written(lines, layout = "rows")))
  }
  whole <- read_written(first, layout = "rows", columns = 1:6)$curves$data
  expect_identical(unname(whole[, 1L]), series_classes)
  sorted <- paste0(sort(series_classes), ",", series_rows)
  expect_series(suppressMessages(read_written(sorted)), sort(series_classes))
})

test_that("among whole numbers the class is known by the file's name, or by following the advice", {
  counts <- round(100 * abs(series_values))
  lines <- apply(cbind(series_classes, counts), 1L, paste, collapse = "\t")
  expect_refusal(read_written(lines), "ambiguous", "`columns = 2:6`")
  expect_file_curves(read_written(lines, layout = "rows", columns = 2:6), as.double(1:5), counts)
  path <- withr::local_tempfile(fileext = "_TRAIN.tsv")
  writeLines(lines, path)
  expect_identical(suppressMessages(read_curves(path))$df$class, series_classes)
  writeLines(paste0(lines, c("\t1", "\tNaN", "\tNaN", "\tNaN")), path)
  expect_refusal(read_curves(path), "unsupported", "unequal length")
})

test_that(".ts and ARFF files give their curves and labels", {
  top <- c("# A comment", "@problemName demo", "@timeStamps false", "@classLabel true 1 2", "@data")
  expect_series(read_written(c(top, paste0(series_rows, ":", series_classes))))
  targets <- read_written(c("@targetLabel true", "@data", paste0(series_rows, ":", file_fat)))
  expect_series(targets, file_fat)
  expect_length(read_written(c("@classLabel false", "@data", series_rows))$df, 0L)
  expect_series(read_written(arff_lines(paste0(series_rows, ",", series_classes))))
  words <- c("fat, soft", "bone", "bone", "fat, soft")
  quoted <- arff_lines(sprintf("%s,'%s'", series_rows, words), "@attribute 'the kind' {a}")
  expect_series(read_written(quoted), words)
  gap <- read_written(c(top, paste0(sub("^[^,]*", "?", series_rows), ":1")))
  expect_identical(unname(gap$curves$data), cbind(NA, series_values[, -1L]))
})

test_that("other series are refused by name", {
  refused <- function(lines, cause) expect_refusal(read_written(lines), "unsupported", cause)
  top <- c("@classLabel true 1 2", "@data")
  refused(c(top, paste0(series_rows, ":", series_rows, ":1")), "multivariate")
  refused(c(top, paste0(series_rows, c("", "", ",4", ""), ":1")), "unequal length \\(line 5")
  refused(c("@timeStamps true", top, "(0,1.5),(2,3.5):1"), "time stamps")
  refused(arff_lines("{0 1.5, 3 2}"), "sparse")
  refused(arff_lines("'1,2\\n3,4',1", "@attribute channels relational"), "relational")
})
