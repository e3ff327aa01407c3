# One scan, as instruments write it among their settings.
scan_grid <- seq(500, 522, by = 2)
scan_values <- c(0.31, 0.35, 0.42, 0.4, 0.38, 0.47, 0.52, 0.5, 0.44, 0.41, 0.39, 0.36)
scan_lines <- paste(scan_grid, scan_values, sep = ",")
scan_settings <- c("Mode:,quick", "Fit A:,-1.5,0.02,-0.001,7", "Range,500,522", "Part 1", "Gain:,8")

expect_scan <- function(result, name = NULL) {
  expect_file_curves(result, scan_grid, t(scan_values))
  if (!is.null(name)) expect_match(result$df$sample, name)
  expect_named(result$df, "sample")
}

# The lines with other separators, and padded as a spreadsheet saves them.
in_every_dialect <- function(lines) {
  n_commas <- lengths(strsplit(lines, ",")) - 1
  padded <- paste0(lines, strrep(",", max(n_commas) - pmax(n_commas, 0)))
  list(lines, padded, chartr(",", "\t", lines), chartr(",.", ";,", padded))
}

test_that("a setting above the table is not the sample's name", {
  tops <- list(
    c("TITLE,", "MAXY,0.52", "MINY,0.31", "XYDATA"), "Wavelength step,2", scan_settings,
    c("Date,today", "Lamp,on", "Operator,Ann"), c(paste0("Key", 1:60, ",", 1:60), ">>>Begin<<<")
  )
  for (top in tops) {
    for (lines in in_every_dialect(c(top, scan_lines))) {
      expect_scan(read_written(lines), "^file")
    }
    expect_scan(read_written(c(top, "Wavelength,101", scan_lines)), "^101$")
  }
  expect_scan(read_written(chartr(",", " ", c("A leaf in the sun", scan_lines))))
  expect_scan(read_written(chartr(",", " ", c("Wavelength (nm),leaf", scan_lines))), "leaf")
})

test_that("notes below the table are skipped, whatever numbers they hold", {
  notes <- list(
    c("", "leaf,", "Run on: bench two", "Speed (nm/min),600", "End of report"), scan_settings,
    c("", paste0("Key", 1:60, ",", 1:60)), c("Peaks", "nm,Abs", "504,0.42", "512,0.52")
  )
  for (below in notes) {
    for (lines in in_every_dialect(c("leaf,", "Wavelength (nm),Abs", scan_lines, below))) {
      expect_scan(with_message(read_written(lines), "skipped", "below the table"), "^file")
    }
  }
  for (lines in in_every_dialect(c(scan_settings, as_lines(wide_cells()), "", "Speed,600"))) {
    expect_file_curves(with_message(read_written(lines), "skipped", "line 12"))
  }
})

test_that("damaged data are not taken for notes", {
  expect_refusal(read_written(c(scan_lines, "", scan_lines)), "ambiguous", "again in line 14")
  expect_refusal(read_written(c(scan_lines, "524")), "ragged", "line 13")
  expect_refusal(read_written(append(scan_lines, "lamp changed", 10)), "ragged", "line 11")
  expect_refusal(read_written(append(scan_lines, "lamp changed", 2)), "ragged", "line 3")
  expect_refusal(read_written(c(scan_lines, "524,OVER")), "not_a_number", "line 13")
  cells <- wide_cells()
  cells[-1, 1] <- paste0("T=", 1:4)
  cells[c(2, 5), -1] <- ""
  expect_file_curves(read_written(cells), values = rbind(NA, file_values[2:3, ], NA))
  lines <- as_lines(tall_cells())
  fat <- paste0("fat:,", toString(file_fat))
  for (place in c(1, 6)) {
    expect_identical(expect_file_curves(read_written(append(lines, fat, place)))$df$fat, file_fat)
  }
})

test_that("a scan of several quantities gives the absorbance, or asks which one", {
  table <- paste(scan_grid, 9000 + scan_grid^2 %% 17, 40 + scan_grid %% 7, scan_values, sep = ",")
  lines <- c("/*** export ***/", "name= leaf", "temps= 21.5, 3.2, 4.1, 21.6, 3.3", "data= ")
  for (lines in list(c(lines, chartr(",", " ", table)), c(scan_settings[1:2], table))) {
    expect_refusal(read_written(lines), "ambiguous", "`columns = c\\(1, 4\\)`")
    expect_scan(read_written(lines, columns = c(1, 4)))
  }
  folder <- withr::local_tempdir()
  for (lines in in_every_dialect(c(scan_settings, "nm,Reference,Target,Absorbance", table))) {
    writeLines(lines, file.path(folder, "scan.csv"))
    expect_scan(with_message(read_curves(folder), "skipped", "\"Reference\", \"Target\""), "scan")
    expect_scan(read_curves(folder, columns = c("nm", "Absorbance")), "scan")
  }
})

test_that("rows of types and other words under the names are skipped", {
  lines <- as_lines(wide_cells(paste0("spectrum_", file_grid)))
  types <- c(paste0("unicode", strrep(",float64", 6)), paste0("meta,class", strrep(",", 5)))
  for (under in list(types[1], types)) {
    for (variant in in_every_dialect(c("rows,4", append(lines, under, 1)))) {
      expect_identical(expect_file_curves(expect_silent(read_written(variant)))$df$fat, file_fat)
    }
  }
  cells <- rbind(c("", "", file_grid), c("id", "fat", rep("Reflectance", 5)), wide_cells()[-1, ])
  result <- expect_file_curves(with_message(read_written(cells), "skipped", "line 2"))
  expect_named(result$df, c("id", "fat"))
})

test_that("a row of classes under the samples' names is a variable", {
  result <- read_written(append(as_lines(tall_cells()), "kind,oak,oak,ash,ash", 1))
  expect_identical(expect_file_curves(result)$df$sample, file_samples)
  expect_identical(result$df$kind, c("oak", "oak", "ash", "ash"))
})

test_that("a second axis is not a curve, in rows or in columns", {
  samples <- cbind(file_samples, file_values, deparse.level = 0)
  nm <- c("Sample / nm", file_grid)
  axes <- list(c("Sample / cm-1", round(1e7 / file_grid, 1)), c("Pixel", 0:4))
  for (other in axes) {
    cells <- rbind(nm, other, samples)
    for (result in list(cells, t(cells))) {
      result <- expect_file_curves(with_message(read_written(result), "skipped", "other units"))
      expect_identical(result$df$sample, file_samples)
      expect_identical(result$curves$names$xlab, "Sample / nm")
    }
  }
  numbered <- rbind(nm, axes[[1]], cbind(1:4, file_values))
  expect_file_curves(with_message(read_written(numbered), "skipped", "line 2"))
  pixels_first <- rbind(axes[[2]], nm, samples)
  expect_file_curves(with_message(read_written(pixels_first), "skipped", "line 1"))
  expect_file_curves(read_written(t(pixels_first)))

  straight <- rbind(1:5 * 100, file_values)
  cells <- rbind(c("sample", file_grid), cbind(c("10 ppm", file_samples), straight))
  expect_file_curves(read_written(cells), values = straight)
  expect_file_curves(read_written(t(cells), layout = "columns"), values = straight)
})

test_that("the positions of a map go to `df`", {
  for (step in c(1.5, 1)) {
    positions <- data.frame(x = step * c(-1, -1, 1, 1), y = step * c(-1, 1, -1, 1))
    for (labels in list(c("", ""), c("x", "y"))) {
      cells <- rbind(c(labels, file_grid), cbind(as.matrix(positions), file_values))
      expect_identical(expect_file_curves(read_written(as_lines(cells, "\t")))$df, positions)
    }
  }
  line <- rbind(c("", file_grid), cbind(c(7.5, 1.5, 3.5, 2.5), file_values))
  expect_identical(expect_file_curves(read_written(line))$df$x, c(7.5, 1.5, 3.5, 2.5))
  expect_refusal(read_written(rbind(c("", file_grid[-1]), file_values)), "ambiguous", "`columns`")
})

test_that("numbered rows under numbered channels are samples, if other columns show it", {
  pandas <- rbind(c("", "Brix", 0:4), cbind(0:3, file_fat, file_values))
  expect_identical(expect_file_curves(read_written(pandas), 0:4 + 0)$df$Brix, file_fat)
  for (ids in list(7001:7004, 1:4 * 10)) {
    cells <- rbind(c("ident", "species", 400:404), cbind(ids, "oak", file_values))
    expect_file_curves(read_written(cells), 400:404 + 0)
  }
  cells <- rbind(c("lab_no", 400:404), cbind(7001:7004, file_values))
  expect_file_curves(read_written(cells), 400:404 + 0)
  values <- file_values[, rep(1:5, 8)]
  cells <- rbind(c("plot", 400:439), cbind(7001:7004, values))
  expect_file_curves(read_written(cells), 400:439 + 0, values)
})

test_that("samples with a title and a grid each are read under their titles", {
  cells <- tall_cells(c("nm", rep("Abs", 4)))[, c(1, 2, 1, 3, 1, 4, 1, 5)]
  cells <- rbind(c(rbind(file_samples, "")), cells)
  result <- expect_file_curves(read_written(paste0(as_lines(cells), ",")))
  expect_identical(result$df$sample, file_samples)
  cells[-(1:2), 3] <- file_grid + 1
  expect_refusal(read_written(cells), "grid", "different grids.*`columns`")
  expect_file_curves(read_written(cells, columns = 3:4), file_grid + 1, t(file_values[2, ]))
})

test_that("ids stay as they were typed, and measurements stay numbers", {
  typed <- list(
    c("1.1", "1.2", "1.10", "2"), c("1E1", "1E2", "2E1", "3"), c("99999", "100000", "7", "8")
  )
  for (ids in typed) {
    for (name in c("ID", "Sample name", "")) {
      cells <- replace(wide_cells(), 1:5, c(name, ids))
      found <- expect_file_curves(read_written(cells))
      expect_identical(found$df[[1L]], ids)
      expect_identical(rownames(found$curves$data), ids)
    }
    long <- replace(long_cells(), 2:21, ids)
    expect_identical(read_written(long)$df$sample, ids)
    expect_identical(read_written(replace(wide_cells(), 6:10, c("lab_id", ids)))$df$lab_id, ids)
  }
  expect_identical(
    read_written(replace(wide_cells(), 1:5, c("Muster", typed[[1L]])))$df[[1L]], typed[[1L]]
  )
  expect_identical(read_written(replace(wide_cells(), 2:5, 11:14))$df$sample, c(11, 12, 13, 14))
  for (name in c("refractive index", "NO", "iodine number")) {
    cells <- replace(wide_cells(), 6:10, c(name, "1.30", "1.3", "1.50", "2.0"))
    expect_identical(read_written(cells)$df[[2L]], c(1.3, 1.3, 1.5, 2))
  }
})

test_that("a bad first cell of the grid loses neither its row nor the header", {
  lines <- as_lines(tall_cells(c("Wavenumber", "Absorbance", 2:4))[, 1:2], "\t")
  for (cell in c("#REF!", "#N/A", "")) {
    expect_refusal(read_written(sub("^900", cell, lines)), "ambiguous", "line 2")
  }
  expect_identical(read_written(append(lines, "fat\t12.5", 1L))$df$fat, 12.5)
})

test_that("pixels beyond the axis are skipped, and a second axis is no sample", {
  shift <- c("", "", 176.04, 190.2, 191.8, 230.5, 231, "")
  cells <- cbind(c("Pixel", 0:7), c("Raman Shift", shift), c("Counts", 2, 4, file_values[1L, ], 6))
  for (columns in list(NULL, c("Raman Shift", "Counts"))) {
    found <- with_message(read_written(cells, columns = columns), "skipped", "lines 2, 3, 9")
    expect_file_curves(found, as.double(shift[3:7]), file_values[1L, , drop = FALSE])
    expect_named(found$df, "sample")
  }
  cells <- cbind(tall_cells()[, 1:2], c("Raman_Shift", -1123, 92, 1125, 2011, 2100))
  found <- with_message(read_written(cells), "skipped", "Raman_Shift")
  expect_file_curves(found, values = file_values[1L, , drop = FALSE])
})

test_that("numbered samples with a gap are no grid, and a rounded second axis is no sample", {
  values <- file_values[c(1:4, 4:1), ]
  cells <- rbind(c("Wavelength (nm)", file_grid), cbind(paste0("K", c(1:7, 9)), values))
  expect_file_curves(read_written(cells), values = values)
  labels <- c("1.5% GLU a", "1.5% GLU b", "3% GLU a", "3% GLU b")
  for (corner in list(c("nm", "cm-1"), c("", ""))) {
    top <- cbind(corner, rbind(file_grid, signif(1e7 / file_grid, 3L)))
    lines <- as_lines(rbind(top, cbind(labels, file_values)), ";")
    found <- expect_file_curves(with_message(read_written(lines), "skipped", "line 2"))
    expect_identical(rownames(found$curves$data), labels)
  }
})

test_that("a map in long form keeps its positions, and Orange's rows of types are skipped", {
  places <- list(X = c(1.5, 3.5, 1.5, 3.5), Y = c(0, 0, 5, 5))
  rows <- paste(
    rep(places$X, each = 5L), rep(places$Y, each = 5L), file_grid, t(file_values), sep = "\t"
  )
  for (sep in c("\t", "\t\t")) {
    header <- paste(c("#X", "#Y", "#Wave", "#Intensity"), collapse = sep)
    found <- expect_file_curves(read_written(c(header, rows)))
    expect_identical(unname(as.list(found$df)), unname(places))
    expect_file_curves(read_written(c("A title", header, rows)))
    mistyped <- c(header, replace(rows, 2L, sub("1.5", "#REF!", rows[2L])))
    expect_warning(read_written(mistyped), "line 3", class = "fplm_warning_stray")
  }
  for (flags in list("class", "meta,class,,,,,", NULL)) {
    lines <- append(as_lines(wide_cells()), c("s,c,c,c,c,c,c", flags), 1L)
    expect_identical(read_written(lines), read_written(wide_cells()))
  }
})

test_that("spaces and apostrophes may separate thousands", {
  for (mark in c(" ", "\u00a0", "\u202f", "'")) {
    grid <- paste0("4", mark, file_grid, ",5")
    counts <- paste0(1:5, mark, "250,25")
    found <- read_written(c("Wavenumber\tCounts", paste(grid, counts, sep = "\t")))
    expect_file_curves(found, 4000.5 + file_grid, t(1000 * 1:5 + 250.25))
  }
  spaced <- read_written(paste0(file_grid, ",5 ", 121:125, ",25"))
  expect_file_curves(spaced, file_grid + 0.5, t(121:125 + 0.25))
})

test_that("Agilent's ASP is read, and blocks of spectra and ENVI are refused by name", {
  asp <- as.character(c(5, 908, 900, 1, 2, 4, rev(file_values[1L, ])))
  expect_file_curves(read_written(asp), values = file_values[1L, , drop = FALSE])
  block <- function(i) c("[Header]", paste("Title =", i), paste0(file_grid, "\t", file_values[i, ]))
  expect_refusal(read_written(c(block(1L), block(2L))), "ambiguous", "in blocks.*line 10")
  expect_refusal(read_written(c("ENVI", "wavelength = {", "1, 2, 3}")), "unsupported", "ENVI")
  path <- withr::local_tempfile(fileext = ".sli")
  writeBin(c(file_values), path)
  expect_refusal(read_curves(path), "binary", "ENVI")
})

test_that("an error value in a workbook is the error that it is in text", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  # openxlsx writes NaN as #NUM!, and NA as #N/A.
  write <- function(value) {
    table <- setNames(data.frame(replace(file_values, 7L, value)), file_grid)
    openxlsx::write.xlsx(list(notes = "none", scans = table), path, keepNA = TRUE)
  }
  write(NaN)
  expect_refusal(read_curves(path), "not_a_number", "line 4, column 2 has \"#NUM!\"")
  expect_file_curves(read_curves(path, na = "#NUM!"), values = replace(file_values, 7L, NA))
  write(NA)
  expect_file_curves(read_curves(path), values = replace(file_values, 7L, NA))
})
