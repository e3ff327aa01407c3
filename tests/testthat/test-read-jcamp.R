jcamp_encodings <- c("plain", "packed", "squeezed", "differences", "repeats", "pairs")
peak_lines <- c("##TITLE= peaks", "##PEAK TABLE= (XY..XY)", "41,520 43,1000", "##END=")

test_that("every encoding gives the scaled curve, under its title and units", {
  for (encoding in jcamp_encodings) {
    result <- expect_jcamp_curves(expect_silent(read_written(jcamp_lines(encoding))))
    expect_identical(result$df, data.frame(sample = "leaf", row.names = "leaf"))
    expect_identical(result$curves$names, list(main = "leaf", xlab = "1/CM", ylab = "ABSORBANCE"))
  }
})

test_that("text encodings, line ends, letter case and decimal commas make no difference", {
  lines <- jcamp_lines("repeats")
  expect_jcamp_curves(read_written(encode_lines(c("\ufeff", lines), "UTF-16LE", "\r")))
  expect_jcamp_curves(read_written(sub("^##(.*)=", " ##\\L\\1 =", lines, perl = TRUE)))
  x <- c(400.5, 402, 403.5, 405)
  y <- c(0.31, 0.35, 0.42, 1.5)
  for (form in c("##XYDATA=(X++(Y..Y))", "##XYPOINTS=(XY..XY)")) {
    lines <- c("##FIRSTX=400.5", "##LASTX=405", "##NPOINTS=4", form, sprintf("%.1f %.2E", x, y))
    expect_file_curves(read_written(chartr(".", ",", c(lines, "##END="))), x, t(y))
  }
})

test_that("an x for every y may be uneven, and a question mark is a missing value", {
  lines <- c("##FIRSTX=1", "##LASTX=9", "##NPOINTS=3", "##XYDATA=(X++(Y..Y))", "1 4", "2 ?", "9 6")
  expect_file_curves(read_written(c(lines, "##END=")), c(1, 2, 9), t(c(4, NA, 6)))
})

test_that("linked or joined blocks give a curve each", {
  a <- jcamp_lines("pairs", title = "a")
  b <- jcamp_lines("repeats", 2 * rev(jcamp_counts), rev(jcamp_grid), "b", "COUNTS")
  for (lines in list(jcamp_link(a, b), c(a, b))) {
    result <- with_message(read_written(lines), "units", "ABSORBANCE \\(a\\); COUNTS \\(b\\)")
    expect_jcamp_curves(result, outer(1:2, jcamp_counts))
    expect_identical(result$df$sample, c("a", "b"))
    expect_identical(result$df$units, c("ABSORBANCE", "COUNTS"))
  }
  expect_jcamp_curves(with_message(read_written(jcamp_link(peak_lines, a)), "skipped", "peak"))

  lines <- jcamp_link(a, jcamp_lines(x = jcamp_grid + 10, title = "shifted"))
  expect_refusal(read_written(lines), "grid", "block 2 has 30 points from 1152.*`sheet = 1`")
  expect_jcamp_curves(read_written(lines, sheet = 1))
  expect_jcamp_curves(read_written(lines, sheet = "a"))
  expect_refusal(read_written(lines, sheet = 3), "argument", "up to 2")
})

test_that("a folder of JCAMP-DX files keeps the titles beside the names of the files", {
  folder <- withr::local_tempdir()
  writeLines(jcamp_lines(), file.path(folder, "s1.JDX"))
  writeLines(c(jcamp_lines(title = "a"), jcamp_lines(title = "b")), file.path(folder, "s2.dx"))
  result <- expect_jcamp_curves(read_curves(folder), t(replicate(3, jcamp_counts)))
  expect_identical(result$df$sample, c("s1", "s2_1", "s2_2"))
  expect_identical(result$df$title, c("leaf", "a", "b"))
  expect_identical(result$curves$names$ylab, "ABSORBANCE")
})

test_that("the format's checks are enforced, and a failure names the line", {
  refuses <- function(lines, cause) expect_refusal(read_written(lines), "jcamp", cause)
  lines <- jcamp_lines("differences")
  refuses(sub("D10P", "D10Q", lines), "line 12, the y check fails")
  refuses(sub("NPOINTS= 30", "NPOINTS= 31", lines), "line 14.*30 points, but NPOINTS is 31")
  refuses(sub("NPOINTS= 30", "NPOINTS= 20", lines), "line 13.*more values than NPOINTS")
  refuses(jcamp_lines()[c(1:11, 13, 12, 14:15)], "line 12, the x check fails")
  refuses(sub("417", "4!7", jcamp_lines()), "line 11, no number can be read at '!'")
  refuses(sub("0.001", "small", lines), "line 6, YFACTOR is not a number")
  refuses(lines[-7], "FIRSTX is missing")
  refuses(lines[-15], "without ##END=")
  refuses(sub("BLOCKS= 1", "BLOCKS= 3", jcamp_link(lines)), "BLOCKS is 3")
  huge <- sub("NPOINTS= 30", "NPOINTS= 1e12", sub("D10P", "D10Ps9999999999", lines))
  expect_refusal(read_written(huge), "size", "line 11.*10 million")
})

test_that("what is no curve is refused by name", {
  expect_refusal(read_written(peak_lines), "no_curve", "a peak table")
  masses <- append(jcamp_lines("pairs"), "##DATA TYPE= MASS SPECTRUM", 1)
  expect_refusal(read_written(masses), "no_curve", "a peak table")
  expect_refusal(read_written(c("##TITLE=", "##NTUPLES= NMR", "##END=")), "no_curve", "NTUPLES")
  expect_refusal(read_written(jcamp_lines()[c(1:9, 15)]), "no_curve", "no XYDATA")
})

test_that("a truncated file is an error, and a garbled one raises nothing but the package's own", {
  withr::local_seed(1)
  for (encoding in jcamp_encodings) {
    bytes <- encode_lines(jcamp_lines(encoding), "UTF-8")
    for (end in sample(length(bytes) - 3, 15)) {
      expect_error(suppressMessages(read_written(bytes[1:end])), class = "fplm_error")
      garbled <- replace(bytes, sample(length(bytes), 2), as.raw(sample(0:255, 2)))
      outcome <- tryCatch(suppressMessages(read_written(garbled))$curves, error = identity)
      expect_true(inherits(outcome, c("fplm_curves", "fplm_error")))
      expect_false(inherits(outcome, "fplm_error_internal"))
    }
  }
})

test_that("Lancashire's public test files give the values that they declare", {
  folder <- Sys.getenv("FPLMBAYES_JCAMP_FILES")
  skip_if_not(dir.exists(folder), "FPLMBAYES_JCAMP_FILES names no folder of the public files")
  read <- function(name) read_curves(file.path(folder, paste0(name, ".jdx")))$curves
  known <- list(
    fixdec1 = c(66.9171, 62.991), pacdec1 = c(101.24, 99.9967), dupdec1 = c(78.58, 65.4117),
    dupinc1 = c(0.1626, 0.374455), o02 = c(-1.26741, 32.9358)
  )
  for (name in c(names(known), "jtpolys", "jtpolysd", "dupinc2", "fixinc2", "xyinc1")) {
    lines <- readLines(file.path(folder, paste0(name, ".jdx")), warn = FALSE)
    declared <- function(label) as.double(sub(".*=", "", grep(label, lines, value = TRUE)))
    curves <- read(name)
    order <- order(curves$argvals, decreasing = declared("#FIRSTX") > declared("#LASTX"))
    y <- unname(curves$data[1, order])
    expect_length(y, declared("#NPOINTS"))
    expect_equal(curves$rangeval, range(declared("#FIRSTX"), declared("#LASTX")))
    expect_equal(y[1], declared("#FIRSTY"), tolerance = 0.002)
    if (name %in% names(known)) {
      expect_equal(c(y[length(y)], mean(y)), known[[name]], tolerance = 1e-5)
    }
  }
  for (name in c("o03", "o04", "o05")) {
    expect_identical(unname(read(name)$data), unname(read("o02")$data))
  }
  expect_identical(dim(read("blckpac1")), c(5L, 176L))
  expect_refusal(read("pktab1"), "no_curve", "peak table")
})

test_that("a table that disagrees with FIRSTY is an error, unless that is only written loosely", {
  with_first <- function(value) append(jcamp_lines(), paste("##FIRSTY=", value), 5L)
  for (value in c(0.41, 0.4, 410, 0, jcamp_counts[30L] / 1000)) {
    expect_jcamp_curves(read_written(with_first(value)))
  }
  expect_refusal(read_written(with_first(0.41)[-7L]), "jcamp", "line 6, FIRSTY is 0.41.*410")
  expect_refusal(read_written(with_first(4.1)), "jcamp", "FIRSTY")
})
