set.seed(1)
known <- new_mixtures(80L)
x <- scan_mixtures(known)
fit <- coarse_fit(x, known$y)
fresh <- new_mixtures(300L)
new <- scan_mixtures(fresh)
middling <- which(abs(fresh$y - 5) < 2 & !curve_novelty(fit, new)$flagged)
thrice <- scan_mixtures(list(amounts = fresh$amounts[rep(middling[1:6], each = 3L), ]))
rownames(thrice$data) <- paste0("L", rep(1:6, each = 3L), "_", 1:3)

results_of <- function(...) suppressMessages(fplm_results(...))

test_that("the probability is that of the predictive distribution, and decides at the risk", {
  results <- fplm_results(fit, new, c(2, 8), risk = 0.1)
  predicted <- predict_unwarned(fit, new, interval = "prediction", level = 0.9, flags = TRUE)
  expect_equal(as.list(results[c("fit", "lwr", "upr")]), as.list(predicted)[1:3])
  quantiles <- predict_unwarned(fit, new, type = "quantile", p = (1:1000 - 0.5) / 1000)
  expect_lt(max(abs(results$p_conform - rowMeans(quantiles >= 2 & quantiles <= 8))), 0.002)
  is_plain <- !predicted$novel & !predicted$out_of_range
  expected <- cut(results$p_conform, c(-1, 0.1, 0.9, 2), c("fail", "retest", "pass"))
  expect_identical(results$decision[is_plain], as.character(expected)[is_plain])
  expect_identical(is.na(results$problem), is_plain)
  expect_lte(mean(abs(fresh$y - 5)[results$decision == "pass"] > 3), 0.1)
  above <- fplm_results(fit, new, c(8, NA))$p_conform
  expect_equal(above + fplm_results(fit, new, c(-Inf, 8))$p_conform, rep(1, 300L))
  expect_setequal(fplm_results(fit, new)$decision[is_plain], NA)
})

test_that("a novel curve or a prediction out of range is never a pass", {
  odd <- new[middling[1:2]]
  odd$data[1L, ] <- odd$data[1L, ] + 0.05 * sin(odd$argvals / 3)
  beyond <- scan_mixtures(list(amounts = cbind(1.08, matrix(0.5, 1L, 4L))))
  results <- fplm_results(fit, rbind(odd, beyond), c(-1e6, 1e6))
  expect_identical(results$decision, c("retest", "pass", "retest"))
  expect_match(results$problem[1L], "unlike the training curves")
  expect_match(results$problem[3L], "outside the training range")
  expect_identical(
    fplm_results(fit, rbind(odd, beyond), c(-2, -1))$decision, c("retest", "fail", "fail")
  )
})

test_that("what a fit cuts off at zero conforms to a limit of zero", {
  low <- scan_mixtures(list(amounts = cbind(0.015, matrix(0.5, 1L, 4L))))
  y <- pmax(known$y, 0)
  plain <- coarse_fit(x, y, transform = "none")
  held <- with_message(fplm_results(plain, low, c(0, 2), 0.015), "zero_limit", "1 sample")
  expect_identical(held$decision, "retest")
  for (own in list(coarse_fit(x, y, bounds = c(0, 20)), coarse_fit(x, y, transform = "sqrt"))) {
    expect_equal(fplm_results(own, low, c(0, 2))$p_conform, 1)
    expect_identical(fplm_results(own, low, c(NA, -1))$p_conform, 0)
  }
})

test_that("replicate scans are combined, and those that disagree are named", {
  scans <- thrice
  scans$data[5L, ] <- new$data[which.max(fresh$y * (fresh$y < 9)), ]
  results <- with_message(fplm_results(fit, scans, c(0, 10)), "replicates", "18 curves.* 6 samples")
  expect_identical(results$sample, paste0("L", 1:6))
  expect_identical(results$scans, rep(3L, 6L))
  expect_equal(results$fit, colMeans(matrix(predict_unwarned(fit, scans), 3L)))
  expect_identical(which(results$decision != "pass"), 2L)
  expect_match(results$problem[2L], "the scans disagree \\(L2_1 .*, L2_2 ")
  expect_identical(nrow(fplm_results(fit, scans, groups = identity)), 18L)
  expect_identical(fplm_results(fit, unname(scans$data), groups = rep(1:2, 9L))$scans, c(9L, 9L))
  joined <- suppressMessages(join_curves(scans, data.frame(id = paste0("L", 1:6))))
  expect_identical(fplm_results(fit, joined)$sample, paste0("L", 1:6))
})

test_that("numbered samples are not taken for replicates", {
  named <- function(names) `rownames<-`(new$data[seq_along(names), ], names)
  expect_identical(nrow(expect_silent(fplm_results(fit, named(paste0("sample_", 1:30))))), 30L)
  days <- named(paste0(rep(20260112:20260115, each = 4L), "-", 1:4))
  expect_identical(nrow(with_message(fplm_results(fit, days), "kept_apart", "`groups`")), 16L)
  expect_identical(results_of(fit, named(c("S7 rep1", "S7 rep2")))$scans, 2L)
  expect_identical(results_of(fit, thrice[1:2])$scans, 2L)
})

test_that("a file that cannot be used gets a row that says why, and the rest go on", {
  scans <- thrice
  scans$data["L3_2", 7L] <- Inf
  folder <- local_scans(scans)
  file.create(file.path(folder, "empty.csv"))
  writeLines(paste(1:30, sqrt(1:30), sep = ","), file.path(folder, "other.csv"))
  results <- results_of(fit, folder, c(0, 10))
  expect_identical(results$sample, c(paste0("L", 1:6), "empty", "other"))
  expect_identical(which(results$decision == "retest"), c(3L, 7L, 8L))
  expect_match(results$problem[3L], "infinite \\(L3_2\\)")
  expect_match(results$problem[8L], "other.csv: its grid \\(30 points.*120 points")
  expect_equal(results$fit[-c(3L, 7:8)], results_of(fit, thrice)$fit[-3L])
  shown <- printed(results)
  expect_match(
    shown, "^Results for 8 samples from 17 scans.*5 pass, 0 fail, 3 retest.*! L3.*! empty.csv"
  )
  expect_true(all(c("Limit", "L3", "retest") %in% drawn_text(plot(results))))

  none <- results_of(fit, file.path(folder, c("empty.csv", "gone.csv")), c(0, 10))
  expect_identical(none$decision, c("retest", "retest"))
  expect_match(printed(none), "0 pass")
  expect_refusal(fplm_results(fit, file.path(folder, "nowhere")), "file", "does not exist")

  coarser <- local_scans(thrice[1L, c(seq(1L, 119L, by = 2L), 120L)])
  expect_identical(results_of(fit, coarser)$scans, 0L)
  expect_identical(results_of(fit, coarser, interpolate = TRUE)$scans, 1L)
  cropped <- coarse_fit(y ~ nir, list(y = known$y, nir = x[, 20:100]))
  expect_identical(results_of(cropped, folder)$scans[1:2], c(3L, 3L))
})

test_that("a curve that the pretreatment cannot take stops no other", {
  reflected <- function(curves) as_curves(10^-curves$data, curves$argvals)
  own <- coarse_fit(reflected(x), known$y, preprocess = "absorbance")
  scans <- reflected(new[1:9])
  scans$data[c(2L, 7L), 3L] <- -0.1
  results <- fplm_results(own, scans)
  expect_identical(grep("pretreatment", results$problem), c(2L, 7L))
  expect_equal(results$fit[-c(2L, 7L)], predict_unwarned(own, scans[-c(2L, 7L)]))
})

test_that("identity, classes and content come in one table", {
  wet <- scan_mixtures(known, list(wet = 2))
  kinds <- rep(c("dry", "wet"), each = 80L)
  identity <- fplm_identity(rbind(x, wet), kinds, level = 0.98)
  classifier <- coarse_fit(rbind(x, wet), kinds)
  several <- coarse_fit(
    rbind(x, wet), data.frame(fat = known$y, rest = 10 - known$y)[c(1:80, 1:80), ], total = 10
  )
  damp <- scan_mixtures(fresh, list(wet = 2))[middling]
  is_novel <- curve_novelty(classifier, damp)$flagged | curve_novelty(several$fat, damp)$flagged
  expect_lt(mean(is_novel), 0.1)
  today <- rbind(new[middling[1:2]], damp[which(!is_novel)[1L]])
  results <- fplm_results(
    list(identity, kind = classifier, several), today, list(fat = c(1, 9)), claimed = "dry"
  )
  expect_identical(results$response, rep(c("identity", "kind", "fat", "rest"), 3L))
  expect_identical(
    results$decision, c(rep(c("pass", "pass", "pass", NA), 2L), "fail", "fail", "retest", "retest")
  )
  expect_identical(results$class[9:10], c("wet", "wet"))
  expect_identical(results$problem[11L], "its identity was not confirmed")
  expect_equal(results$fit[3L] + results$fit[4L], 10)
  expect_equal(results$p_value[c(1L, 5L, 9L)], predict(identity, today, "dry")$p_value)
  expect_equal(
    results$p_conform[c(2L, 6L, 10L)], predict_unwarned(classifier, today, type = "prob")[, "dry"]
  )
  expect_length(drawn_text(plot(results)) |> grep(pattern = "^Sample$"), 4L)

  expect_identical(fplm_results(classifier, today, c("dry", "wet"))$fit, c("dry", "dry", "wet"))
  expect_identical(fplm_results(identity, today)$decision, rep("pass", 3L))
  expect_identical(fplm_results(identity, today, "wet")$decision, c("fail", "fail", "pass"))
  by_name <- fplm_results(identity, today, claimed = c(`3` = "wet", `1` = "moist"))
  expect_identical(by_name$decision, c("retest", "retest", "pass"))
  expect_match(paste(by_name$problem[1:2], collapse = "|"), "does not know.*nothing is claimed")
  alone <- fplm_results(fplm_identity(x, level = 0.98), rbind(today, today[1L] * NA))
  expect_identical(alone$decision, c("pass", "pass", "fail", "retest"))
})

test_that("it works with covariates, blocks, censored values and old fits", {
  data <- list(df = data.frame(y = known$y, w = rnorm(80L)), a = x, b = rescan(x, 0.01))
  own <- coarse_fit(lab_values(ifelse(y < 3, "<3", y)) ~ a + b + w, data)
  rows <- c(which(abs(fresh$y - 1.5) < 0.5)[1:2], middling[1L])
  today <- list(df = data.frame(w = c(0, 0, NA)), a = new[rows], b = new[rows])
  today$b$data[2L, ] <- NA
  results <- results_of(own, today, c(NA, 3))
  expect_identical(results$decision, c("pass", "pass", "retest"))
  expect_equal(results$upr, quiet_prediction(own, today, interval = "prediction")$upr)
  for (format in 1:3) {
    case <- saved_fits(format)$ensemble
    expect_equal(
      results_of(case$fit, case$newdata)$fit, unname(quiet_prediction(case$fit, case$newdata))
    )
  }
})

test_that("text stays text in a file, and a failed write keeps the old one", {
  scans <- new[middling[1:4]]
  rownames(scans$data) <- c("=1+1", "-2", "a \"b\", c\u4e2d", "@x")
  file <- withr::local_tempfile(fileext = ".csv")
  results <- fplm_results(fit, scans, c(-1, 10), file = file)
  read <- utils::read.csv(file, encoding = "UTF-8", colClasses = c(model = "character"))
  expect_identical(read$sample, c("'=1+1", "'-2", "a \"b\", c\u4e2d", "'@x"))
  expect_equal(read[c("fit", "lower_limit", "model")], results[c("fit", "lower_limit", "model")])
  before <- readLines(file)
  expect_refusal(
    write_whole(file, function(path) write_csv(results, file.path(path, "no"))), "file"
  )
  expect_identical(readLines(file), before)

  skip_if_not_installed("openxlsx")
  skip_if_not_installed("readxl")
  book <- withr::local_tempfile(fileext = ".xlsx")
  fplm_results(fit, scans, c(-1, 10), file = book)
  expect_identical(readxl::read_excel(book)$sample, rownames(scans$data))
  expect_identical(readxl::read_excel(book)$model, results$model)
  sheet <- utils::unzip(book, "xl/worksheets/sheet1.xml", exdir = withr::local_tempdir())
  expect_no_match(readLines(sheet, warn = FALSE), "<f[ >]")
})

test_that("a model's id is a hash of what it learned", {
  expect_identical(
    call_core("digest", text = "abc", parts = list()),
    "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"
  )
  id_of <- function(own) fplm_results(own, new[1L])$model
  id <- id_of(fit)
  expect_identical(id_of(unserialize(serialize(fit, NULL))), id)
  expect_identical(id_of(coarse_fit(x, known$y, threads = 1)), id)
  expect_false(id_of(coarse_fit(x, replace(known$y, 1L, known$y[1L] + 1e-9))) == id)
  expect_false(id_of(coarse_fit(x, known$y, bounds = c(-5, 20))) == id)
  tampered <- fit
  tampered$model$errors$widths[1L] <- 1
  expect_false(id_of(tampered) == id)
  custom <- coarse_fit(x, known$y, preprocess = preprocess_custom(function(v) 2 * v))
  expect_identical(id_of(custom), id_of(unserialize(serialize(custom, NULL))))
  expect_match(run_exported(fit, curves = new$data[1:2, ])$metadata$responses$id, id)
})

test_that("a mistaken call is refused before any work", {
  refused <- function(..., kind = "argument", cause) {
    expect_refusal(fplm_results(..., newdata = "no such folder"), kind, cause)
  }
  refused(fit, limits = 2, cause = "a lower and an upper limit")
  refused(fit, limits = c(3, 1), cause = "a lower and an upper limit")
  refused(fit, limits = list(protein = 0:1), cause = "names in `limits`")
  refused(list(a = fit, b = fit), limits = 0:1, cause = "`a`, `b`")
  refused(list(fit, fit), cause = "two models")
  refused(fit, risk = 0.5, cause = "`risk`")
  refused(fit, claimed = "oat", cause = "`claimed`")
  refused(fit, file = file.path(tempdir(), "today.txt"), cause = ".csv or .xlsx")
  refused(fit, covariates = 1, cause = "join_curves")
  refused(coarse_fit(x, known$y > 5), limits = "yes", kind = "response", cause = "\"TRUE\"")
  refused(coarse_fit(x, known$y, ar_order = 1), kind = "unsupported", cause = "`ar_order`")
  expect_warning(
    fplm_results(fit, new[1L], 0:1 + 1, 0.001), "only 80 samples", class = "fplm_warning_risk"
  )
})
