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
  refused(c("S1", "S2"), c("S1", "S2", "S1"), "conflict", "\"S1\" has two values of `row`.*row 3")
  refused(c("S1", "S2"), c("S1", "S2", "s1 "), "conflict", "\"S1\" has two values")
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
