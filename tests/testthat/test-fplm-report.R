x <- tecator$absorp.fdata
fat <- tecator$y$Fat
train <- 1:90
test <- 161:200

test_that("a browser shows the figures that plain R computes, and every image", {
  mistaken <- replace(fat, 7L, fat[7L] + 25)
  fit <- suppressMessages(coarse_fit(x[train], mistaken[train], seed = 42))
  observed <- fat[test] + 2
  expect_warning(validation <- fplm_validate(fit, x[test], observed), "has seen 5 test samples")
  page <- open_report(fit, validation = validation)
  sections <- page$responses[[1L]]
  predicted <- predict_unwarned(fit, x[test], interval = "prediction")
  errors <- observed - predicted$fit

  held_out <- sections$`Accuracy on the training samples`
  expect_equal(figure_in(held_out, "RMSECV"), signif(sqrt(mean(residuals(fit)^2)), 3L))
  expect_equal(figure_in(sections$Validation, "RMSEP"), signif(sqrt(mean(errors^2)), 3L))
  # Two of the test curves are twins, and count once.
  distinct <- !duplicated(x$data[test, ])
  expect_equal(figure_in(sections$Validation, "Bias"), signif(mean(errors[distinct]), 3L))
  slope <- coef(lm(observed ~ predicted$fit, subset = distinct))[[2L]]
  expect_equal(figure_in(sections$Validation, "Slope"), round(slope, 3L))
  expect_length(gregexpr("Slope", sections$Validation$text)[[1L]], 1L)
  covered <- predicted$lwr <= observed & observed <= predicted$upr
  expect_equal(figure_in(sections$Validation, "Coverage at 95%"), 100 * mean(covered))
  figures <- sections$Validation$tables[[1L]]
  expect_match(figures$Result[figures$Figure == "Bias"], "^fails")
  expect_match(sections$Summary$text, "test of the bias fails")

  samples <- sections$`Each sample's result`$tables
  expect_identical(vapply(samples, nrow, 0L), c(40L, 90L))
  expect_lte(max(abs(as.double(samples[[1L]]$Predicted) - predicted$fit)), 0.005)
  expect_identical(grepl("outside", samples[[1L]]$Note), !covered)
  expect_identical(sections$`Samples to check`$tables[[1L]]$Sample[1L], "7")
  limits <- paste(range(mistaken[train]), collapse = " to ")
  expect_match(sections$`Where it may be used`$text, limits)
  expect_match(sections$`Versions and seed`$text, "Seed\\s*42")

  expect_length(page$widths, 6L)
  expect_true(all(page$widths > 900L) && all(nchar(page$alts) > 60L))
  expect_setequal(unlist(page$links), "data:")
  expect_false(page$overflows)
})

test_that("curves without titles get plain words on their axes", {
  alts <- unlist(open_report(coarse_fit(unname(x$data[train, ]), fat[train]))$alts)
  expect_match(alts, "against Wavelength or time", all = FALSE)
  expect_false(any(grepl("against t[.]", alts)))
})

test_that("names, classes and titles stay text, for several responses", {
  nasty <- c("<script>alert(1)</script>", "\"><img src=x onerror=a>", "a &amp;  b\u4e2d %s \\1")
  curves <- x
  rownames(curves$data) <- paste0(nasty[2L], seq_along(fat), strrep("w", 150L))
  curves$names$xlab <- nasty[1L]
  y <- stats::setNames(data.frame(fat, cut(fat, c(0, 10, 25, 100), nasty)), nasty[1:2])
  fits <- coarse_fit(curves[train], y[train, ])
  expect_warning(validation <- fplm_validate(fits, curves[test], y[test, ]), "has seen")
  page <- open_report(fits, validation = validation, title = "</title><b>A & B")

  expect_identical(page$title, "</title><b>A & B")
  expect_false(any(c("script", "b") %in% page$tags))
  expect_setequal(unlist(page$links), c("data:", "#resp"))
  expect_false(page$overflows)
  classes <- page$responses[[2L]]
  samples <- classes$`Each sample's result`$tables[[1L]]
  expect_identical(samples$Sample, rownames(curves$data)[test])
  expect_identical(samples$Observed, as.character(y[test, 2L]))
  predicted <- predict_unwarned(fits[[2L]], curves[test])
  expect_identical(samples$Predicted, as.character(predicted))
  expect_equal(figure_in(classes$Validation, "Accuracy"), 100 * mean(predicted == y[test, 2L]))
})

test_that("the report holds what an audit asks for, and says what the data cannot give", {
  set.seed(1)
  known <- new_mixtures(60L)
  twice <- rep(1:60, each = 2L)
  scans <- scan_mixtures(list(amounts = known$amounts[twice, ]))
  scans$data[9L, 5L] <- 1e3
  rownames(scans$data) <- paste0("S", twice, "_", 1:2)
  fat <- lab_values(known$y + matrix(rnorm(120L, sd = 0.05), 60L))[twice]
  data <- list(df = data.frame(fat, row.names = rownames(scans$data)), curves = scans)
  data$df$fat[1:2] <- NA
  fit <- suppressMessages(suppressWarnings(coarse_fit(fat ~ curves, data, -(3:4), groups = twice)))
  fit <- suppressWarnings(fplm_update(fit, drop = "S7", note = "Mouldy"))
  fresh <- new_mixtures(80L)
  observed <- replace(10 * fresh$amounts[, 1L], 3L, NA)
  validation <- suppressMessages(fplm_validate(fit, scan_mixtures(fresh), observed))
  sections <- open_report(fit, validation = validation)$responses[[1L]]

  expect_match(sections$Summary$text, fplm_results(fit, scans[1L])$model)
  expect_match(sections$Validation$text, "Independence.*none was recognised.*Range.*run from")
  figures <- sections$Validation$tables[[1L]]
  expect_identical(figures$Figure[4:8], c(
    "SEP", "SEL", "Repeatability", "Detection limit", "Quantitation limit"
  ))
  expect_match(figures$Meaning[5:6], "training samples")
  expect_equal(
    figure_in(sections$Validation, "Detection limit"), signif(validation$detection[["lod"]], 3L)
  )
  expect_no_match(sections$`Accuracy on the training samples`$text, "SEL|Repeatability|limit,")
  excluded <- sections$`Excluded samples`$tables[[1L]]
  expect_identical(excluded$Samples, c("S2_1, S2_2", "S1_1, S1_2", "S7_1, S7_2", "S5_1", "3"))
  expect_match(toString(excluded$Reason), "subset.*`response`.*Mouldy.*value 1000.*missing")

  plain <- coarse_fit(scan_mixtures(fresh), 50 + fresh$y)
  file <- fplm_report(plain, withr::local_tempfile(fileext = ".html"))
  expect_match(
    paste(readLines(file), collapse = ""),
    "No sample has repeated analyses.*No sample has replicate.*not reach low enough.*Approved by"
  )
})

report_text <- function(fit, ...) {
  file <- fplm_report(fit, withr::local_tempfile(), ...)
  gsub("base64,[^\"]*", "", paste(readLines(file, encoding = "UTF-8"), collapse = " "))
}

test_that("every kind of fit gets a report, which says what kind its errors are", {
  skip_if_not(capabilities("png"))
  expect_match(report_text(fpcr(x, fat)), "In-sample.*not been validated.*RMSEC<")
  distances <- as.matrix(stats::dist(x$data[1:100, ]))
  expect_match(report_text(brief_fit(semimetric = semimetric_custom(distances))), "precomputed")
  fit <- coarse_fit(x[train], fat[train])
  moved <- fplm_transfer(fit, 1.03 * x[101:112], original = x[101:112])
  expect_match(report_text(moved), "Transfer</h2>.*12 standards")
  for (format in 1:2) {
    saved <- saved_fits(format)
    expect_match(report_text(saved$ensemble$fit), sprintf("by fplmbayes 0.%d.0<", format))
  }
})

test_that("a validation of another fit is refused", {
  skip_if_not(capabilities("png"))
  fit <- brief_fit()
  other <- fplm_validate(brief_fit(n_components = 4), x[161:179], fat[161:179])
  expect_error(report_text(fit, other), "not of the fit", class = "fplm_error_argument")
  folds <- function(fit) fplm_cv(fit, folds = 3, seed = 1)
  expect_error(report_text(fit, folds(brief_fit(y = tecator$y$Water[1:100]))), "not of the fit")
  expect_error(report_text(fit, folds(brief_fit(preprocess = "snv"))), "not of the fit")
  expect_match(report_text(fit, folds(fit)), "repeated in 3 folds")
  classifier <- fplm_ensemble(x[1:30, 1:20], fat[1:30] > 15, seed = 1)
  from_data <- fplm_cv(x[1:30, 1:20], fat[1:30] > 15, folds = 2, level = 0.8, seed = 1)
  expect_match(report_text(classifier, from_data), "repeated in 2 folds")
})

test_that("a report leaves the devices and the random stream alone, and survives broken text", {
  skip_if_not(capabilities("png"))
  curves <- x[1:100]
  rownames(curves$data) <- paste0(c("caf\xe9", iconv("na\u00efve", "UTF-8", "latin1")), 1:100)
  fit <- brief_fit(curves)
  withr::local_pdf(NULL)
  withr::local_pdf(NULL)
  set.seed(1)
  before <- list(grDevices::dev.list(), grDevices::dev.cur(), .Random.seed)
  expect_match(report_text(fit), "caf&lt;e9&gt;1<.*na\u00efve2<")
  expect_identical(list(grDevices::dev.list(), grDevices::dev.cur(), .Random.seed), before)
})

test_that("base64 gives the standard's test vectors", {
  encode <- function(text) base64(charToRaw(text))
  expect_identical(sapply(c("foob", "fooba", "foobar"), encode, USE.NAMES = FALSE), c(
    "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"
  ))
})
