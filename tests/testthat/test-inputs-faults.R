# Data with something wrong, from fplm_bayes() through to predict().

test_both_methods("sizes that disagree are both named, with t() where it would fit", {
  expect_refusal(fit(t(meat$x)), "length", "34 curves of 40 points.*length 40.*t\\(\\)")
  expect_refusal(fit(y = meat$y[-1]), "length", "40 curves.*length 39\\.$")
  expect_refusal(forecast(fit(), t(meat$new_x)), "grid", "6 columns.*had 34.*t\\(\\)")
})

test_both_methods("y may be a table with one column", {
  for (table in list(cbind(fat = meat$y), data.frame(fat = meat$y))) {
    expect_identical(fit_and_forecast(y = table), fit_and_forecast())
  }
})

test_both_methods("data that cannot be fitted are refused with the cause", {
  expect_refusal(fit(y = factor(meat$y)), "response", "`y`.*factor")
  expect_refusal(fit(y = replace(meat$y, 4, "<0.1")), "response", "\"<0.1\" in row 4")
  expect_refusal(fit(y = rep(3, 40)), "response", "`y` is constant")
  expect_refusal(fit(y = replace(meat$y, 2, Inf)), "infinite", "`y`.*row 2")
  expect_refusal(fit(replace(meat$x, 43, -Inf)), "infinite", "`x`.*row 3")
  expect_refusal(fit(z = replace(meat$x, 44, Inf)), "infinite", "`z`.*row 4")
  expect_refusal(fit(covariates = list(w = 1 / 0:39)), "infinite", "`w`.*row 1")
  expect_refusal(fit(meat$x[rep_len(1:9, 40), ]), "too_few", "only 9 distinct")
  expect_refusal(fit(meat$x[rep(1, 40), ]), "too_few", "All 40 curves in `x` are equal")
  expect_refusal(forecast(fit(), replace(meat$new_x, 8, Inf)), "infinite", "row 2")
})

test_both_methods("rows with a missing response or covariate follow na.action", {
  incomplete <- function(...) {
    fit(
      y = replace(meat$y, 2, NA), covariates = list(protein = replace(meat$protein, 5, NA)), ...
    )
  }
  kept <- -c(2, 5)
  complete <- fit(
    on_grid(meat$x[kept, ]), meat$y[kept],
    covariates = list(protein = meat$protein[kept])
  )
  omitted <- with_message(incomplete(), "omitted", "`y` in row 2; `protein` in row 5")
  expect_equal(nobs(omitted), 38)
  expect_identical(unname(fitted(omitted)), unname(fitted(complete)))

  padded <- with_message(incomplete(na.action = na.exclude), "omitted")
  for (extract in list(fitted, residuals)) {
    expect_identical(unname(which(is.na(extract(padded)))), c(2L, 5L))
    expect_identical(unname(extract(padded)[kept]), unname(extract(complete)))
  }
  expect_refusal(incomplete(na.action = na.fail), "missing", "`y` in row 2")
})

test_both_methods("a few missing values inside a curve are interpolated", {
  with_gaps <- function(values) on_grid(replace(values, cbind(c(2, 4), c(5, 9)), NA))
  model <- with_message(fit(with_gaps(meat$x)), "interpolated", "rows 2, 4")
  predicted <- with_message(forecast(model, with_gaps(meat$new_x)), "interpolated", "rows 2, 4")
  expect_equal(nobs(model), 40)
  expect_equal(unname(predicted), fit_and_forecast(), tolerance = 0.01)
})

test_both_methods("a curve without a tail, or mostly missing, is a missing unit", {
  damaged <- function(values) {
    values[2, 33:34] <- NA
    values[4, 5:30] <- NA
    on_grid(values)
  }
  model <- with_message(fit(damaged(meat$x)), "omitted", "rows 2, 4")
  expected <- forecast(fit(on_grid(meat$x[-c(2, 4), ]), meat$y[-c(2, 4)]))
  predicted <- with_message(forecast(model, damaged(meat$new_x)), "unusable", "rows 2, 4")
  expect_equal(predicted, replace(expected, c(2, 4), NA))

  intervals <- with_message(
    forecast(model, damaged(meat$new_x), interval = "prediction"), "unusable"
  )
  for (column in c("fit", "lwr", "upr")) {
    expect_identical(which(is.na(intervals[[column]])), c(2L, 4L))
  }
  nothing <- with_message(forecast(model, meat$new_x * NA), "unusable")
  expect_identical(unname(nothing), rep(NA_real_, 6))
})

test_both_methods("a flat curve can be fitted, and is reported when forecast", {
  x <- meat$x
  x[7, ] <- 3
  model <- fit(on_grid(x), semimetric = c("deriv1", "deriv2", "pca"))
  expect_equal(nobs(model), 40)
  expect_warning(flat <- forecast(model, x[7, ]), class = "fplm_warning_extrapolation")
  expect_true(all(is.finite(c(fitted(model), flat))))
})

test_both_methods("constant and collinear covariates are dropped", {
  predict_with <- function(covariates) {
    forecast(fit(covariates = covariates(meat$protein)), covariates = covariates(meat$new_protein))
  }
  expected <- predict_with(function(protein) data.frame(protein))
  constant <- function(protein) data.frame(batch = 1, protein)
  expect_equal(with_message(predict_with(constant), "dropped", "`batch`: constant"), expected)
  collinear <- function(protein) data.frame(protein, nitrogen = protein / 6.25)
  expect_equal(with_message(predict_with(collinear), "dropped", "`nitrogen`: collinear"), expected)
})

test_both_methods("a factor shifts the prediction, and an unseen level is named", {
  site <- factor(rep_len(c("north", "south"), 40))
  model <- fit(y = meat$y + 100 * (site == "south"), covariates = data.frame(site))
  at <- function(level) unname(forecast(model, covariates = data.frame(site = rep(level, 6))))
  expect_equal(at("south") - at("north"), rep(100, 6), tolerance = 0.03)
  expect_refusal(at("east"), "new_level", "`site` has the level \"east\"")
})

test_both_methods("a far curve gets a finite prediction and a warning", {
  model <- fit()
  expected <- expect_silent(forecast(model))
  far <- meat$new_x
  far[3, ] <- 1e4 * sin(1:34)
  expect_warning(
    predicted <- forecast(model, far, interval = "prediction"), "row 3",
    class = "fplm_warning_extrapolation"
  )
  expect_true(all(is.finite(as.matrix(predicted[c("fit", "lwr", "upr")]))))
  expect_equal(predicted$fit[-3], unname(expected[-3]))
})

test_both_methods("a wild response or curve leaves a finite fit that points to the row", {
  wild_x <- meat$x
  wild_x[23, ] <- 50 * sin(1:34)
  models <- list(response = fit(y = replace(meat$y, 23, 1e4)), curve = fit(on_grid(wild_x)))
  for (kind in names(models)) {
    model <- models[[kind]]
    expect_true(all(is.finite(c(bandwidths(model), fitted(model), forecast(model)))))
    expect_match(printed(model), paste("The", kind, "is [a-z ]+ in rows? 23\\b"))
  }
})
