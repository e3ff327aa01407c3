meat <- meat_rows(1:100)

test_that("forecasts in blocks are those made at once", {
  fit <- suppressMessages(fplm_bayes(meat$x, meat$y, semimetric = "l1", n_iter = 1000, seed = 1))
  rows <- rep_len(1:215, chunk_size(fit) + 5L)
  expected <- predict_unwarned(fit, tecator$absorp.fdata)
  expect_equal(unname(predict_unwarned(fit, tecator$absorp.fdata[rows])), unname(expected)[rows])
})

test_that("in blocks, awkward curves are aligned as they are at once, and reported once", {
  x <- as_curves(round(1e4 * tecator$absorp.fdata$data[, 1:20]), 1:20)
  fit <- coarse_fit(x[1:60], meat$y[1:60])
  # Whole numbers on a descending grid of half the step.
  few <- (x$data[1:40, rep(20:1, each = 2L)[-1L]] + x$data[1:40, rep(20:1, each = 2L)[-40L]]) %/% 2
  few <- array(as.integer(few), dim(few), list(NULL, seq(20, 1, by = -0.5)))
  many <- few[rep_len(1:40, 2L * chunk_size(fit) + 40L), ]
  last <- nrow(many) - 40L
  many[last + 3L, ] <- few[3L, ] <- NA
  many[last + 5L, 7L] <- few[5L, 7L] <- NA
  forecast <- function(x) evaluate_promise(predict_unwarned(fit, x, interval = "prediction"))
  found <- forecast(many)
  expect_equal(found$result[last + 1:40, ], forecast(few)$result, ignore_attr = "row.names")
  expect_length(found$messages, 3L)
  expect_match(found$messages[2L], paste("1 missing value.*row", last + 5L))
  expect_match(found$messages[3L], paste("NA for 1 row.*row", last + 3L))
  expect_equal(
    suppressMessages(curve_novelty(fit, many)$p_value[last + 1:40]),
    suppressMessages(curve_novelty(fit, few)$p_value)
  )
  many[last + 9L, 2L] <- Inf
  expect_refusal(suppressMessages(predict(fit, many)), "infinite", paste("row", last + 9L))
})

test_that("new curves may outnumber the limit on training curves, and share a progress bar", {
  fit <- fpcr(meat$x[, 1:4], meat$y, n_components = 2)
  many <- unname(meat$x$data)[rep_len(1:100, 200100L), 1:4]
  expect_equal(unname(predict_unwarned(fit, many)[200001:200100]), unname(fitted(fit)))

  units <- prepare_new(fit$blueprint, many[1:4, ])
  slowly <- function(block, progress) list(Sys.sleep(0.4), smoothed(block)$data[, 1L])[2L]
  shown <- capture.output(found <- in_chunks(units, 1L, TRUE, slowly), type = "message")
  expect_match(shown, "Predicting \\[=+ +\\] +75%", all = FALSE)
  expect_identical(found, list(many[1:4, 1L]))
})

test_that("a step that cannot take new curves names their rows", {
  fit <- coarse_fit(meat$x, meat$y, preprocess = list(as_preprocess(c("absorbance", "snv"))))
  new <- unname(meat$x$data[1:4, ])
  new[3L, 9L] <- 0
  expect_refusal(predict(fit, new), "preprocess", "above zero.*row 3")
  expect_refusal(curve_novelty(fit, new), "preprocess", "above zero.*row 3")
})

test_that("every kind of fit names foreign curves", {
  ordinary <- meat_rows(161:162)$x$data
  new <- rbind(ordinary, 10^-ordinary, 0 * ordinary)
  fits <- list(brief_fit(), coarse_fit(meat$x, meat$y), coarse_fit(meat$x, meat$y > 20))
  for (fit in fits) {
    expect_warning(predict(fit, unname(new)), "rows 3, 4, 5, 6 of", class = "fplm_warning")
  }
})

test_that("a formula with only linear terms is a linear model", {
  data <- list(fat = meat$y, x = meat$x)
  fit <- fplm_bayes(fat ~ linear(x), data, n_components = 4, seed = 1)
  scores <- prcomp(meat$x$data)$x[, 1:4]
  expect_equal(unname(predict_any_level(fit, data)), unname(fitted(lm(meat$y ~ scores))))
})

test_that("a fit made by do.call() does not keep its caller's frame", {
  size_with <- function(fit, n_values) {
    big <- numeric(n_values)
    made <- do.call(fit, list(y ~ smooth_by(x), list(x = meat$x, y = meat$y), seed = 1))
    length(serialize(made, NULL)) + 0 * length(big)
  }
  for (fit in list(fplm_bayes, fplm_ensemble)) {
    expect_lt(size_with(fit, 5e6) - size_with(fit, 0), 1e5)
  }
})
