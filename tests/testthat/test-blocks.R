# Two instruments, each of which sees one of the two amounts that make the response.
two_blocks <- function(n) {
  amounts <- matrix(runif(2 * n), n)
  scan <- function(amount, grid, centre) {
    shape <- function(at) exp(-((seq_along(grid) / length(grid) - at) / 0.1)^2)
    values <- outer(amount, shape(centre)) + outer(runif(n), shape(0.8)) + rnorm(n, 1, 0.1)
    as_curves(values + rnorm(length(values), 0, 0.01), grid)
  }
  list(
    nir = scan(amounts[, 1], seq(1000, 1780, 20), 0.3), raman = scan(amounts[, 2], 201:230, 0.5),
    y = c(amounts %*% c(2, 1)) + rnorm(n, 0, 0.05)
  )
}

old <- withr::with_seed(1, two_blocks(80))
new <- withr::with_seed(2, two_blocks(400))
both <- c("nir", "raman")
fit <- coarse_fit(old[both], old$y)

error_of <- function(predictions) sqrt(mean((predictions - new$y)^2))

test_that("a list and a formula give one fit, which uses both blocks", {
  by_formula <- coarse_fit(y ~ nir + raman, old)
  expect_equal(predict_unwarned(by_formula, new), predict_unwarned(fit, rev(new[both])))
  expect_identical(fit$members$block, c(NA, both))
  # Either block alone leaves at least the other amount, with a standard deviation of 0.29.
  expect_lt(error_of(predict_unwarned(fit, new)), 0.1)
})

test_that("a block of noise costs little, and the summary says that it adds nothing", {
  noise <- function(n) matrix(rnorm(30 * n), n)
  withr::local_seed(3)
  noisy <- fplm_ensemble(list(nir = old$nir, noise = noise(80)), old$y, seed = 1)
  alone <- error_of(predict_unwarned(fplm_ensemble(old$nir, old$y, seed = 1), new$nir))
  found <- predict_unwarned(noisy, list(nir = new$nir, noise = noise(400)))
  expect_lt(error_of(found), 1.05 * alone)
  blocks <- attr(summary(noisy), "blocks")
  expect_identical(blocks$lower > 0, c(TRUE, FALSE))
})

test_that("the summary gives each block's error alone, and what it adds", {
  blocks <- attr(summary(fit), "blocks")
  expect_equal(blocks$alone, c(1, 2) / sqrt(12), tolerance = 0.2)
  expect_identical(blocks$without, rev(blocks$alone))
  expect_equal(blocks$gain, blocks$without - sigma(fit))
  expect_true(all(0 < blocks$lower & blocks$lower < blocks$gain & blocks$gain < blocks$upper))
  expect_match(printed(summary(fit)), "What each block adds, as RMSECV.* nir .* raman ")
  expect_null(attr(summary(coarse_fit(old$nir, old$y)), "blocks"))
})

test_that("a sample that lacks a block is predicted from the rest, and its interval covers", {
  whole <- predict_unwarned(fit, new, interval = "prediction")
  expect_message(
    found <- predict_unwarned(fit, new["nir"], interval = "prediction"), "no curve of `raman`",
    class = "fplm_message_lacking"
  )
  expect_equal(error_of(found$fit), 1 / sqrt(12), tolerance = 0.15)
  expect_gt(mean(found$lwr <= new$y & new$y <= found$upr), 0.92)
  expect_gt(min(found$upr - found$lwr), 2 * median(whole$upr - whole$lwr))

  mixed <- new[both]
  mixed$raman$data[c(2, 5), ] <- NA
  mixed$nir$data[c(3, 5), ] <- NA
  expected <- whole
  expected[2, ] <- found[2, ]
  expected[3, ] <- quiet_prediction(fit, new["raman"], interval = "prediction")[3, ]
  expected[5, ] <- NA
  expect_equal(quiet_prediction(fit, mixed, interval = "prediction"), expected)
  expect_identical(which(is.na(suppressMessages(curve_novelty(fit, mixed))$flagged)), 5L)
  checked <- suppressMessages(fplm_validate(fit, mixed, new$y))
  expect_equal(checked$predictions$upr, expected$upr[-5])
  reopened <- unserialize(serialize(fit, NULL))
  expect_equal(quiet_prediction(reopened, new["nir"], interval = "prediction"), found)
})

test_that("of three blocks any two will do, with covariates and several responses too", {
  extend <- function(data, seed) {
    other <- withr::with_seed(seed, two_blocks(length(data$y)))
    c(data, list(third = other$nir, w = other$y, v = data$y + other$y))
  }
  fits <- fplm_ensemble(
    cbind(y, v) ~ nir + raman + third + w, extend(old, 4),
    semimetric = semimetric_learned("coarse"), seed = 1
  )
  later <- extend(new, 5)
  found <- quiet_prediction(fits, later[c("nir", "raman", "w")])
  expect_lt(max(error_of(found[, "y"]), error_of(found[, "v"] - later$w)), 0.15)
  expect_refusal(predict(fits, later[both]), "formula", "`third`.*`w`")
  expect_refusal(predict(fits, later["w"]), "formula", "`nir`")
})

test_that("a classifier weighs blocks, and its sets hold when one is lacking", {
  is_high <- function(data) factor(data$y > 1.5)
  classifier <- fplm_ensemble(old[both], is_high(old), seed = 1)
  expect_gt(mean(predict_unwarned(classifier, new) == is_high(new)), 0.9)
  sets <- quiet_prediction(classifier, new["raman"], type = "set")
  expect_gt(mean(sets[cbind(1:400, as.integer(is_high(new)))]), 0.92)
  expect_match(printed(summary(classifier)), "as share wrong")
})

test_that("print(), the plots, importance, novelty and faults name the block", {
  expect_match(
    printed(fit), "80 curves each of nir, raman.*Blocks: the weight is .* on all together"
  )
  expect_match(drawn_text(plot(fit, "weights")), "learned_coarse, raman", all = FALSE)
  importance <- curve_importance(fit)
  expect_identical(unique(importance$set), both)
  expect_match(drawn_text(plot(importance)), "^raman: What", all = FALSE)

  odd <- lapply(new[both], `[`, 1:3)
  odd$raman$data[1, 5:6] <- 3
  odd$nir$data[3, 30:31] <- 3
  expect_identical(curve_novelty(fit, odd)$block, c("raman", NA, "nir"))
  expect_warning(predict(fit, lapply(odd, `[`, 1:2)), "training samples in `raman`[.]")
  faulty <- old[both]
  faulty$raman$data[7, 9] <- 999
  expect_warning(spoilt <- coarse_fit(faulty, old$y), "row 7, the value 999 at 209 in `raman`")
  expect_identical(curve_novelty(spoilt)$block[7], "raman")
  expect_length(quiet_prediction(spoilt, new["nir"]), 400L)
  expect_identical(attr(summary(spoilt), "blocks")$block, both)
})

test_that("one block is transferred by its standards, and the other stays", {
  moved <- function(curves) 1.3 * curves + 0.2
  after <- replace(new, "raman", list(moved(new$raman)))
  standards <- list(raman = old$raman[1:12])
  transferred <- fplm_transfer(fit, lapply(standards, moved), original = standards)
  expect_lt(error_of(predict_unwarned(transferred, after)), 0.1)
  before <- error_of(predict_unwarned(fit, after))
  expect_gt(before, 0.15)
  expect_equal(model.frame(transferred)$nir, model.frame(fit)$nir)
  expect_match(printed(transferred), "curves of raman differ most")
  expect_refusal(predict(transferred, after["nir"]), "argument", "`raman`.*transferred")

  references <- lapply(after[both], `[`, 1:15)
  by_references <- suppressMessages(fplm_transfer(fit, references, new$y[1:15]))
  expect_lt(error_of(predict_unwarned(by_references, after)), before)
  expect_refusal(fplm_transfer(fit, references["raman"], new$y[1:15]), "argument", "every block")
})

test_that("blocks are cross-validated, reported and exported", {
  expect_equal(fplm_cv(fit, folds = 4, seed = 1)$metrics[["rmse"]], sigma(fit), tolerance = 0.25)
  file <- withr::local_tempfile(fileext = ".html")
  fplm_report(fit, file, fplm_validate(fit, new[both], new$y))
  expect_match(readLines(file), "Grid of raman", all = FALSE)
  onnx_python()
  found <- run_exported(fit, curves = new$nir$data, curves_2 = new$raman$data)
  expect_same_numbers(found, predict_flagged(fit, new), fit)
})

test_that("a message says whether a further matrix is curves or covariates", {
  blocks_of <- function(b) {
    data <- list(y = old$y, a = old$nir$data, b = b)
    names(prepare_formula(y ~ a + b, data, NULL, NULL, NULL)[[1L]]$blocks)
  }
  wide <- old$raman$data
  expect_message(found <- blocks_of(wide), "`b` was taken as a further block.* 30 points")
  expect_identical(found, c("a", "b"))
  named <- function(names) `colnames<-`(wide[, seq_along(names)], names)
  expect_identical(suppressMessages(blocks_of(named(paste(seq(400, 450, 10), "nm")))), c("a", "b"))
  for (covariates in list(wide[, 1:4], named(month.abb), named(paste0("x", 1:6)))) {
    expect_message(found <- blocks_of(covariates), "`b` was taken as [0-9]+ covariates")
    expect_identical(found, "a")
  }
  expect_identical(expect_silent(blocks_of(poly(seq_len(80), 10))), "a")
})

test_that("what cannot take blocks, or do without one, says so", {
  expect_refusal(fplm_ensemble(unname(old[both]), old$y), "curves", "name of its own")
  expect_refusal(predict(fit, new$nir), "argument", "list with the blocks `nir`.*`raman`")
  expect_refusal(fplm_identity(old[both]), "unsupported", "several blocks")
  expect_refusal(split_curves(old[both]), "unsupported", "several blocks")
  expect_refusal(
    fplm_ensemble(old[both], old$y, preprocess = list(nir = "snv", raman = "none")),
    "unsupported", "preprocess_curves"
  )
  paper <- brief_fit(old[both], old$y)
  expect_lt(error_of(predict_unwarned(paper, new)), 0.15)
  expect_refusal(predict(paper, new["nir"]), "argument", "`raman`.*Only an ensemble")
})
