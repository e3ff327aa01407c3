block_cells <- function(nir, raman) {
  values <- matrix(round(sin(seq_len(4 * length(c(nir, raman)))), 3), 4)
  rows <- cbind(file_samples, values[, seq_along(nir)], file_fat, values[, -seq_along(nir)])
  rbind(c("sample", nir, "fat", raman), rows)
}

test_that("a table with several blocks gives each under its name, on its own grid", {
  spellings <- list(
    c("nir:%s", "raman785:%s"), c("nir_%s", "raman785_%s"), c("nir %s nm", "raman785.%s")
  )
  for (spelling in spellings) {
    cells <- block_cells(sprintf(spelling[1], 900 + 1:10), sprintf(spelling[2], 12:1 + 0.5))
    expect_message(found <- read_written(cells), "blocks `nir`.*`raman785`")
    expect_named(found, c("df", "nir", "raman785"))
    expect_identical(
      found$df, data.frame(sample = file_samples, fat = file_fat, row.names = file_samples)
    )
    expect_identical(found$raman785$argvals, 1:12 + 0.5)
    expect_identical(c(found$raman785$data), as.double(cells[-1, 24:13]))
    expect_identical(rownames(found[c("s3", "s1"), ]$nir$data), c("s3", "s1"))
  }
  expect_match(printed(found), "nir: 4 curves on 10 .* raman785: 4 curves on 12")
  expect_named(read_written(cells, columns = 2:11), c("df", "curves"))
  expect_refusal(read_written(cells, argvals = 1:22), "ambiguous", "`columns`")
})

test_that("samples in columns that are numbered in two series are no blocks", {
  names <- c(paste0("ripe_", 1:10), paste0("green_", 1:10))
  cells <- rbind(c("nm", names), cbind(file_grid, matrix(1:100 / 7, 5)))
  expect_identical(rownames(read_written(cells)$curves$data), names)
})

scans <- function(ids, width) {
  as_curves(matrix(seq_along(ids), length(ids), width, dimnames = list(ids, NULL)))
}

test_that("blocks are paired by id, whatever their order, their repeats and their gaps", {
  blocks <- list(
    nir = scans(c("S1_1", "S1_2", "S2_1", "S3_1"), 3), raman = scans(c("s4", "s2", "s1"), 5)
  )
  lab <- data.frame(id = paste0("S", 4:1), fat = 4:1 * 10)
  said <- capture_messages(found <- join_curves(blocks, lab))
  expect_match(said, "no scan in `raman` of \"S3_1\"", all = FALSE)
  expect_identical(found$df$fat, c(10, 10, 20, 30, 40))
  expect_identical(unname(found$nir$data[, 1]), c(1, 2, 3, 4, NA))
  expect_identical(unname(found$raman$data[, 1]), c(3, 3, 2, NA, 1))
  expect_identical(group_codes(scan_groups(found[c("nir", "raman")])), c(1L, 1L, 2L, 3L, 4L))

  alone <- suppressMessages(join_curves(list(a = scans(c("p", "q"), 3), b = scans(c("Q", "p"), 2))))
  expect_identical(alone$b$data[, 1], c(p = 2, q = 1))
  expect_refusal(
    join_curves(list(a = blocks$nir, b = unname(blocks$raman$data)), lab), "join", "`b`"
  )
})

test_that("the blocks of one table are joined together", {
  read <- suppressMessages(read_written(block_cells(paste0("a:", 1:3), paste0("b:", 1:2))))
  found <- suppressMessages(join_curves(read, data.frame(id = c("s3", "s1"), protein = 1:2)))
  expect_identical(found$df$protein, 2:1)
  expect_identical(found$b$data, read$b$data[c("s1", "s3"), ])
})

test_that("a long table of visits gives irregular curves, which are joined and picked as others", {
  visits <- data.frame(
    patient = rep(c("p1", "p2", "p3", "p4"), c(2, 1, 3, 2)), sex = rep(c("f", "m"), c(3, 5)),
    age = c(10.2, 11.9, 9.4, 12.5, 10.1, 14.8, 9.9, 13.3), height = 130 + 1:8
  )
  cells <- rbind(names(visits), as.matrix(format(visits, trim = TRUE)))
  expect_message(found <- read_written(cells), "as irregular curves")
  expected <- with(visits, irregular_curves(patient, age, height))
  expect_identical(as.data.frame(irregular_curves(found)), as.data.frame(expected))
  expect_identical(found$df$sex, c("f", "f", "m", "m"))
  expect_identical(found$curves$names$xlab, "age")
  joined <- suppressMessages(
    join_curves(found, data.frame(id = c("p4", "p3"), adult = c(180, 170)))
  )
  expect_identical(as.data.frame(subset(joined, adult > 175)$curves), as.data.frame(expected["p4"]))
  cells[1, ] <- c("who", "sex", "when", "what")
  chosen <- suppressMessages(read_written(cells, layout = "long", columns = c(1, 3, 4)))
  expect_identical(as.data.frame(chosen$curves), as.data.frame(expected))
})
