spectra <- tecator$absorp.fdata$data[1:80, ]
fat <- tecator$y$Fat[1:80]

with_warning <- function(code, regexp) {
  expect_warning(value <- code, regexp, class = "fplm_warning_faulty")
  value
}

test_that("a faulty scan is named, and the fit is that of the other curves", {
  expected <- expect_no_warning(coarse_fit(spectra[-5L, ], fat[-5L]))
  faults <- list(
    `upside down` = 100 * 10^-spectra[5L, ],
    `the value -9999 at 30` = replace(spectra[5L, ], 30L, -9999),
    `the value -1.23e\\+34` = replace(spectra[5L, ], 30L, -1.23e34), flat = numeric(100L),
    `a spike at 1` = spectra[5L, ] + 0.1 * (1:100 == 1L), `shape or size` = 10 * spectra[5L, ]
  )
  for (fault in names(faults)) {
    x <- `[<-`(spectra, 5L, , faults[[fault]])
    fit <- with_warning(coarse_fit(x, fat), paste0("scan: row 5, [a-z ]*", fault))
    expect_equal(sigma(fit), sigma(expected))
    expect_equal(residuals(fit)[-5L], residuals(expected))
    expect_true(curve_novelty(fit)$flagged[5L])
  }
  mistyped <- with_warning(coarse_fit(x, replace(fat, 12L, 90)), "row 5")
  expect_true("12" %in% drawn_text(plot(mistyped, "fitted")))
  expect_match(printed(fit), "79 curves.*1 faulty curve left out.*row 5")
})

test_that("results for the training rows still line up with the user's data", {
  x <- `rownames<-`(`[<-`(spectra, 7L, 30L, -9999), paste0("s", 1:80))
  y <- data.frame(fat = replace(fat, 2L, NA), is_fatty = fat > 20)
  fits <- suppressMessages(with_warning(coarse_fit(x, y, na.action = na.exclude), "row 7 \\(s7\\)"))
  expect_identical(nobs(fits), c(fat = 79L, is_fatty = 80L))
  expect_identical(rownames(fitted(fits)), rownames(x))
  fit <- fits$fat
  expect_equal(fitted(fit)[7L], predict_unwarned(fit, x[7L, , drop = FALSE]))
  expect_equal(residuals(fit), y$fat - fitted(fit))
  as_new <- predict_unwarned(fit, x[-2L, ], type = "regression")
  expect_equal(predict(fit, type = "regression")[-2L], as_new)
  expect_identical(predict(fit, flags = TRUE)$novel[c(2L, 7L)], c(NA, TRUE))
  expect_equal(model.frame(fit)$x, x[-2L, ], ignore_attr = TRUE)
  expect_identical(rownames(simulate(fit)), rownames(x))
  expect_identical(attr(summary(fit), "to_check")$row[1L], "s7")
  expect_true("Faulty, left out: s7" %in% drawn_text(plot(fit)))
  expect_equal(predict(unserialize(serialize(fits, NULL)), x[8:9, ]), predict(fits, x[8:9, ]))
})

test_that("a cross-validation scores the sound rows, and so does a comparison", {
  x <- `[<-`(spectra, 7L, 30L, -9999)
  cv <- fplm_cv(with_warning(coarse_fit(x, fat), "row 7"), folds = 3, seed = 1)
  errors <- fat - cv$predictions$fit
  expect_identical(which(cv$predictions$faulty), 7L)
  expect_equal(cv$metrics[["rmse"]], sqrt(mean(errors[-7L]^2)))
  expect_match(printed(cv), "leave out row 7")
  clean <- fplm_cv(brief_fit(spectra, fat), folds = 3, seed = 1)
  table <- with_message(fplm_compare(cv, clean), "faulty", "row 7")
  expect_equal(
    table$rmse[table$model == "clean"], sqrt(mean((fat - clean$predictions$fit)[-7L]^2))
  )
})

test_that("many faults are all named, and blind no novelty check", {
  for (design in c("other units", "missing-value codes", "spikes")) {
    expect_edge(design, 1:3)
  }
  withr::local_seed(1)
  spiked <- function(x, rows) replace(x, cbind(rows, sample(80L, length(rows), TRUE)), 3)
  amount <- runif(80L)
  single <- fpcr(spiked(edges$absorbances(amount), 1:16), amount)
  expect_true(all(curve_novelty(single)$flagged[1:16]))
  expect_true(all(curve_novelty(single, spiked(edges$absorbances(runif(50L)), 1:50))$flagged))
})

test_that("what the response explains, or the preprocessing removes, is no fault", {
  withr::local_seed(2)
  amount <- runif(60L)
  x <- edges$absorbances(amount)
  marked <- `[<-`(x, 1:6, 40L, 3)
  expect_no_warning(coarse_fit(marked, 1:60 <= 6L))
  expect_no_warning(coarse_fit(marked, amount + 5 * (1:60 <= 6L)))
  without <- preprocess_bands(c(38, 42), exclude = TRUE)
  expect_no_warning(coarse_fit(marked, amount, preprocess = without))
  kept <- expect_no_warning(coarse_fit(marked, amount, control = fplm_control(screen = FALSE)))
  expect_match(printed(kept), "60 curves Weights")
  series <- with_warning(coarse_fit(marked, amount, ar_order = 1), "6 likely.*Correct the curves")
  expect_length(series$model$errors$innovations, 60L)
})

test_that("reflectance among absorbance is flagged, however much the curves vary", {
  withr::local_seed(3)
  # Heavy-tailed scatter and slopes leave room for an inverted curve within the components.
  draw <- function(n) {
    slopes <- outer(rt(n, 3), 1:80 / 4000)
    (edges$absorbances(runif(n, 0.5, 1)) / 4 + slopes) * rlnorm(n, 0, 0.4) + 0.3
  }
  fit <- fpcr(draw(150L), rnorm(150L))
  expect_true(all(curve_novelty(fit, 10^-draw(50L))$flagged))
  expect_lt(mean(curve_novelty(fit, draw(500L))$flagged), 0.04)
})

test_that("a sign that goes with the highest responses is no fault, however few they are", {
  set.seed(1)
  with_line <- function(level) {
    random_walks(length(level), 60L) / 100 + outer(level, 1:60 == 33L) / 10
  }
  for (count in 1:3) {
    level <- c(runif(count, 20, 50), runif(80L - count, 0, 0.05))
    fit <- expect_no_warning(coarse_fit(with_line(level), level))
    if (count > 1L) {
      expect_within(predict_unwarned(fit, with_line(30)), 30, 3)
    }
  }
  # The highest response need not stand out, and three scans of it are one sample.
  rows <- c(1:80, rep(which.max(fat), 2L))
  x <- spectra[rows, ] + outer(rows == which.max(fat), 1:100 == 33L)
  with_warning(coarse_fit(x, fat[rows], groups = rows), "3 likely faulty scans")
})
