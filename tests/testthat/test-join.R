named_scans <- function(names) {
  x <- tecator$absorp.fdata[seq_along(names), seq(1L, 100L, by = 4L)]
  rownames(x$data) <- names
  list(df = data.frame(sample = names, row.names = make.unique(names)), curves = x)
}

# The row of the table that each scan gets.
rows_given <- function(scans, ids, ...) {
  table <- data.frame(id = ids, row = seq_along(ids) + 0.5)
  suppressMessages(join_curves(named_scans(scans), table, ...))$df$row - 0.5
}

fat <- tecator$y$Fat[1:40]
scans <- named_scans(paste0("S", 1:40))
lab <- data.frame(fat = fat, id = paste0("S", 1:40))[order(paste0("S", 1:40)), ]

test_that("every scan gets its own sample's values, and the result goes into a formula", {
  joined <- expect_silent(join_curves(scans, lab))
  expect_identical(joined$df$fat, fat)
  expect_identical(joined$curves$data, scans$curves$data)
  expected <- fitted(coarse_fit(scans$curves, fat))
  fit <- coarse_fit(fat ~ curves, joined)
  expect_identical(fitted(fit), expected)
  expect_identical(predict_unwarned(fit, joined[3:4, ]), predict_unwarned(fit, joined)[3:4])
  expect_identical(join_curves(scans$curves, lab)$df$fat, fat)
  by_row_names <- data.frame(fat = lab$fat, row.names = lab$id)
  expect_identical(join_curves(scans, by_row_names)$df$fat, fat)
})

test_that("rows are taken of the table and the curves together", {
  joined <- join_curves(scans, lab)
  for (rows in list(c(9L, 2L), c("S9", "S2"), factor(c("S9", "S2")))) {
    for (part in list(joined[rows, ], joined[rows])) {
      expect_identical(part$df$fat, fat[c(9L, 2L)])
      expect_identical(part$curves$data, scans$curves$data[c(9L, 2L), ])
    }
  }
  expect_identical(rownames(subset(joined, fat > 30)$curves$data), paste0("S", which(fat > 30)))
  expect_named(joined[-1L, "fat"]$df, "fat")
  expect_identical(joined["df"], list(df = joined$df))
  expect_identical(scan_groups(list(joined[c(1L, 1L, 2L), ]$curves)), c("S1", "S1", "S2"))
  expect_output(print(joined), "40 curves.*34 more rows")
})

test_that("what laboratories type is matched, and reported", {
  ids <- c(" s1", "S 002", "S3.csv", "s04.SPA ", "S\u00a05")
  expect_identical(rows_given(paste0("S", 5:1), ids), c(5, 4, 3, 2, 1))
  expect_identical(rows_given(c("007", "100000", "12.txt"), c(12, 7, 1e5)), c(2, 3, 1))
  expect_identical(
    rows_given(c("1.5", "1.05", "1 2", "12"), c("12", "1 2", "1.05", "1.5")), c(4, 3, 2, 1)
  )
  expect_identical(rows_given(c("a1", "A1"), factor(c("A1", "a1"))), c(2, 1))
  table <- data.frame(id = c("s01", "S2", "S9", NA), fat = 1:4)
  messages <- capture_messages(joined <- join_curves(named_scans(c("S1", "S2", "S3")), table))
  expect_match(messages[1L], "1 scan loosely: \"S1\" to \"s01\"")
  expect_match(messages[2L], "1 scan with no row.*\"S3\"")
  expect_match(messages[3L], "2 rows of `table` with no scan: \"S9\"")
  expect_identical(attr(joined, "unmatched"), list(scans = "S3", rows = 3:4))
})

test_that("the scans of one sample share its values, and are left out together", {
  names <- c("S7_1", "S7-2", "S7 rep3", "S7 (4)", "S7.0", "s07_b", "S7", "S17_1", "S1_7", "S71")
  expect_identical(rows_given(names, c("S7", "S17", "S1")), c(rep(1, 7L), 2, 3))
  expect_identical(rows_given(c("W-01_1", "W-01_2", "W-02", "W-03"), c("W-2", "W-1")), c(2, 2, 1))

  # These curves are of different samples, so only their names can group them.
  sample <- rep(1:20, each = 2L)
  table <- data.frame(id = paste0("S", 1:20), fat = fat[1:20])
  joined <- with_message(
    join_curves(named_scans(paste0("S", sample, "_", 1:2)), table), "matched", "\"S1_2\" to \"S1\""
  )
  fit <- function(...) fplm_bayes(..., semimetric = "deriv2", n_iter = 200, chains = 1)
  labels <- function(...) suppressMessages(suppressWarnings(fit(...)))$nesting$holdout
  expect_identical(labels(fat ~ curves, joined), sample)
  expect_identical(labels(fat ~ curves, joined, subset = 3:40), sample[1:38])
  expect_identical(labels(log(joined[-(1:2), ]$curves[, 1:9]), joined$df$fat[-(1:2)]), sample[1:38])
  expect_identical(
    labels(fat ~ curves, joined, groups = rep(1:10, each = 4L)), rep(1:10, each = 4L)
  )
  in_training <- 1:40 %in% split_curves(joined, prop = 0.5, seed = 1)$train
  expect_identical(in_training[c(TRUE, FALSE)], in_training[c(FALSE, TRUE)])
})

test_that("no pair rests on a guess", {
  refused <- function(scans, ids, kind, cause) expect_refusal(rows_given(scans, ids), kind, cause)
  refused(c("1.1", "1.10", "2"), c(1.1, 2), "ambiguous", "\"1.1\", \"1.10\".*`colClasses`")
  expect_identical(rows_given(c("1.1", "1.10", "2"), c("1.10", "2")), c(1, 2))
  refused(c("007", "7", "8"), c("7", "8"), "ambiguous", "\"007\", \"7\"")
  refused(c("S7_1", "S7_2"), c("S7", "S7_1"), "ambiguous", "\"S7_2\" could be of the sample \"S7\"")
  refused(c("1.5", "2.5"), c(1.5, 2), "ambiguous", "\"2.5\"")
  for (again in c("S1", "s1 ")) {
    table <- data.frame(id = c("S1", "S2", again), kind = c("oat", "rye", "spelt"))
    expect_refusal(
      join_curves(named_scans(c("S1", "S2")), table), "conflict",
      "\"S1\" has two values of `kind`.*row 3"
    )
  }
  refused(c("S1", "S2"), c("A", "B"), "join", "\"S1\", \"S2\".*`by`")

  two <- named_scans(c("1", "2", "3"))
  table <- data.frame(no = 1:3, id = 3:1, fat = c(5.5, 6.5, 7.5))
  expect_refusal(join_curves(two, table), "ambiguous", "`no`, `id`.*`by`")
  expect_identical(join_curves(two, table, by = "id")$df$fat, c(7.5, 6.5, 5.5))
  two$df$title <- c("2", "3", "1")
  expect_identical(join_curves(two, table, by = c(title = "no"))$df$fat, c(6.5, 7.5, 5.5))
  expect_refusal(join_curves(two, table, by = "ID"), "argument", "`by`")
  expect_refusal(join_curves(unname(two$curves$data), table), "join", "no names")
})

test_that("rows of one id fill each other's gaps, and no column is lost", {
  table <- data.frame(id = c("S1", "S2", "s1"), fat = c(1, 2, NA), water = c(NA, 60, 70))
  x <- named_scans(c("S1", "S2"))
  x$df$fat <- c(8, 9)
  joined <- with_message(join_curves(x, table), "renamed", "`fat.scan`")
  expect_identical(as.list(joined$df[c("fat", "water", "fat.scan")]), list(
    fat = c(1, 2), water = c(70, 60), fat.scan = c(8, 9)
  ))
})

test_that("names in another order get a warning, wherever they stand", {
  fit <- function(...) suppressMessages(fplm_bayes(..., semimetric = "deriv2", seed = 1))
  warned <- function(code, cause) expect_warning(code, cause, class = "fplm_warning_row_order")
  merged <- replace(scans, "df", list(merge(scans$df, lab, by.x = "sample", by.y = "id")))
  warned(model <- fit(fat ~ curves, merged), "`sample`.*join_curves")
  warned(fit(merged, merged$df$fat), "`sample`")
  warned(predict(model, merged), "`sample`")
  mistyped <- setNames(lab$fat, replace(lab$id, 5L, "S1x"))
  warned(fit(scans$curves, mistyped), "`x` and `y`")
  covariates <- data.frame(water = tecator$y$Water[1:40], row.names = lab$id)
  warned(model <- fit(scans$curves, fat, covariates = covariates), "`covariates`")
  warned(predict_unwarned(model, scans$curves, covariates = covariates), "`covariates`")

  expect_false(is_reordered(as.character(1:5), as.character(c(1:2, 4:6))))
  numbered <- list(
    df = data.frame(fat = fat, run = 40:1), curves = named_scans(as.character(1:40))$curves
  )
  expect_silent(check_frame_order(numbered$df, rownames(numbered$curves$data)))
})

test_that("a factor picks curves by name, and bare curves in a formula go in both parts", {
  expect_identical(rownames(scans$curves[factor(c("S7", "S9", "S30"))]$data), c("S7", "S9", "S30"))
  expect_refusal(scans$curves[factor("S99")], "index", "S99")
  meat <- data.frame(fat = fat, water = tecator$y$Water[1:40], nir = I(scans$curves$data))
  fit <- function(formula) fplm_bayes(formula, meat, semimetric = "deriv2", n_iter = 1000, seed = 1)
  expect_identical(
    predict_unwarned(fit(fat ~ poly(water, 2) + nir), meat),
    predict_unwarned(fit(fat ~ poly(water, 2) + linear(nir) + smooth_by(nir)), meat)
  )
  expect_refusal(fit(fat ~ water), "formula", "no curves")
})

test_that("a date and time in a scan's name is left out, unless the ids have it", {
  stamped <- c(
    "soy1_20250312_101507", "soy1 2025-03-12T10-15-14.csv", "20250312-101521_soy2",
    "soy2_2_250312_101528", "soy3_12.03.2025 10.15", "soy3_20250312101540_1"
  )
  expect_identical(rows_given(stamped, paste0("soy", 3:1)), c(3, 3, 2, 2, 1, 1))
  table <- data.frame(id = "soy1", fat = 2)
  joined <- with_message(join_curves(named_scans(stamped[1:2]), table), "matched", "date and time")
  expect_identical(scan_groups(list(joined$curves)), c("soy1", "soy1"))
  expect_identical(rows_given(stamped[1L], c("soy1", "soy1_20250312"), by = "id"), 2)
  decimals <- paste0(c("1.1", "1.10"), "_20250312_101507")
  expect_refusal(rows_given(decimals, c(1.1, 2)), "ambiguous", "\"1.1\", \"1.10\"")
})

test_that("a column that counts the rows is not trusted, and an unusual one is named", {
  numbered <- named_scans(paste(1:3))
  table <- data.frame(X = 1:3, id = c("S3", "S1", "S2"), fat = c(30, 10, 20))
  expect_refusal(join_curves(numbered, table), "ambiguous", "`X`.*counts its rows.*`id`")
  expect_identical(expect_silent(join_curves(numbered, table, by = "X"))$df$fat, table$fat)
  expect_warning(join_curves(numbered, table[-2L]), "`X`", class = "fplm_warning_id_column")
  expect_silent(join_curves(numbered, data.frame(X = 1:3, id = 1:3, fat = table$fat)))
  tubes <- data.frame(tube = 3:1, fat = table$fat)
  with_message(join_curves(numbered, tubes), "id_column", "`tube`")
})

test_that("a table that was read with the wrong separator is told so", {
  two <- named_scans(c("S1", "S2"))
  european <- c("id;fat", "S1;4,8", "S2;5,1")
  for (by in list(NULL, "id")) {
    expect_refusal(join_curves(two, read.csv(text = european), by), "separator", "semicolons")
    tabs <- read.csv(text = chartr(";,", "\t.", european))
    expect_refusal(join_curves(two, tabs, by), "separator", "tabs")
    commas <- read.csv2(text = chartr(";,", ",.", european))
    expect_refusal(join_curves(two, commas, by), "separator", "commas")
  }
})

joined_with <- function(lines, names = c("S1", "S2", "S3"), ...) {
  path <- withr::local_tempfile(lines = lines)
  suppressMessages(join_curves(named_scans(names)$curves, path, ...))$df
}

test_that("a table is read from its path, whatever surrounds it", {
  body <- c("id,fat,site", "S3,7.25,north", "S1,n/a,south", "S2,5.5,north")
  expected <- data.frame(
    id = paste0("S", 1:3), fat = c(NA, 5.5, 7.25), site = c("south", "north", "north"),
    row.names = paste0("S", 1:3)
  )
  tables <- list(
    body, c("Results of March", "Operator:,Ann", "Run,12", "", body), append(body, ",g/100g,", 1L),
    append(body, c("text,number,text", "-,% of dry matter,-"), 1L), c(body, "Mean,6.375,"),
    c(body, "", "Checked by,Ann"), c(body, "n/a: not analysed"), body[c(1:2, 1, 3:4)],
    paste0(",", c("Title,,", body), ",,"), append(body, "# second day", 2L),
    c(body[-3L], "", body[3L])
  )
  for (lines in tables) {
    for (dialect in list(lines, chartr(",.", ";,", lines), chartr(",", "\t", lines))) {
      expect_identical(joined_with(dialect), expected)
    }
  }
  expect_identical(joined_with(c("Name,Ann", "", "id,fat", "S1,2"), "S1")$fat, 2)
  expect_identical(joined_with(c("id;kind", "S1;oak, red", "S2;ash"))$kind, c("oak, red", "ash"))
  expect_identical(joined_with(c("id,2023,2024", "S1,1,2", "S2,3,4"))$`2024`, c(2, 4))
  expect_identical(joined_with(capture.output(write.table(expected[-1L])))$fat, expected$fat)
})

test_that("ids and limits in a table's file stay as they were typed", {
  lines <- c("lead;tube;fat", "<0,05;1.10;4,5", "0,31;1.1;5", "n/a;2;6")
  found <- joined_with(lines, c("1.1", "1.10", "2"))
  expect_identical(as.list(found), list(
    lead = c("0,31", "<0,05", NA), tube = c("1.1", "1.10", "2"), fat = c(5, 4.5, 6)
  ))
  expect_identical(joined_with(c("tube,fat", "1.1,4", "2,5"), c("1.10", "2"))$fat, 5)
  path <- withr::local_tempfile(lines = c("id;count;lead", "S1;1.205,9;<0,05", "S2;8,4;0,31"))
  found <- with_message(join_curves(named_scans(c("S1", "S2")), path), "text", "`lead`.*<0,05")
  expect_identical(found$df$count, c(1205.9, 8.4))
})

test_that("a table's file that is unclear is refused, with advice that works", {
  thousands <- c("id\tcount", "S1\t1,204", "S2\t987")
  expect_refusal(joined_with(thousands), "ambiguous", "`table`.*`dec`")
  expect_identical(joined_with(thousands, dec = ".")$count, c(1204, 987))
  expect_refusal(joined_with(c("id,fat", "S1,4,8", "S2,5,1")), "ragged", "line 2 has 3")
  expect_refusal(joined_with(c("S1,4.8", "S2,5.1")), "file", "no column names")
  expect_refusal(joined_with(thousands, layout = "rows"), "argument", "`sheet`")
  expect_refusal(join_curves(scans, tempfile()), "file", "`table`.*does not exist")
  expect_refusal(join_curves(scans, lab, dec = ","), "argument", "path")
})

test_that("a table is read from a workbook, with or without numbers", {
  skip_if_not_installed("readxl")
  skip_if_not_installed("openxlsx")
  path <- withr::local_tempfile(fileext = ".xlsx")
  openxlsx::write.xlsx(list(Notes = "none", Lab = lab), path, startRow = 3, startCol = 2)
  expect_identical(join_curves(scans, path)$df$fat, fat)
  openxlsx::write.xlsx(data.frame(id = scans$df$sample, kind = c("a", "b")), path)
  expect_identical(join_curves(scans, path)$df$kind, rep(c("a", "b"), 20L))
})

test_that("sets are bound with all their columns, whatever their classes", {
  joined <- join_curves(scans, lab)
  first <- joined[1:2, ]
  second <- joined[3:5, ]
  whole <- expect_silent(rbind(first, NULL, second))
  expect_s3_class(whole, "fplm_samples")
  expect_identical(whole[c("df", "curves")], joined[1:5, ][c("df", "curves")])

  first$df$limits <- cbind(low = 1:2, high = 3:4)
  first$df$site <- factor(c("a", "b"))
  second$df$site <- factor(c("c", "a", "c"))
  first$df$kind <- factor(c("oak", "ash"))
  second$df$kind <- "elm"
  first$df$day <- NA
  second$df$day <- as.Date("2025-03-12") + 0:2
  second$df$scores <- I(diag(3L))
  df <- rbind(first, second)$df
  expect_identical(df$limits, rbind(first$df$limits, NA, NA, NA))
  expect_identical(df$site, factor(c("a", "b", "c", "a", "c")))
  expect_identical(df$kind, c("oak", "ash", "elm", "elm", "elm"))
  expect_identical(df$day, as.Date("2025-03-12") + c(NA, NA, 0:2))
  expect_identical(df$scores, I(rbind(NA, NA, diag(3L))))
  second$df$limits <- 1:3
  expect_refusal(rbind(first, second), "bind", "`limits`")
})

test_that("bound scans of one sample stay so, and names that clash are reported", {
  part <- function(names) suppressMessages(join_curves(named_scans(names), lab))
  both <- with_message(rbind(part(c("S1_1", "S1_2", "S2")), part(c("S3", "S1_3"))), "renamed")
  expect_identical(group_codes(scan_groups(list(both$curves))), c(1L, 1L, 2L, 3L, 1L))
  again <- with_message(rbind(both, part(c("S2", "S4"))), "renamed", "\"S2.1\"")
  expect_identical(rownames(again$curves$data), row.names(again$df))
  expect_identical(group_codes(scan_groups(list(again$curves))), c(1L, 1L, 2L, 3L, 1L, 2L, 4L))
})

test_that("what read_curves() gives is bound too, if blocks and grids agree", {
  read <- function(rows, ...) suppressMessages(read_written(wide_cells(...)[c(1L, rows + 1L), ]))
  expect_identical(expect_file_curves(rbind(read(1:2), read(3:4)))$df, read(1:4)$df)
  expect_refusal(rbind(read(1:2), read(3:4, file_grid + 1)), "grid", "`..2`.*901 to 909")
  blocks <- function(rows, last = 2) read(rows, c("a:1", "a:2", "a:3", "b:1", paste0("b:", last)))
  expect_identical(rbind(blocks(1:2), blocks(3:4))$b, blocks(1:4)$b)
  expect_refusal(rbind(blocks(1:2), blocks(3:4, 5)), "grid", "`b`")
  expect_refusal(rbind(read(1:2), blocks(3:4)), "curves", "same blocks")
  expect_refusal(rbind(read(1:2), file_values), "argument", "`..2`")
  visits <- function(id) {
    join_curves(irregular_curves(rep(id, 2L), c(1, nchar(id)), 3:4), data.frame(id = id))
  }
  expect_identical(rbind(visits("ab"), visits("abc"))$curves$argvals, c(1, 2, 1, 3))
})

test_that("numbers that were read as text are not fitted as classes unnoticed", {
  moisture <- rep(c("10.9", "12.8", "13", "11.2"), 10L)
  fit <- function(values) prepare_training(scans$curves, fat, covariates = list(moisture = values))
  warned <- function(code, cause) expect_warning(code, cause, class = "fplm_warning_text_covariate")
  warned(fit(replace(moisture, 7L, "n/a")), "`moisture`.*\"n/a\"")
  warned(fit(factor(replace(moisture, 7L, "<5"))), "\"<5\"")
  warned(fit(chartr(".", ",", moisture)), "decimal commas")
  for (classes in list(factor(moisture), rep(c(0:2, "3+"), 10L), paste(rep(1:4, 10L)))) {
    expect_silent(fit(classes))
  }
})
