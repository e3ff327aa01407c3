x <- tecator$absorp.fdata
fat <- tecator$y$Fat
new <- 161:215
fit <- brief_fit()

# Some of the `new` curves repeat training curves.
validate_twins <- function(...) {
  suppressWarnings(fplm_validate(...), classes = "fplm_warning_overlap")
}

test_that("each figure follows its plain formula", {
  observed <- fat[new]
  for (interval in c("prediction", "conformal")) {
    report <- validate_twins(fit, x[new], observed, level = 0.8, interval = interval)
    forecast <- predict_unwarned(fit, x[new], interval = interval, level = 0.8)
    expect_equal(report$predictions[c("fit", "lwr", "upr")], forecast, ignore_attr = TRUE)
    e <- observed - forecast$fit
    rmse <- sqrt(mean(e^2))
    penalty <- with(forecast, 10 * (pmax(lwr - observed, 0) + pmax(observed - upr, 0)))
    expect_equal(report$metrics, c(
      rmse = rmse, mae = mean(abs(e)), r_squared = 1 - sum(e^2) / (54 * var(observed)),
      coverage = mean(penalty == 0), width = mean(forecast$upr - forecast$lwr),
      interval_score = mean(forecast$upr - forecast$lwr + penalty), bias = mean(e), sep = sd(e),
      slope = coef(lm(observed ~ forecast$fit))[[2]], rpd = sd(observed) / rmse,
      rpiq = IQR(observed) / rmse, crps = mean(report$predictions$crps)
    ))
  }
  expect_match(printed(report), paste0("^Validation on 55 curves.*RMSE ", signif(rmse, 3), ".*RPD"))
})

test_that("the CRPS is the integral over the predictive distribution, on any scale", {
  observed <- c(fat[161:163], 80, 0, -1)
  scales <- list(none = identity, log = log, sqrt = sqrt)
  for (transform in names(scales)) {
    forward <- scales[[transform]]
    fit <- brief_fit(transform = transform, heteroscedastic = transform == "log")
    units <- validate_twins(fit, x[161:166], observed)$predictions
    # The quartiles give away each unit's place and scale on the scale of the model.
    mixture <- function(e) {
      with(fit$model$errors, vapply(e, function(e) mean(pnorm(e, innovations, widths)), 0))
    }
    standard <- sapply(c(0.25, 0.75), function(p) {
      uniroot(function(e) mixture(e) - p, c(-50, 50), tol = 1e-12)$root
    })
    quartiles <- predict_unwarned(fit, x[161:166], type = "quantile", p = c(0.25, 0.75))
    quartiles <- forward(unname(quartiles))
    for (i in seq_along(observed)) {
      cdf <- function(t) {
        on_model <- if (transform == "none") t else ifelse(t < 0, -Inf, forward(abs(t)))
        mixture(standard[1] + (on_model - quartiles[i, 1]) * diff(standard) / diff(quartiles[i, ]))
      }
      cuts <- sort(unique(c(-100, seq(-10, 100, by = 10), 5000, observed[i])))
      pieces <- mapply(
        function(from, to) integrate(function(t) (cdf(t) - (t >= observed[i]))^2, from, to)$value,
        head(cuts, -1), cuts[-1]
      )
      expect_equal(units$crps[i], sum(pieces), tolerance = 1e-3)
      expect_equal(units$pit[i], cdf(observed[i]), tolerance = 1e-6)
    }
  }
})

test_that("incomplete units are left out, and keep their place in time", {
  curves <- x$data[new, ]
  curves[2, ] <- NA
  observed <- replace(fat[new], 5, NA)
  series <- brief_fit(ar_order = 1)
  messages <- capture_messages(report <- validate_twins(series, curves, observed))
  expect_match(messages, "`observed` in row 5", all = FALSE)
  expect_identical(report$predictions$row, setdiff(1:55, c(2L, 5L)))
  forecast <- quiet_prediction(series, curves, interval = "prediction")
  expect_equal(report$predictions$upr, forecast$upr[-c(2, 5)])
  expect_equal(report$metrics[["bias"]], mean(observed - forecast$fit, na.rm = TRUE))
  expect_refusal(fplm_validate(fit, x[new], rep(NA, 55)), "missing", "No sample")

  single <- validate_twins(fit, x[161], fat[161])
  expect_identical(names(which(is.na(single$metrics))), c("r_squared", "sep", "slope", "rpd"))
  expect_match(printed(single), "on 1 curve ")
})

test_that("a formula finds its response in `newdata`, and nowhere else", {
  meat <- data.frame(fat = fat, water = tecator$y$Water, row.names = paste0("s", 1:215))
  meat$absorp <- unname(x$data)
  linear <- fplm_bayes(log(fat) ~ linear(absorp) + water, meat[1:100, ], n_iter = 1000, seed = 1)
  report <- validate_twins(linear, meat[new, ])
  errors <- log(fat[new]) - predict_unwarned(linear, meat[new, ])
  expect_equal(report$metrics[["sep"]], sd(errors))
  expect_identical(rownames(report$predictions), paste0("s", new))
  expect_identical(report$response, "log(fat)")
  expect_refusal(fplm_validate(linear, meat[-1]), "formula", "`log\\(fat\\)`.*`observed`")
  expect_warning(
    validate_twins(linear, meat[new, ], setNames(log(fat[new]), paste0("s", rev(new)))),
    class = "fplm_warning_row_order"
  )
})

test_that("`z`, covariates and distances reach the forecast", {
  water <- tecator$y["Water"]
  table <- unname(curve_distances(x, semimetric = "deriv2"))
  own <- brief_fit(
    z = x[1:100], covariates = water[1:100, , drop = FALSE], semimetric = table[1:100, 1:100]
  )
  inputs <- list(
    own, x[new],
    z = x[new], covariates = water[new, , drop = FALSE], distances = table[new, 1:100]
  )
  report <- do.call(validate_twins, c(inputs, list(observed = fat[new])))
  expect_equal(report$predictions$fit, unname(do.call(predict_unwarned, inputs)))
})

test_that("a shifted test set is called out", {
  expect_match(printed(validate_twins(fit, x[new], fat[new] + 5)), "too far below 95%")
  expect_no_match(printed(validate_twins(fit, x[new], predict_unwarned(fit, x[new]))), "too far")
})

test_that("bad input is refused with its cause", {
  expect_refusal(fplm_validate(fit, x[new], fat[1:3]), "length", "length 3.*55 curves")
  expect_refusal(fplm_validate(fit, x[new, 1:50], fat[new]), "grid", "does not cover")
  expect_refusal(fplm_validate(fit, x[new]), "argument", "`observed` must be given")
  expect_refusal(fplm_validate(fit), "argument", "`newdata`")
  expect_refusal(fplm_validate(fit, x[new], factor(new)), "response", "must be numeric")
  expect_refusal(fplm_validate(fit, x[new], fat[new], level = 95), "argument", "`level`")
  expect_refusal(fplm_validate(fit, x[new], fat[new], groups = 1:2), "argument", "`groups`")
  expect_refusal(fplm_validate(lm(fat ~ 1), x[new], fat[new]), "argument", "`fit`")
})

test_that("classes are scored by their probabilities and sets", {
  grade <- cut(fat, c(0, 8, 12, 100), c("lean", "middling", "fatty"))
  learned <- semimetric_learned("coarse")
  classifier <- fplm_ensemble(x[1:60], grade[1:60], semimetric = learned, seed = 1)
  observed <- as.character(grade[new])
  report <- validate_twins(classifier, x[new], observed, level = 0.9)
  forecast <- function(type) predict_unwarned(classifier, x[new], type = type, level = 0.9)
  own <- outer(observed, levels(grade), "==")
  expect_equal(report$metrics, c(
    accuracy = mean(forecast("class") == observed), log_loss = -mean(log(forecast("prob")[own])),
    coverage = mean(forecast("set")[own]), set_size = sum(forecast("set")) / 55
  ))
  expect_identical(report$confusion, table(observed = grade[new], predicted = forecast("class")))
  expect_match(printed(report), "Accuracy: .* of 55 right.*90% conformal sets.*middling")
  with_offal <- with_message(
    validate_twins(classifier, x[new], replace(observed, 4, "offal")), "unseen_class",
    "\"offal\" in row 4.*counts as wrong. The fit knows \"lean\""
  )
  is_right <- replace(as.character(forecast("class")) == observed, 4, FALSE)
  expect_equal(with_offal$metrics[["accuracy"]], mean(is_right))
  expect_identical(sum(with_offal$confusion["offal", ]), 1L)
  expect_identical(with_offal$coverage$coverage[4L], 0)
  expect_refusal(fplm_validate(classifier, x[new], toupper(observed)), "response", "The fit knows")
  expect_message(part <- validate_twins(classifier, x[161:162], c(NA, "lean")), "row 1")
  expect_identical(sum(part$confusion["lean", ]), 1L)
})

test_that("several responses are each validated on their own rows", {
  fits <- brief_fit(y = tecator$y[1:100, c("Fat", "Protein")])
  observed <- tecator$y[new, 3:1]
  observed$Protein[2] <- NA
  expect_message(reports <- validate_twins(fits, x[new], observed, 0.8), "`Protein`.*row 2")
  alone <- validate_twins(fits$Protein, x[new[-2]], observed$Protein[-2], level = 0.8)
  expect_equal(reports$Protein$metrics, alone$metrics)
  expect_match(printed(reports), paste("Fat 55 .* Protein 54", signif(alone$metrics[["rmse"]], 3)))
  expect_true(all(c("Measured Fat", "Measured Protein") %in% drawn_text(plot(reports))))
  expect_refusal(fplm_validate(fits, x[new], fat[new]), "argument", "columns `Fat`, `Protein`")
  expect_refusal(fplm_validate(fit, x[new], fat[new], levels = 0.8), "argument", "`levels`")
})
