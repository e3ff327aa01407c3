# Subjects with a random level and slope, seen with noise at their number of `visits`. The response
# is the end of the line.
visited <- function(visits, noise = 0.5) {
  n <- length(visits)
  lines <- cbind(rnorm(n, 5), rnorm(n, 2, 2))
  id <- rep(seq_len(n), visits)
  time <- runif(length(id))
  value <- lines[id, 1] + lines[id, 2] * time + rnorm(length(id), 0, noise)
  list(x = irregular_curves(id, time, value), y = rowSums(lines) + rnorm(n, 0, 0.3), lines = lines)
}

# The true conditional mean and standard deviation of each subject's line at the `time`.
true_posterior <- function(x, time) {
  t(vapply(split(as.data.frame(x), rep(seq_along(x$counts), x$counts)), function(own) {
    design <- cbind(1, own$argvals)
    covariance <- solve(diag(c(1, 1 / 4)) + crossprod(design) / 0.25)
    mean <- c(5, 2) + covariance %*% crossprod(design, own$value - design %*% c(5, 2)) / 0.25
    c(sum(c(1, time) * mean), sqrt(sum(outer(c(1, time), c(1, time)) * covariance)))
  }, c(mean = 0, sd = 0)))
}

old <- withr::with_seed(1, visited(rep(1:10, 30)))
new <- withr::with_seed(2, visited(rep(c(2, 10), 500)))
fit <- coarse_fit(old$x, old$y)

test_that("every layout gives the same curves, with the subjects in their first order", {
  long <- data.frame(
    id = c("b", "a", "b", "a", "c"), time = c(3, 1, 1, 2, 2), value = c(5, 1, 4, 2, 9)
  )
  x <- with(long, irregular_curves(id, time, value))
  expected <- data.frame(
    id = c("b", "b", "a", "a", "c"), argvals = c(1, 3, 1, 2, 2), value = c(4, 5, 1, 2, 9)
  )
  expect_identical(as.data.frame(x), expected)
  wide <- rbind(b = c(4, NA, 5), a = c(1, 2, NA), c = c(NA, 9, NA))
  lists <- list(Lid = list("b", "a", "c"), Lt = list(c(3, 1), 1:2, 2), Ly = list(5:4, 1:2, 9))
  tfd <- Map(list, arg = setNames(lists$Lt, lists$Lid), value = lists$Ly)
  layouts <- list(
    long, setNames(long, c(".id", ".index", ".value")), wide, as_curves(wide), lists,
    structure(tfd, class = c("tfd_irreg", "tfd", "tf"))
  )
  for (layout in layouts) {
    expect_identical(irregular_curves(layout), x)
  }
  expect_identical(irregular_curves(wide[, 3:1], 3:1), x)
  expect_identical(c(x[1], x[c("a", "c")]), x)
  expect_identical(as.data.frame(x[-1])$value, c(1, 2, 9))
  expect_identical(
    printed(x), "3 irregular curves 1 to 2 points each, from 1 to 3 Values from 1 to 9"
  )
})

test_that("repeated times are averaged, and what is left out is named", {
  expect_message(
    x <- irregular_curves(c(7, 7, 8), c(1, 1, 1), 1:3), "repeated time of subject 7[.]"
  )
  expect_identical(x$value, c(1.5, 3))
  expect_message(
    irregular_curves(c("a", "a", "b"), 1:3, c(1, 2, NA)), "no usable point of subject b"
  )
  expect_message(irregular_curves(c("a", "a"), c(1, NA), 1:2), "1 value with no time, of subject a")
  expect_refusal(irregular_curves(c(1, NA), 1:2, 1:2), "argument", "`id`")
  expect_refusal(irregular_curves(1:2, 1:3, 1:2), "length", "`argvals`")
  expect_refusal(irregular_curves(1:2, 1:2, c("1", "n.d.")), "argument", "`value`")
  expect_refusal(irregular_curves(1:2, 1:2, c(1, Inf)), "infinite", "subject 2")
  expect_refusal(irregular_curves(1:2, 1:2), "argument", "`value` is missing")
  expect_refusal(old$x["z"], "index", "subjects")
  expect_refusal(as_curves(old$x[1:3]), "too_few", "3 subjects")
  expect_refusal(as_curves(irregular_curves(1:9, rep(1, 9), 1:9)), "curves", "same time")
})

test_that("completed curves and their bands are those of the true model", {
  many <- withr::with_seed(3, visited(rep(1:5, 400)))$x
  completed <- as_curves(many)
  expected <- true_posterior(many, completed$argvals[40])
  expect_lt(sqrt(mean((completed$data[, 40] - expected[, "mean"])^2)), 0.1)
  sd <- completion_sd(many[1:50], learn_completion(many, "x"))[, 40]
  expect_equal(unname(sd), unname(expected[1:50, "sd"]), tolerance = 0.05)
  expect_equal(as_curves(many[2000:1])$data[2000:1, ], completed$data)
})

test_that("both models come near the best error, and cover for few visits and for many", {
  best <- sqrt(mean((true_posterior(new$x, 1)[, "mean"] - new$y)^2))
  for (model in list(fit, fplm_bayes(old$x, old$y, n_iter = 2000, seed = 1))) {
    found <- quiet_prediction(model, new$x, interval = "prediction", level = 0.9)
    expect_lt(sqrt(mean((found$fit - new$y)^2)), 1.1 * best)
    coverage <- tapply(found$lwr <= new$y & new$y <= found$upr, new$x$counts, mean)
    expect_lt(max(abs(coverage - 0.9)), 0.07)
    widths <- tapply(found$upr - found$lwr, new$x$counts, mean)
    expect_gt(widths[["2"]], 1.4 * widths[["10"]])
    own <- predict(model, interval = "prediction")
    expect_gt(cor(own$upr - own$lwr, true_posterior(old$x, 1)[, "sd"]), 0.8)
  }
})

test_that("a prediction depends on no other new subject, and times out of range are named", {
  found <- quiet_prediction(fit, new$x[1:20], interval = "prediction")
  expect_equal(quiet_prediction(fit, new$x[7], interval = "prediction"), found[7, ])
  x <- irregular_curves(c("a", "a", "b", "c", "d"), c(0.5, 3, 2, 0.5, 1.02), c(6, 99, 7, 6, 7))
  said <- capture_messages(found <- predict_unwarned(fit, x))
  expect_match(said[1L], "Left out 2 points of subjects a.* b[.] Took 1 point of subject d")
  expect_match(said[2L], "NA for 1 row.*[(]b[)]")
  expect_identical(is.na(found), c(a = FALSE, b = TRUE, c = FALSE, d = FALSE))
  expect_equal(found[["a"]], found[["c"]])
  on_a_grid <- as_curves(rbind(c(5, 6, 7)), c(0.2, 0.5, 0.8))
  expect_equal(predict(fit, on_a_grid), predict(fit, irregular_curves(on_a_grid)))
})

test_that("they go in formulas, with covariates, classes, several responses and other blocks", {
  withr::local_seed(4)
  frame <- function(data) {
    table <- data.frame(y = data$y, w = rnorm(length(data$y)))
    table$x <- data$x
    table$slope <- as_curves(outer(data$lines[, 2], 1:12) + rnorm(12 * nrow(table)))
    transform(table, v = y + 3 * w, is_high = y > 7)
  }
  training <- frame(old)
  later <- frame(new)[1:200, ]
  training$y[3] <- NA
  fits <- suppressMessages(fplm_ensemble(
    cbind(y, v) ~ x + w, training,
    subset = 1:250, semimetric = semimetric_learned("coarse"), seed = 1
  ))
  expect_identical(nobs(fits), c(y = 249L, v = 250L))
  expect_lt(sd(quiet_prediction(fits, later)[, "v"] - later$v), 1.1)
  classifier <- coarse_fit(training$x, training$is_high)
  expect_gt(mean(quiet_prediction(classifier, later$x) == later$is_high), 0.85)
  mixed <- fplm_ensemble(v ~ x + slope + w, training, semimetric = semimetric_learned("coarse"))
  expect_lt(sd(quiet_prediction(mixed, later) - later$v), 0.7)
  expect_lt(sd(quiet_prediction(mixed, later[c("x", "w")]) - later$v), 1.1)
  line <- fpcr(v ~ x + w, training, n_iter = 1000, seed = 1)
  expect_message(limits <- confint(line, "w"), "given the points that were seen of x")
  expect_true(limits[1L] < 3 && 3 < limits[2L])
})

test_that("cross-validation learns the completion again without each fold", {
  folds <- rep(1:2, 150)
  # The ends are in the first fold, so that it has the same range.
  ends <- point_owners(old$x)[c(which.min(old$x$argvals), which.max(old$x$argvals))]
  folds[ends] <- 1
  found <- suppressMessages(fplm_cv(old$x, old$y, folds = folds, semimetric = "l2", seed = 1))
  half <- fplm_bayes(old$x[folds == 1], old$y[folds == 1], semimetric = "l2", seed = 1)
  expected <- unname(quiet_prediction(half, old$x[folds == 2]))
  expect_equal(found$predictions$fit[folds == 2], expected, tolerance = 1e-3)
})

test_that("a fit to them is shown, validated and saved, and refuses the rest by name", {
  expect_match(
    printed(fit), "Completed: x from 1 to 10 points each, by 2 components and noise of 0.5"
  )
  text <- drawn_text(plot(old$x, which = c("4", "10")))
  expect_true(all(c("2 of 300 subjects, with 95% bands", "4", "10") %in% text))
  checked <- suppressMessages(fplm_validate(fit, new$x, new$y))
  expect_equal(checked$predictions$fit, unname(quiet_prediction(fit, new$x)))
  file <- withr::local_tempfile(fileext = ".html")
  expect_match(readLines(fplm_report(fit, file, checked)), "Completed", all = FALSE)
  reopened <- unserialize(serialize(fit, NULL))
  expect_identical(quiet_prediction(reopened, new$x[1:5]), quiet_prediction(fit, new$x[1:5]))
  expect_length(suppressMessages(select_curves(fit, new$x, 5)), 5L)
  expect_true(curve_novelty(fit, irregular_curves(c(1, 1), c(0.2, 0.8), c(60, -40)))$flagged)
  expect_refusal(fplm_export(fit, file), "unsupported", "irregular curves")
  expect_refusal(fplm_transfer(fit, new$x, new$y), "unsupported", "irregular curves")
  expect_refusal(fplm_identity(old$x), "unsupported", "irregular curves")
})

spectra <- tecator$absorp.fdata
fat <- tecator$y$Fat
whole <- coarse_fit(spectra[1:150], fat[1:150])
test_rows <- 151:215

masked <- function(kept) {
  values <- spectra$data[test_rows, ]
  values[, -kept] <- NA
  as_curves(values, spectra$argvals)
}

test_that("a fit to whole curves predicts from parts, with intervals that still cover", {
  all <- predict_unwarned(whole, spectra[test_rows], interval = "prediction")
  from <- function(x) quiet_prediction(whole, x, interval = "prediction")
  expect_equal(from(irregular_curves(spectra[test_rows])), all, tolerance = 1e-6)
  error <- function(found) sqrt(mean((found$fit - fat[test_rows])^2))
  expect_lt(error(from(irregular_curves(masked(seq(1, 100, 5))))), 2 * error(all))
  widths <- vapply(list(1:66, 1:30, c(1, 30, 60, 100)), function(kept) {
    found <- from(irregular_curves(masked(kept)))
    expect_gt(mean(found$lwr <= fat[test_rows] & fat[test_rows] <= found$upr), 0.85)
    mean(found$upr - found$lwr)
  }, 0)
  expect_gt(min(widths), mean(all$upr - all$lwr))
  expect_gt(widths[3L], 3 * mean(all$upr - all$lwr))
})

test_that("gaps and a coarser grid are completed too, and a missing end points the way", {
  from <- function(x) quiet_prediction(whole, x, interval = "prediction")
  coarse <- spectra[test_rows, seq(1, 100, 9)]
  expect_message(predict_unwarned(whole, coarse), "^Completed `newdata` from its grid of 12")
  expect_equal(from(coarse), from(irregular_curves(coarse)))
  gappy <- masked(c(1:30, 51:100))
  gappy$data[1, ] <- spectra$data[151, ]
  expect_equal(from(gappy), from(irregular_curves(gappy)), tolerance = 1e-6)
  expect_message(predict(whole, masked(1:90)), "NA for 65 rows.*irregular_curves")
  expect_refusal(predict(whole, spectra[1:3, 1:90]), "grid", "irregular_curves")
  expect_refusal(fplm_bayes(masked(1:90), fat[test_rows]), "missing", "irregular_curves")
  expect_refusal(
    suppressMessages(predict(brief_fit(), coarse, interval = "confidence")), "unsupported", "whole"
  )
  expect_refusal(
    predict(fplm_identity(spectra), irregular_curves(coarse)), "unsupported", "irregular"
  )
})

test_that("a gap or a masked row changes the prediction of no other row", {
  from <- function(x) quiet_prediction(whole, x, interval = "prediction")
  x <- spectra[test_rows]
  holed <- x
  holed$data[3L, 40:42] <- NA
  holed$data[5L, ] <- NA
  found <- from(holed)
  expect_equal(found[-c(3L, 5L), ], from(x)[-c(3L, 5L), ])
  expect_equal(unlist(found[3L, ]), unlist(from(holed[3L])))
  expect_true(all(is.na(found[5L, ])))
})

test_that("points between those of the grid serve as well as points on it", {
  between <- seq(853, 1047, length.out = 25)
  at_between <- function(own) splinefun(spectra$argvals, own)(between)
  values <- t(apply(spectra$data[test_rows, ], 1L, at_between))
  found <- quiet_prediction(whole, irregular_curves(unname(values), between))
  all <- predict_unwarned(whole, spectra[test_rows])
  expect_lt(sd(found - fat[test_rows]), 2 * sd(all - fat[test_rows]))
})

test_that("a classifier is less sure of a few points, and its sets hold", {
  kind <- factor(fat > 20)
  classifier <- coarse_fit(spectra[1:150], kind[1:150])
  few <- irregular_curves(masked(c(1, 100)))
  sureness <- function(x) mean(apply(quiet_prediction(classifier, x, type = "prob"), 1L, max))
  expect_lt(sureness(few), sureness(spectra[test_rows]) - 0.1)
  sets <- quiet_prediction(classifier, few, type = "set")
  expect_gt(mean(sets[cbind(1:65, as.integer(kind[test_rows]))]), 0.9)
})

test_that("training curves with gaps in a shared grid keep their values", {
  values <- spectra$data
  values[withr::with_seed(5, runif(length(values))) < 0.3] <- NA
  gappy <- irregular_curves(values, spectra$argvals)
  completed <- as_curves(gappy)$data
  expect_identical(completed[!is.na(values)], values[!is.na(values)])
  found <- quiet_prediction(coarse_fit(gappy[1:150], fat[1:150]), gappy[test_rows])
  all <- predict_unwarned(whole, spectra[test_rows])
  expect_lt(sd(found - fat[test_rows]), 1.5 * sd(all - fat[test_rows]))
})
