test_that("a plain table gives its curves and its other columns", {
  result <- expect_file_curves(expect_silent(read_written(wide_cells())))
  expect_identical(
    result$df, data.frame(sample = file_samples, fat = file_fat, row.names = file_samples)
  )
  expect_identical(rownames(result$curves$data), file_samples)
})

test_that("the example file holds the tecator data", {
  meat <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
  expected <- tecator$absorp.fdata[1:160, seq(1, 100, by = 2)]
  expect_file_curves(meat, round(expected$argvals, 2), unname(expected$data))
  expect_identical(meat$df$fat, tecator$y$Fat[1:160])
})

test_that("separators and decimal marks are detected", {
  for (sep in c(";", "\t", "|", " ", "   ", ", ")) {
    lines <- as_lines(wide_cells(), sep)
    expect_file_curves(read_written(lines))
    if (sep != ", ") {
      expect_identical(expect_file_curves(read_written(chartr(".", ",", lines)))$df$fat, file_fat)
    }
  }
  quoted <- wide_cells()
  quoted[] <- paste0("\"", chartr(".", ",", quoted), "\"")
  expect_file_curves(read_written(quoted))
  expect_file_curves(read_written(c("sep=:", as_lines(wide_cells(), ":"))))
})

test_that("a number that is read equals the same digits typed in R", {
  # Only with a long double does R come within a rounding of the nearest double.
  skip_if_not(capabilities("long.double") && .Machine$sizeof.longdouble > 8L)
  values <- withr::with_seed(1, rnorm(20000) * 10^sample(-9:9, 20000, replace = TRUE))
  for (format in c("%.6f", "%.15g", "%.17g", "%+.18E", "%.25f")) {
    digits <- matrix(sprintf(format, values), 200)
    expected <- matrix(as.double(digits), 200)
    cells <- rbind(c("id", 2 * 1:100), cbind(paste0("s", 1:200), digits))
    expect_file_curves(read_written(cells), 2 * 1:100, expected)
    lines <- chartr(".", ",", as_lines(t(cells), ";"))
    expect_file_curves(read_written(lines, layout = "columns"), 2 * 1:100, expected)
  }
})

test_that("ids and names that look like numbers stay as they were written", {
  cells <- cbind(wide_cells(), c("barcode", paste0("123456789012345678", 1:4)))
  cells[-1, 1] <- c("1e5", "1.10", "1.1", "+7")
  result <- expect_file_curves(read_written(cells))
  expect_identical(result$df$sample, unname(cells[-1, 1]))
  expect_identical(result$df$barcode, unname(cells[-1, 8]))
  names <- c("007", "1e5", "2.50", "-0")
  result <- read_written(tall_cells(c("nm", names)), layout = "columns")
  expect_identical(rownames(result$curves$data), names)
})

test_that("a mark that may separate thousands is not guessed at", {
  lines <- c("id\t900\t902\t904", "a\t1,204\t987\t2,310", "b\t1,377\t1,002\t2,455")
  expect_refusal(read_written(lines), "ambiguous", "\"1,204\".*`dec`")
  expect_identical(read_written(lines, dec = ".")$curves$data["a", ], c(1204, 987, 2310))
  expect_identical(read_written(lines, dec = ",")$curves$data["b", ], c(1.377, 1.002, 2.455))
  expect_refusal(read_written(chartr("\t,", ";.", lines)), "ambiguous", "`dec`")
  labels <- c("996", "998", "1,000", "1,002", "1,004")
  expect_file_curves(read_written(as_lines(wide_cells(labels), "\t")), file_grid + 96)
})

test_that("encodings, line ends and compression make no difference", {
  cells <- wide_cells()
  cells[2, 1] <- "p\u00e2t\u00e9"
  lines <- as_lines(cells)
  marked <- c(paste0("\ufeff", lines[1]), lines[-1])
  expected <- read_written(lines)
  expect_identical(expected$df$sample[1], "p\u00e2t\u00e9")
  for (encoding in c("UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE")) {
    expect_identical(read_written(encode_lines(marked, encoding, "\r\n")), expected)
  }
  expect_identical(read_written(encode_lines(lines, "UTF-16LE", "\r")), expected)
  latin <- encode_lines(lines, "latin1")
  expect_identical(with_message(read_written(latin), "encoding", "`encoding`"), expected)
  expect_identical(expect_silent(read_written(latin, encoding = "latin1")), expected)
  expect_refusal(read_written(latin, encoding = "UTF-8"), "encoding", "not valid UTF-8")
  expect_identical(withr::with_locale(c(LC_CTYPE = "C"), read_written(marked)), expected)

  path <- withr::local_tempfile(fileext = ".csv.gz")
  withr::with_connection(list(gz = gzfile(path, "wb")), writeBin(encode_lines(lines, "UTF-8"), gz))
  expect_identical(read_curves(path), expected)
})

test_that("what surrounds the table is skipped", {
  tables <- list(wide_cells(), wide_cells(paste0("X", file_grid)), tall_cells(), long_cells())
  for (cells in tables) {
    lines <- as_lines(cells)
    padding <- strrep(",", ncol(cells) + 1)
    expect_file_curves(read_written(c("NIR export", "Points,5", "", lines, "", " ")))
    expect_file_curves(read_written(c(paste0("Title", padding), padding, paste0(lines, ",,"))))
    expect_file_curves(read_written(c(lines[1], "", paste0(lines[-1], ","))))
    expect_file_curves(read_written(paste0(",", lines)))
    expect_file_curves(read_written(append(lines, "# lamp changed", 3)))
    expect_file_curves(with_message(read_written(c(lines, "End of data")), "skipped", "below"))
    expect_file_curves(read_written(c(toString(letters), lines), skip = 1))
  }
  lines <- as_lines(wide_cells())
  expect_file_curves(read_written(append(lines, ",%,AU,AU,AU,AU,AU", 1)))
  expect_file_curves(read_written(append(as_lines(tall_cells()), "nm,Abs,Abs,Abs,Abs", 1)))
  expect_file_curves(with_message(read_written(c(lines, "Mean,1,1,1,1,1,1")), "skipped", "Mean"))
})

test_that("the row names that R and pandas write are not taken for data", {
  frame <- data.frame(fat = file_fat, structure(file_values, dimnames = list(NULL, file_grid)))
  for (write in list(write.csv, write.csv2, write.table)) {
    result <- expect_file_curves(read_written(capture.output(write(frame))))
    expect_identical(result$df, data.frame(fat = file_fat))
  }
  row.names(frame) <- file_samples
  expect_identical(read_written(capture.output(write.table(frame)))$df$sample, file_samples)
  expect_file_curves(read_written(cbind(c("", 1:5), tall_cells())))
  expect_file_curves(read_written(cbind(c("", 0:19), long_cells())))
})

test_that("names with quotes, separators and leading zeros survive", {
  cells <- wide_cells()
  cells[-1, 1] <- c("5\" dish", "\"a, \"\"b\"\"\nc\"", "O'Neil #3", "7\" dish")
  expect_identical(
    expect_file_curves(read_written(cells))$df$sample,
    c("5\" dish", "a, \"b\"\nc", "O'Neil #3", "7\" dish")
  )
  cells[-1, 1] <- c("007", "008", "010", "7")
  expect_identical(read_written(cells)$df$sample, c("007", "008", "010", "7"))
})

test_that("a column beside the curves may have the other decimal mark, if that is plain", {
  read_fat <- function(fat) {
    cells <- chartr(".", ",", wide_cells())
    cells[-1, 2] <- fat
    expect_file_curves(read_written(as_lines(cells, ";")))$df$fat
  }
  expect_identical(read_fat(file_fat), file_fat)
  thousands <- c("1.250", "980", "1.100", "2.000")
  labels <- c("1.1", "1.2", "1.9", "1.10")
  mixed <- c("12.5", "30,1", "8.4", "22")
  for (unclear in list(thousands, labels, mixed)) {
    expect_identical(read_fat(unclear), unclear)
  }
})

test_that("a row of units is skipped under a header whose first column has no name", {
  cells <- wide_cells(paste0("X", file_grid))
  cells[, 1] <- c("", 0:3)
  result <- expect_file_curves(read_written(rbind(cells[1, ], "-", cells[-1, ])))
  expect_identical(result$df$fat, file_fat)
})

test_that("missing cells are NA, and any other text among the curves is an error", {
  cells <- wide_cells(paste0("X", file_grid))
  cells[2, 3:7] <- c("", "NA", "n/a", "", "-9999")
  expect_file_curves(read_written(cells, na = c("NA", "n/a", "-9999")), values = rbind(
    NA, file_values[-1, ]
  ))
  for (cell in c("#DIV/0!", "about 0.5", "0x1A", "1e", "\"0,5\"")) {
    cells <- wide_cells()
    cells[3, 5] <- cell
    expect_refusal(read_written(cells), "not_a_number", "line 3, column 5.*`na`")
  }
})

test_that("rows of the wrong length are an error", {
  lines <- as_lines(wide_cells())
  expect_refusal(read_written(c(lines, "s11,3.5,0.41,0.4")), "ragged", "7 columns.*line 6 has 4")
  expect_refusal(read_written(sub("30.1", "30,1", lines)), "ragged", "line 3 has 8")
  expect_refusal(read_written(chartr(".", ",", lines)), "ragged")
})

test_that("samples may be in columns, with rows for other variables", {
  result <- expect_file_curves(read_written(tall_cells()))
  expect_identical(result$df$sample, file_samples)
  expect_identical(result$curves$names$xlab, "Wavelength (nm)")
  expect_file_curves(read_written(tall_cells(c("nm", 101, 102, 105, 107))))
  expect_file_curves(read_written(tall_cells(c("", "beef", "pork", "lamb", "veal"))[c(1, 6:2), ]))
  expect_identical(expect_file_curves(read_written(t(wide_cells())))$df$fat, file_fat)
})

test_that("a layout that could go either way is refused until it is given", {
  cells <- tall_cells(c("time", 10, 20, 30, 40))
  expect_refusal(read_written(cells), "ambiguous", "`layout`")
  expect_file_curves(read_written(cells, layout = "columns"))
  expect_file_curves(read_written(cells, layout = "rows"), 1:4 * 10, t(file_values))
  coded <- t(wide_cells(paste0("nir_", file_grid)))
  coded[1, -1] <- c(1005, 1018, 1020, 1031)
  expect_refusal(read_written(coded), "ambiguous", "`layout`")
  expect_file_curves(read_written(coded, layout = "columns"))
  one_sample <- rbind(long_cells()[1, ], cbind(1025, file_grid, file_values[1, ]))
  expect_refusal(read_written(one_sample), "ambiguous", "`layout`")
  doses <- rbind(c("dose", paste0("V", 1:5)), cbind(c(0, 5, 10, 15), file_values))
  expect_refusal(read_written(doses), "ambiguous", "`layout`")
})

test_that("a first row of data is never taken for the grid", {
  rising <- t(apply(file_values, 1, sort))
  expect_refusal(read_written(rising), "ambiguous", "`header = TRUE`.*`argvals`")
  expect_file_curves(read_written(rising, argvals = file_grid), values = rising)
  expect_file_curves(read_written(cbind(file_samples, file_values), header = FALSE), 1:5 + 0)
  expect_file_curves(read_written(tall_cells()[-1, ], layout = "columns"))
  expect_file_curves(read_written(rbind(file_grid, file_values)))
  expect_refusal(read_written(file_values, argvals = 1:3), "grid", "3 points.*5 columns")
})

test_that("columns that may or may not belong to the curves must be chosen", {
  for (labels in list(c(900, 902, "9O4", 906, 908), c("Abs 900", 902, 904, 906, 908))) {
    expect_refusal(read_written(wide_cells(labels)), "ambiguous", "`columns`")
    expect_file_curves(read_written(wide_cells(labels), columns = 3:7, argvals = file_grid))
  }
  numbered <- rbind(c(0, file_grid), cbind(c(4, 1, 3, 2), file_values))
  expect_refusal(read_written(numbered), "ambiguous", "column \"0\"")
  expect_file_curves(read_written(numbered, columns = as.character(file_grid)))
  expect_refusal(read_written(numbered, columns = 2:9), "argument", "columns 7, 8, 9")

  pairs <- tall_cells()[, c(1, 2, 1, 3, 1, 4, 1, 5)]
  expect_refusal(read_written(pairs), "ambiguous", "again in columns 3, 5, 7")
  expect_file_curves(read_written(pairs, columns = c(1, 2, 4, 6, 8)))
})

test_that("the long layout is read in any order of rows and columns", {
  cells <- cbind(long_cells(), c("fat", rep(file_fat, 5)))
  expect_identical(expect_file_curves(read_written(cells[, 4:1]))$df$fat, file_fat)
  expect_file_curves(read_written(cells[c(1, 1 + order(rep(1:4, 5), -(1:20))), ]))
  expect_file_curves(read_written(long_cells(c("probe", "name2", "value"))))
  expect_file_curves(read_written(cells[-7, ]), values = replace(file_values, 6, NA))
  expect_file_curves(read_written(cells[-1, ], layout = "long", columns = 1:3))
})

test_that("a long file with two values or two scans for a sample needs `columns`", {
  cells <- cbind(long_cells(), c("error", 1:20 / 1000))
  expect_refusal(read_written(cells), "ambiguous", "`columns`")
  chosen <- c("sample", "wavelength", "absorbance")
  expect_file_curves(with_message(read_written(cells, columns = chosen), "skipped", "`error`"))
  twice <- rbind(long_cells(), cbind("s1", file_grid, 0.5))
  expect_refusal(read_written(twice), "ambiguous", "same grid point again in lines 22, 23")
  overlap <- rbind(long_cells(), cbind(file_samples, 908, file_values[, 5] + 0.5))
  result <- with_message(read_written(overlap), "repeated_grid", "908")
  expect_equal(unname(result$curves$data[, 5]), file_values[, 5] + 0.25)
})

test_that("a folder gives a sample for each file, in natural order", {
  folder <- withr::local_tempdir()
  paths <- file.path(folder, paste0(file_samples, ".txt"))
  pairs <- lapply(2:5, function(j) tall_cells()[-1, c(1, j)])
  writeLines(as_lines(pairs[[1]]), paths[1])
  writeLines(c("Date: today", "Points\t5", "nm\tAbs", as_lines(pairs[[2]], "\t")), paths[2])
  writeLines(chartr(".", ",", as_lines(pairs[[3]][5:1, ], ";")), paths[3])
  writeLines(c("##TITLE=last sample", as_lines(pairs[[4]], "  ")), paths[4])
  expect_identical(expect_file_curves(read_curves(folder))$df$sample, file_samples)
  expect_file_curves(read_curves(paths[c(4, 1)]), values = file_values[c(4, 1), ])

  writeLines(as_lines(pairs[[4]][-1, ]), paths[4])
  expect_refusal(read_curves(folder), "grid", "s10.txt.*4 points from 902 to 908.*s1.txt")
  writeLines(as_lines(tall_cells()), paths[4])
  expect_refusal(read_curves(folder), "ambiguous", "s10.txt.*one curve")
  expect_refusal(read_curves(withr::local_tempdir()), "file", "no file that ends in")
})

test_that("a workbook is read to full precision, from its sheet of numbers or a named one", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  values <- structure(file_values + 1e-12, dimnames = list(NULL, file_grid))
  frame <- data.frame(
    sample = file_samples, day = as.Date("2024-03-01"), values, check.names = FALSE
  )
  openxlsx::write.xlsx(list(NIR = frame), path, startRow = 3, startCol = 2)
  result <- read_curves(path)
  expect_equal(unname(result$curves$data), unname(values), tolerance = 1e-14)
  expect_identical(result$df$day, rep("2024-03-01", 4))

  notes <- data.frame(by = "lab 2", on = "2024-03-01")
  openxlsx::write.xlsx(list(Notes = notes, NIR = frame), path, overwrite = TRUE)
  expect_identical(read_curves(path), result)

  as_text <- data.frame(nm = "1100", value = "0,52")
  openxlsx::write.xlsx(list(Text = as_text, NIR = frame), path, overwrite = TRUE)
  expect_refusal(read_curves(path), "ambiguous", "\"Text\", \"NIR\".*`sheet`")
  expect_identical(read_curves(path, sheet = "NIR"), result)
  expect_identical(read_curves(path, sheet = 2), result)
})

test_that("files without a table, and bad arguments, are refused", {
  expect_refusal(read_curves(tempfile()), "file", "does not exist")
  expect_refusal(read_curves(1), "argument", "`file`")
  expect_refusal(read_written(raw()), "file", "no table")
  expect_refusal(read_written(c("Export failed", "Try again")), "file", "no table")
  expect_refusal(read_written(as.raw(1:100)), "file", "neither text nor")
  expect_refusal(read_written(wide_cells()[1, , drop = FALSE]), "file", "no data")
  expect_refusal(read_written(wide_cells(), sep = "ab"), "argument", "`sep`")
  expect_refusal(read_written(wide_cells(), encoding = "no such"), "argument", "`encoding`")
})

test_that("a faulty first row is reported, not skipped as a title", {
  long <- long_cells()
  long[2, 3] <- "about 0.4"
  expect_refusal(read_written(long), "not_a_number", "line 2, column 3")
  pair <- tall_cells()[, 1:2]
  pair[2, 2] <- "#DIV/0!"
  expect_refusal(read_written(pair), "not_a_number", "line 2, column 2")
  wide <- wide_cells(paste0("X", file_grid))
  wide[2, -1] <- "NA"
  expect_file_curves(read_written(wide), values = rbind(NA, file_values[-1, ]))
})

test_that("a channel whose name is damaged is not moved to the other columns", {
  for (label in c("", "NaN", "#REF!")) {
    expect_refusal(read_written(wide_cells(c(label, file_grid[-1]))), "ambiguous", "`columns`")
    expect_refusal(read_written(wide_cells(c(file_grid[-5], label))), "ambiguous", "`columns`")
  }
  expect_file_curves(read_written(wide_cells(c("\uff19\uff10\uff10", file_grid[-1]))))
})

test_that("a named grid may be in any column, beside remarks", {
  expect_file_curves(read_written(tall_cells(c("\u03bb", file_samples))[, c(2:5, 1)]))
  cells <- cbind(tall_cells(), c("Remarks", "", "checked", "", "", ""))
  expect_file_curves(with_message(read_written(cells), "skipped", "`Remarks`"))
  expect_file_curves(read_written(append(as_lines(long_cells()), ",-,-", 1)))
})

test_that("the header of a second export is not read as a curve", {
  cells <- wide_cells()
  expect_file_curves(with_message(read_written(cells[c(1:3, 1, 4:5), ]), "skipped", "line 4"))
  pasted <- rbind(cells, wide_cells(file_grid + 50))
  expect_refusal(read_written(pasted), "ambiguous", "another table.*line 6")
})

test_that("an instrument's details around one curve are not part of it", {
  grid <- 400:439 + 0
  values <- round(sin(grid / 9), 4)
  pairs <- paste(grid, values, sep = ",")
  exports <- list(
    c("TITLE,x", "FIRSTX,400", "NPOINTS,40", "XYDATA", pairs, "[Comments]", "Scans,4"),
    c("New data set,First run", "cm-1,%T", pairs),
    c("#Wave,,#Intensity", pairs)
  )
  for (lines in exports) {
    result <- expect_file_curves(suppressMessages(read_written(lines)), grid, t(values))
    expect_named(result$df, "sample")
  }
})

test_that("an infinite grid point is refused by name, in every layout", {
  for (point in c("Inf", "-Inf", "1e999")) {
    spoiled <- function(cells) replace(cells, cells == "904", point)
    expect_refusal(read_written(spoiled(tall_cells())), "ambiguous", point)
    expect_refusal(read_written(spoiled(wide_cells())), "ambiguous", point)
    expect_refusal(read_written(spoiled(long_cells())), "file", "lines 10, 11, 12, 13")
  }
})
