fat <- tecator$y$Fat

short_fit <- function(...) {
  suppressWarnings(
    fplm_bayes(..., n_components = 3, n_iter = 500, burn_in = 200, seed = 1, threads = 1),
    classes = "fplm_warning_convergence"
  )
}

test_that("every semi-metric fits, survives saving, and predicts a curve alone as in a batch", {
  for (semimetric in every_semimetric()) {
    fit <- short_fit(spectra(), fat[1:160], semimetric = semimetric)
    saved <- unserialize(serialize(fit, NULL))
    batch <- predict_any_level(saved, spectra(161:215))
    expect_lt(sqrt(mean((batch - fat[161:215])^2)), 0.75 * stats::sd(fat))
    expect_equal(predict(fit, spectra(170)), batch[10L])
    expect_length(predict(fit, spectra(0)), 0L)
    expect_equal(predict(saved, type = "regression"), predict(fit, type = "regression"))
  }
})

test_that("a function and a matrix give the fit of the semi-metric that they copy", {
  y <- replace(fat[1:80], c(3L, 80L), NA)
  fit_with <- function(semimetric) {
    with_message(short_fit(spectra(1:80), y, semimetric = semimetric), "omitted")
  }
  expected <- predict(fit_with("deriv2"), spectra(81:90))
  by_function <- fit_with(function(a, b) curve_distances(b, a, "deriv2", threads = 1))
  expect_equal(predict(by_function, spectra(81:90)), expected, tolerance = 1e-6)

  table <- bare_distances(spectra(1:90), semimetric = "deriv2")
  by_matrix <- fit_with(stats::as.dist(table[1:80, 1:80]))
  for (columns in list(1:80, which(!is.na(y)))) {
    found <- predict(by_matrix, spectra(81:90), distances = table[81:90, columns])
    expect_equal(found, expected, tolerance = 1e-6)
  }
  expect_refusal(predict(by_matrix, spectra(81:90)), "distances", "Pass `distances`")
  expect_refusal(short_fit(spectra(11:90), fat[11:90], semimetric = table), "distances", "90 rows")
})

test_that("a matrix follows `subset`, and its row names find new curves", {
  x <- spectra(1:90)
  rownames(x$data) <- paste0("s", 1:90)
  table <- curve_distances(x, semimetric = "deriv2", threads = 1)
  expected <- predict_unwarned(short_fit(x[11:90], fat[11:90], semimetric = "deriv2"), x[1:10])
  by_name <- short_fit(x[11:90], fat[11:90], semimetric = table)
  expect_equal(predict_unwarned(by_name, x[1:10]), expected, tolerance = 1e-6)

  meat <- list(fat = fat[1:90], x = x)
  by_subset <- short_fit(fat ~ linear(x) + smooth_by(x), meat, 11:90, semimetric = unname(table))
  found <- predict_unwarned(by_subset, list(x = x[1:10]), distances = table[1:10, ])
  expect_equal(found, expected, tolerance = 1e-6)
})

test_that("preprocessing is replayed on new curves", {
  reference <- colMeans(spectra()$data)
  correct <- function(curves) {
    line <- stats::coef(stats::lm(t(curves$data) ~ reference))
    with_values(curves, (curves$data - line[1L, ]) / line[2L, ])
  }
  fit <- short_fit(spectra(), fat[1:160], semimetric = "deriv1", preprocess = "msc")
  by_hand <- short_fit(correct(spectra()), fat[1:160], semimetric = "deriv1")
  new <- spectra(161:170)
  expected <- predict(by_hand, correct(new))
  expect_equal(unname(predict(fit, new)), expected, tolerance = 1e-6)
  expect_equal(predict(fit, with_values(new, 3 * new$data + 1)[4]), expected[4L], tolerance = 1e-6)
})

test_that("a semi-metric that sees no differences is dropped from the candidates", {
  grid <- 1:30
  lines <- as_curves(outer(sin(1:40), grid) + cos(3 * 1:40), grid)
  y <- sin(1:40)^2 + cos(7 * 1:40) / 10
  fit <- suppressMessages(with_message(short_fit(lines, y), "dropped", "deriv2"))
  expect_setequal(semimetric_table(fit)$semimetric, c("deriv1", "pca"))
})

test_that("pure noise does not favour PLS, as it would without cross-fitting", {
  withr::local_seed(1)
  gains <- replicate(12L, {
    x <- as_curves(matrix(stats::rnorm(60 * 50), 60L))
    y <- stats::rnorm(60L)
    leaky <- bare_distances(x, x, "pls", y = y)
    fit <- suppressMessages(short_fit(x, y, semimetric = list("pca", "pls", leaky = leaky)))
    lml <- with(semimetric_table(fit), stats::setNames(lml, semimetric))
    lml[c("pls", "leaky")] - lml[["pca"]]
  })
  expect_lt(mean(gains["pls", ]), 0.5)
  expect_gt(min(gains["leaky", ]), 10)
})
