set.seed(1)
named <- function(curves, prefix) {
  rownames(curves$data) <- paste0(prefix, seq_len(nrow(curves$data)))
  curves
}
known <- new_mixtures(80L)
x <- named(scan_mixtures(known), "S")
fit <- coarse_fit(x, known$y)
more <- new_mixtures(20L)
alike <- named(scan_mixtures(more), "N")
# Another season: wet samples, and a laboratory that is less precise.
seasons <- lapply(lapply(c(20L, 400L), new_mixtures), function(mixtures) {
  y <- mixtures$y + rnorm(length(mixtures$y), sd = 0.5)
  list(x = scan_mixtures(mixtures, list(wet = 0.5)), y = y)
})
wet <- seasons[[1L]]
later <- seasons[[2L]]
updated <- fplm_update(
  fit, named(wet$x, "W"), wet$y, drop = c("S3", "s04"), note = "<b>Wet</b> year"
)

test_that("samples like the old ones give the fit to all of them", {
  grown <- fplm_update(fit, alike, more$y)
  whole <- coarse_fit(rbind(x, alike), c(known$y, more$y), transform = fit$transform)
  expect_equal(
    predict_unwarned(grown, later$x, interval = "prediction"),
    predict_unwarned(whole, later$x, interval = "prediction")
  )
  expect_equal(residuals(grown), residuals(whole))
  expect_match(printed(grown), "Neither their curves nor their errors differ")
  smaller <- coarse_fit(x[-(1:2)], known$y[-(1:2)], transform = fit$transform)
  expect_equal(fitted(fplm_update(fit, drop = 1:2)), fitted(smaller))
})

test_that("the error and the intervals are those of the added kind", {
  own <- residuals(updated)[paste0("W", 1:20)]
  expect_equal(sigma(updated), root_mean_square(own))
  expect_equal(attr(summary(updated), "metrics")[["rmse"]], sigma(updated))
  before <- root_mean_square(wet$y - predict_unwarned(fit, wet$x))
  expect_equal(
    unlist(updated$history[2L, c("before", "after")]), c(before = before, after = sigma(updated))
  )
  expect_match(printed(updated), paste("the old fit had", format(before, digits = 3L)))
  coverage <- function(own) fplm_validate(own, later$x, later$y, level = 0.9)$metrics[["coverage"]]
  # Twenty errors give a 90% interval whose coverage is within these in 19 of 20 cases.
  expect_gt(coverage(updated), 0.76)
  expect_lt(coverage(updated), 0.99)
  # It still holds after a later change.
  again <- fplm_update(updated, later$x[1:2], later$y[1:2], drop = "S9")
  expect_length(again$focus, 22L)
  expect_equal(sigma(again), sigma(updated), tolerance = 0.25)
})

test_that("the history keeps each version, through saving, transfer and the report", {
  history <- updated$history
  expect_identical(history$change, c("fit", "update"))
  expect_identical(history$n, c(80L, 98L))
  expect_identical(history$added[[2L]], paste0("W", 1:20))
  expect_identical(history$dropped[[2L]], c("S3", "S4"))
  expect_equal(history$error, c(sigma(fit), sigma(updated)))
  expect_lt(abs(difftime(history$time[2L], Sys.time(), units = "hours")), 1)
  reopened <- unserialize(serialize(updated, NULL))
  expect_identical(predict_unwarned(reopened, later$x), predict_unwarned(updated, later$x))
  other <- list(offset = 0.1)
  moved <- fplm_transfer(reopened, scan_mixtures(more, other), original = alike)
  expect_identical(moved$history[1:2, ], history)
  expect_identical(moved$history$change[3L], "transfer")
  expect_gte(sigma(moved), sigma(updated))
  page <- readLines(fplm_report(moved, withr::local_tempfile(fileext = ".html")))
  expect_match(page, "<td>S3, S4</td>.*<td>&lt;b&gt;Wet&lt;/b&gt; year</td>", all = FALSE)
})

test_that("a sample is not added twice, but can be replaced", {
  mixed <- rbind(alike[1:5], x[7L], named(rescan(x[8L]), "again"))
  grown <- with_message(
    fplm_update(fit, mixed, c(more$y[1:5], 99, known$y[8L])), "already_there", "rows 6 \\(S7\\), 7"
  )
  expect_identical(nobs(grown), 85L)
  same <- suppressMessages(with_message(fplm_update(grown, mixed[1:5], more$y[1:5]), "unchanged"))
  expect_identical(same$history, grown$history)
  corrected <- fplm_update(fit, x[7L], known$y[7L] + 0.1, drop = "S7")
  expect_identical(model.frame(corrected)["S7", 1L], known$y[7L] + 0.1)
})

test_that("replicate scans come and go by the sample", {
  twice <- rep(1:40, each = 2L)
  scans <- rescan(x[twice])
  rownames(scans$data) <- paste0("S", twice, "_", 1:2)
  own <- coarse_fit(scans, known$y[twice], groups = twice)
  thrice <- rep(1:3, each = 3L)
  grown <- fplm_update(own, rescan(alike[thrice]), more$y[thrice], drop = c("S2", "S5_1"))
  expect_identical(grown$history$dropped[[2L]], c("S2_1", "S2_2", "S5_1"))
  expect_identical(group_codes(utils::tail(grown$nesting$holdout, 9L)), thrice)
})

test_that("it works with formulas, covariates, blocks, several responses and missing values", {
  frame <- function(mixtures, curves) {
    y <- mixtures$y
    df <- data.frame(
      y, toxin = lab_values(ifelse(y < 3, "<3", y)), high = y > 5, w = rnorm(length(y))
    )
    list(df = df, a = curves, b = rescan(curves, 0.01))
  }
  own <- coarse_fit(cbind(y, toxin, high) ~ a + b + w, frame(known, x))
  new <- frame(more, alike)
  new$df$y[2L] <- NA
  new$b$data[3L, ] <- NA
  grown <- suppressMessages(fplm_update(own, new, drop = "S1", case_weights = NULL))
  expect_identical(nobs(grown), c(y = 97L, toxin = 98L, high = 98L))
  expect_identical(dim(fitted(grown)), c(98L, 3L))
  expect_true(is.na(fitted(grown)["N2", "y"]))
  expect_identical(
    sum(is_censored(model.frame(grown$toxin)$toxin)), sum(c(known$y[-1L], more$y[-3L]) < 3)
  )
  expect_identical(response_name(grown$y), "y")
  expect_match(printed(grown$high), "the share wrong")
  expect_length(quiet_prediction(grown$y, new[c("df", "a")]), 20L)
})

test_that("new classes, weights, irregular curves and the paper's model can be updated", {
  classes <- ifelse(known$y > 5, "high", "low")
  grown <- with_message(
    fplm_update(coarse_fit(x, classes), wet$x, rep("wet", 20L)), "new_class", "\"wet\""
  )
  expect_gt(mean(predict_unwarned(grown, later$x) == "wet"), 0.9)
  expect_identical(grown$history$before[2L], 1)
  weighted <- fplm_update(fit, alike, more$y, case_weights = rep(1:2, 10L))
  expect_identical(weighted$assays$weight, c(rep(2, 80L), rep(1:2, 10L)))

  thinned <- function(curves) {
    curves$data[runif(length(curves$data)) < 0.7] <- NA
    irregular_curves(curves)
  }
  sparse <- suppressMessages(fplm_update(coarse_fit(thinned(x), known$y), thinned(alike), more$y))
  expect_length(behind(sparse$training)$points$x, 100L)

  single <- fplm_update(brief_fit(x, known$y), wet$x, wet$y)
  expect_s3_class(single, "fplm_bayes")
  expect_equal(sigma(single), root_mean_square(utils::tail(residuals(single), 20L)))
  expect_exports(updated, later$x[1:20])
})

test_that("a transferred fit keeps its error until real samples show another", {
  other <- list(offset = 0.1, noise = 0.02)
  moved <- fplm_transfer(fit, scan_mixtures(more, other)[1:8], more$y[1:8])
  expect_length(fplm_update(moved, drop = 1L)$focus, 8L)
  grown <- fplm_update(moved, scan_mixtures(more, other)[9:20], more$y[9:20])
  expect_true(all(89:100 %in% grown$focus))
  expect_identical(grown$history$change, c("transfer", "update"))
  expect_false(any(curve_novelty(grown)$flagged[1:3] %in% NA))
  expect_refusal(fplm_cv(grown), "unsupported", "simulated")
  by_standards <- fplm_transfer(fit, scan_mixtures(more, other)[1:8], original = alike[1:8])
  expect_gte(sigma(fplm_update(by_standards, drop = 1L)), sigma(by_standards) - 1e-9)
})

test_that("a faulty scan among the added is left out, and a mistaken call is refused", {
  spoiled <- alike
  spoiled$data[4L, 10L] <- 1e3
  expect_warning(grown <- fplm_update(fit, spoiled, more$y), "N4", class = "fplm_warning_faulty")
  expect_identical(grown$history$n[2L], 99L)
  expect_silent(fplm_update(grown, drop = "N4"))
  expect_refusal(fplm_update(fit), "argument", "`newdata`.*`drop`")
  expect_refusal(fplm_update(fit, drop = c("S1", "T5")), "index", "\"T5\"")
  expect_refusal(fplm_update(fit, drop = 1:75), "too_few")
  expect_refusal(fplm_update(fit, drop = 1:80), "too_few")
  expect_refusal(fplm_update(fit, alike), "argument", "`observed`")
  expect_refusal(fplm_update(fit, alike, more$y, note = 1), "argument", "`note`")
  expect_refusal(fplm_update(fplm_identity(x), alike), "unsupported", "identity")
  expect_refusal(
    fplm_update(coarse_fit(x, known$y, ar_order = 1), drop = 1), "unsupported", "`ar_order`"
  )
})
