set.seed(1)
known <- new_mixtures(60L)
training <- scan_mixtures(known)
fit <- coarse_fit(training, known$y)
fresh <- new_mixtures(40L)
x <- scan_mixtures(fresh)
mixed <- rbind(x, rescan(training[c(1:3, 3L)]))
observed <- c(fresh$y, known$y[c(1:3, 3L)])

overlap_of <- function(...) {
  suppressWarnings(fplm_validate(...), classes = "fplm_warning_overlap")$overlap
}

test_that("new samples are not taken for training samples, even with their values", {
  report <- expect_silent(fplm_validate(fit, x, fresh$y))
  expect_identical(report$overlap, 0L)
  expect_match(printed(report), "Overlap: no curve was recognised")
  expect_no_match(drawn_text(plot(report)), "seen")
  expect_silent(fplm_compare(report, report))
  expect_identical(overlap_of(fit, x, known$y[1:40]), 0L)
})

test_that("training samples are found by their curves, in any scan", {
  expect_identical(overlap_of(fit, training, known$y), 60L)
  expect_identical(overlap_of(fit, training[7L], known$y[7L]), 1L)
  expect_identical(overlap_of(fit, scan_mixtures(known), known$y), 60L)
  expect_identical(overlap_of(fit, rescan(training), known$y + 0.01), 60L)
  thrice <- rep(1:30, 3L)
  replicated <- coarse_fit(rescan(training[thrice]), known$y[thrice], groups = thrice)
  expect_identical(overlap_of(replicated, rescan(training), known$y), 30L)
  classifier <- coarse_fit(training, known$y > 5)
  expect_identical(overlap_of(classifier, rescan(training), known$y > 5), 60L)
  expect_identical(overlap_of(classifier, x, fresh$y > 5), 0L)
})

test_that("overlap is named wherever the figures appear", {
  named <- "has seen 3 (test|check) samples in training"
  expect_warning(report <- fplm_validate(fit, mixed, observed), named)
  expect_identical(which(report$predictions$seen), 41:44)
  honest <- fplm_validate(fit, x, fresh$y)$metrics[["rmse"]]
  expect_match(printed(report), paste0(named, ".*rows 41.* the RMSE is ", signif(honest, 3)))
  for (which in 1:4) {
    expect_true("3 samples seen in training" %in% drawn_text(plot(report, which)))
  }
  other <- fplm_validate(coarse_fit(training[-(1:3)], known$y[-(1:3)]), mixed, observed)
  expect_warning(table <- fplm_compare(other, report), paste("^`report`", named))
  expect_match(printed(table), named)
  expect_warning(chart <- fplm_monitor(fit, mixed, observed), named)
  expect_match(printed(chart), named)
  skip_if_not(any(capabilities(c("png", "cairo", "aqua"))))
  page <- readLines(fplm_report(fit, withr::local_tempfile(fileext = ".html"), report))
  expect_length(grep(named, page), 2L)
  expect_length(grep("seen in training</td>", page), 4L)
})

test_that("a transferred fit has seen its references", {
  new <- scan_mixtures(fresh, instruments$offset)
  moved <- fplm_transfer(fit, new[1:10], fresh$y[1:10])
  expect_identical(overlap_of(moved, rescan(new), fresh$y), 10L)
  expect_identical(overlap_of(moved, new[11:40], fresh$y[11:40]), 0L)
})
