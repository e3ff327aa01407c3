# The usual four samples in columns, beside further curves.
beside <- function(...) {
  others <- cbind(...)
  cbind(tall_cells(), rbind(colnames(others), others))
}

test_that("summaries are skipped, as columns or rows, wherever they stand", {
  means <- colMeans(file_values)
  spreads <- apply(file_values, 2L, sd)
  tables <- list(
    beside(Mean = means, SD = spreads), beside(`Average (n=4)` = means, Min = means, Max = means),
    beside(`Std. dev.` = means), beside(SD = spreads / 10), beside(s_mean = means, s_sd = spreads),
    beside(MEDIAN = means)[, c(1, 2, 6, 3:5)]
  )
  for (cells in tables) {
    in_rows <- replace(t(cells), 1L, "sample")
    for (own in list(cells, in_rows)) {
      found <- expect_file_curves(suppressMessages(with_message(read_written(own), "skipped")))
      expect_identical(rownames(found$df), file_samples)
    }
  }
  expect_length(expect_silent(read_written(tables[[1L]], columns = 1:7))$curves, 6L)
  only_means <- tall_cells(c("nm", "oat mean", "oat SD", "rye mean", "rye SD"))
  found <- with_message(read_written(only_means), "skipped", "\"oat SD\", \"rye SD\"")
  expect_file_curves(found, values = file_values[c(1, 3), ])
})

test_that("dark and reference scans are skipped, but not samples with such names", {
  like <- file_values[1L, ]
  standards <- list(
    beside(Dark = like, Reference = like), beside(`White reference` = like),
    beside(dark_1 = like, dark_2 = like, ref_1 = like), beside(Reference = 46000 + 1:5),
    beside(`Dark current (counts)` = like)
  )
  for (cells in standards) {
    expect_file_curves(with_message(read_written(cells), "skipped", "not a sample"))
  }
  for (names in list(c("milk", "white", "dark", "ruby"), c("ND", "SD", "MT", "WY"))) {
    cells <- tall_cells(c("nm", names))
    found <- expect_file_curves(with_message(read_written(cells), "kept", "dark|SD"))
    expect_identical(found$df$sample, names)
  }
  for (names in list(paste0("ref", 1:4), c("Std 1", "Std 2", "Mean Creek", "roast dark"))) {
    expect_file_curves(expect_silent(read_written(tall_cells(c("nm", names)))))
  }
})

test_that("one scan gives its absorbance, under the name of its file", {
  cells <- tall_cells(c("nm", "Reference", "Sample Signal (counts)", "Absorbance (AU)", "Dark"))
  folder <- withr::local_tempdir()
  paths <- file.path(folder, c("pond7.csv", "pond8.csv"))
  for (path in paths) writeLines(as_lines(cells), path)
  found <- with_message(read_curves(paths[1L]), "skipped", "Sample Signal")
  expect_file_curves(found, values = file_values[3L, , drop = FALSE])
  expect_identical(rownames(found$df), "pond7")
  expect_length(capture_messages(found <- read_curves(folder)), 2L)
  expect_file_curves(found, values = file_values[c(3, 3), ])
  writeLines(as_lines(tall_cells()[-1L, 1:2]), paths[1L])
  expect_identical(rownames(read_curves(paths[1L])$curves$data), "pond7")
})

test_that("blocks and files that are dark or reference scans are no replicates", {
  folder <- withr::local_tempdir()
  blocks <- lapply(paste("Leaf:", c("dark", "processed", "reference"), "spectrum"), function(own) {
    jcamp_lines(title = own, y = jcamp_counts * if (grepl("processed", own)) 1 else 2)
  })
  paths <- file.path(folder, c("a.jdx", "b.jdx"))
  for (path in paths) writeLines(do.call(jcamp_link, blocks), path)
  found <- expect_jcamp_curves(suppressMessages(read_curves(folder)), outer(c(1, 1), jcamp_counts))
  expect_identical(found$df$sample, c("a", "b"))
  expect_length(read_curves(paths[1L], sheet = 1:3)$curves, 3L)

  paths <- file.path(withr::local_tempdir(), paste0(c("dark", "s1", "s2", "white_ref"), ".csv"))
  for (i in 1:4) writeLines(as_lines(tall_cells()[-1L, c(1, i + 1)]), paths[i])
  found <- with_message(read_curves(dirname(paths[1L])), "skipped", "\"dark\", \"white_ref\"")
  expect_file_curves(found, values = file_values[2:3, ])
  expect_file_curves(read_curves(paths))
})

test_that("columns of different quantities are told apart, wherever the units stand", {
  units <- c("Abs", "%T", "Abs", "Abs")
  pairs <- tall_cells(c("nm", units))[, c(1, 2, 1, 3, 1, 4, 1, 5)]
  tables <- list(
    rbind(c(rbind(file_samples, "")), pairs), rbind(tall_cells()[1L, ], tall_cells(c("nm", units))),
    tall_cells(c("nm", sprintf("%s (%s)", file_samples, units))),
    replace(wide_cells(), 6:10, c("units", units))
  )
  for (cells in tables) {
    found <- expect_file_curves(with_message(read_written(cells), "units", "%T \\(s2"))
    expect_identical(found$df$units, units)
  }
  cells <- tall_cells(c("nm", "Raw data #1", "Dark Subtracted", "Transmittance", "Absorbance #1"))
  found <- suppressMessages(read_written(cells))
  expect_identical(found$df$units, c("Transmittance", "Absorbance #1"))
  bases <- tall_cells(c("nm", "A", "T", "G", "C"))[, 1:3]
  expect_named(expect_silent(read_written(bases))$df, "sample")
})
