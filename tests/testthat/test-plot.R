test_that("the default plots suit the model", {
  titles <- c(
    "Predicted against measured", "Coefficient of x", "Error density", "Evidence by semi-metric"
  )
  titles_of <- function(fit) intersect(drawn_text(plot(fit)), titles)
  expect_identical(titles_of(brief_fit(semimetric = c("deriv1", "deriv2"))), titles)
  expect_identical(titles_of(brief_fit(n_components = 0)), titles[c(1, 3)])
  linear <- fpcr(tecator$absorp.fdata, tecator$y$Fat, n_iter = 1000, seed = 1)
  expect_identical(titles_of(linear), titles[1:3])
})

test_that("`which` takes names and numbers, and the dots overrule the labels", {
  fit <- brief_fit(smoother = "gp", error_bandwidth = "local")
  text <- drawn_text(plot(fit, c("trace", "acf")))
  expect_identical(text, drawn_text(plot(fit, 4:5)))
  expect_identical(grep("^Trace", text, value = TRUE), paste("Trace of", names(bandwidths(fit))))
  expect_length(grep("^Autocorrelation of", text), 4L)
  text <- drawn_text(plot(fit, "beta", main = "Fat"))
  expect_true(all(c("Fat", "Wavelength (nm)") %in% text))
  expect_error(plot(fit, 9), "`which`.*1 to 8", class = "fplm_error_argument")
  expect_error(plot(fit, "qq"), "`which`", class = "fplm_error_argument")
})

test_that("a model without beta(t) says so", {
  fit <- brief_fit(n_components = 0)
  expect_error(plot(fit, "beta"), class = "fplm_error_unsupported")
  expect_message(text <- drawn_text(plot(fit, 1:2)), class = "fplm_message_no_beta")
  expect_true("Predicted against measured" %in% text)
})

test_that("each linear term has a panel, and wild rows carry their names", {
  meat <- data.frame(fat = replace(tecator$y$Fat, 70, 300), row.names = paste0("s", 1:215))
  meat$low <- unname(tecator$absorp.fdata$data[, 1:50])
  meat$high <- unname(tecator$absorp.fdata$data[, 51:100])
  fit <- suppressWarnings(classes = "fplm_warning_convergence", suppressMessages(fplm_bayes(
    fat ~ linear(low) + linear(high) + smooth_by(high), meat,
    subset = 41:140, semimetric = "deriv2", n_components = 2, n_iter = 100, seed = 1
  )))
  text <- drawn_text(plot(fit))
  expect_length(grep("^Coefficient of (low|high)", text), 2L)
  expect_true(all(c("s70", "Measured fat") %in% text))
})

test_that("plot() restores the settings, and respects a divided page", {
  fit <- brief_fit()
  withr::local_pdf(NULL)
  par(cex = 0.7, mar = c(3, 3, 3, 3))
  settings <- c("mfrow", "cex", "mar", "mgp", "cex.main", "ask")
  before <- par(settings)
  expect_identical(expect_invisible(plot(fit, 1:6, ask = TRUE)), fit)
  expect_identical(par(settings), before)
  par(mfrow = c(1, 3))
  plot(fit, c("fitted", "density"))
  expect_identical(par("mfg"), c(1L, 2L, 1L, 3L))
})

test_that("the plotted density integrates to one, even beside an outlier", {
  fit <- suppressMessages(brief_fit(
    y = replace(tecator$y$Fat[1:100], 7, 1000), n_components = 0, error_bandwidth = "local"
  ))
  curve <- density_panel(fit)$layers[[1L]]
  estimate <- curve$y[, curve$key == "Estimate"]
  heights <- (estimate[-1L] + estimate[-length(estimate)]) / 2
  expect_equal(sum(diff(curve$x) * heights), 1, tolerance = 0.02)
})

test_that("intervals keep their level under subsetting, and shed the class with a column", {
  forecast <- predict(brief_fit(), tecator$absorp.fdata[161:170], interval = "pred", level = 0.8)
  expect_match(printed(forecast[2:4, ]), "^3 predictions with 80% prediction intervals")
  expect_match(printed(forecast[2, 3:1]), "^1 prediction with 80% prediction intervals")
  expect_identical(printed(forecast[0, ]), "0 predictions with 80% prediction intervals")
  expect_identical(class(forecast[c("fit", "lwr")]), "data.frame")
  expect_identical(forecast[, "upr"], forecast$upr)
  forecast$lwr <- NULL
  expect_error(plot(forecast), "`lwr`", class = "fplm_error_argument")
})

test_that("the plot of intervals counts the known responses that they cover", {
  x <- tecator$absorp.fdata$data[161:170, ]
  x[4, ] <- NA
  forecast <- suppressMessages(predict(brief_fit(), x, interval = "prediction", level = 0.8))
  observed <- forecast$fit + c(0, 0, 100, 0, NA, 0, -100, 0, 0, 0)
  expect_true("80% prediction intervals: 6 of 8 cover" %in% drawn_text(plot(forecast, observed)))
  expect_true("80% prediction intervals" %in% drawn_text(plot(forecast, sort = FALSE)))
  centred <- interval_panel(forecast, observed, sort = TRUE, centre = TRUE)$layers
  expect_equal(centred[[3L]]$y, c(0, 0, 100, 0, -100, 0, 0, 0))
  expect_equal(centred[[1L]]$yend, (forecast$upr - forecast$fit)[-4])
  expect_true("No predictions" %in% drawn_text(plot(forecast[0, ], numeric())))
  expect_true("No predictions" %in% drawn_text(plot(forecast[4, ])))
  expect_error(plot(forecast, 1:3), "length 3.*10 predictions", class = "fplm_error_length")
})

test_that("beta(t) and its band break at a gap in the grid", {
  skip_if_not_installed("ggplot2")
  fit <- brief_fit(tecator$absorp.fdata[1:100, c(1:40, 61:100)], semimetric = "pca")
  picture <- ggplot2::autoplot(fit, "beta")
  for (layer in c(1, 3)) {
    expect_equal(ggplot2::layer_data(picture, layer)$group, rep(1:2, each = 40), ignore_attr = TRUE)
  }
  expect_identical(sum(drawing_calls(plot(fit, "beta")) == "C_polygon"), 2L)
})

test_that("axes carry the name that the call gave the response", {
  meat <- list(df = data.frame(fat = tecator$y$Fat[1:40]))
  x <- tecator$absorp.fdata[1:40]
  learned <- semimetric_learned("coarse")
  ensemble <- fplm_ensemble(x, meat$df$fat[1:40], semimetric = learned, seed = 1)
  expect_true(all(c("Measured fat", "Error density") %in% drawn_text(plot(ensemble, 2:3))))
  unnamed <- do.call(fplm_bayes, list(x, meat$df$fat, semimetric = "deriv2", seed = 1))
  expect_true("Measured response" %in% drawn_text(plot(unnamed)))
  forecast <- predict(ensemble, interval = "prediction")
  expect_true("fat" %in% drawn_text(plot(forecast, meat$df[["fat"]])))

  skip_if_not_installed("ggplot2")
  points <- ggplot2::layer_data(ggplot2::autoplot(ensemble), 3)
  expect_equal(sort(points$y), sort(unname(fitted(ensemble))))
  expect_equal(points$x[order(points$y)], meat$df$fat[order(fitted(ensemble))])
  weights <- ggplot2::layer_data(ggplot2::autoplot(ensemble, "weights"), 2)
  expect_equal(weights$x, unname(weights(ensemble)))
})

test_that("a validation shows predicted against measured, its residuals and their quantiles", {
  x <- tecator$absorp.fdata[161:180]
  x$data[7, ] <- 3 * rev(x$data[7, ])
  rownames(x$data) <- letters[1:20]
  fat <- tecator$y$Fat[161:180]
  fit <- brief_fit()
  expect_warning(report <- fplm_validate(fit, x, fat, level = 0.8), "seen 1 test sample")
  forecast <- predict_unwarned(fit, x, interval = "prediction", level = 0.8)
  rpd <- sd(fat) / sqrt(mean((fat - forecast$fit)^2))
  shown <- c("Measured y", "Predicted y", paste("RPD", signif(rpd, 3)), "80% intervals", "g")
  expect_identical(setdiff(shown, drawn_text(plot(report))), character())
  expect_length(grep("^(Residuals|Errors) against", drawn_text(plot(report, 3:4))), 2L)
  expect_refusal(plot(report, "confusion"), "argument", "`which`")
  earlier <- report
  earlier$predictions$pit <- NULL
  expect_refusal(plot(earlier, "qq"), "format", "earlier version")
  expect_true("80% intervals" %in% drawn_text(plot(earlier)))
  unbounded <- suppressWarnings(fplm_validate(fit, x, fat, level = 0.999, interval = "conformal"))
  expect_true("Coverage 100%" %in% drawn_text(plot(unbounded, 1:4)))

  skip_if_not_installed("ggplot2")
  layer <- function(which, index) ggplot2::layer_data(ggplot2::autoplot(report, which), index)
  bars <- layer("fitted", 1)
  expect_setequal(paste(bars$x, bars$y, bars$yend), paste(fat, forecast$lwr, forecast$upr))
  expect_equal(sort(layer("residuals", 4)$y), sort(fat - forecast$fit))
  usual <- qnorm(error_cdf(fit, fat - forecast$fit))
  expect_equal(layer("qq", 3)$y, sort(pmin(pmax(usual, -6), 6)))
  expect_equal(sort(layer("intervals", 1)$ymax), sort(forecast$upr))
})

test_that("names do not pile up on one another", {
  labels <- spaced_labels(c(0, 5, 5.1, 10), c(0, 5, 5, 10), letters[1:4], wanted = c(3, 2, 4))
  expect_identical(labels, c("", "", "c", "d"))
})

test_that("a classifier shows its confusion and its calibration", {
  kind <- ifelse(tecator$y$Fat[1:40] > 15, "fatty", "lean")
  learned <- semimetric_learned("coarse")
  fit <- fplm_ensemble(tecator$absorp.fdata[1:40], kind, semimetric = learned, seed = 1)
  text <- drawn_text(plot(fit, 1:3))
  title <- sprintf("Held-out classes: accuracy %.1f%%", 100 * mean(fitted(fit) == kind))
  expect_true(all(c(title, "Predicted kind", "lean", "Calibration of the probabilities") %in% text))

  probabilities <- cbind(c(0.95, 0.91, 0.92, 0.35), c(0.05, 0.09, 0.08, 0.65))
  bins <- calibration_panel(probabilities, factor(c("a", "a", "b", "b")))$layers
  expect_equal(bins[[3L]]$x, c(0.22 / 3, 0.35, 0.65, 2.78 / 3))
  expect_equal(bins[[3L]]$y, c(1 / 3, 0, 1, 2 / 3))
  wilson <- suppressWarnings(prop.test(2, 3, correct = FALSE))$conf.int
  expect_equal(c(bins[[1L]]$y[4], bins[[1L]]$yend[4]), c(wilson))

  skip_if_not_installed("ggplot2")
  truth <- ifelse(tecator$y$Fat[161:215] > 30, "fatty", "lean")
  expect_warning(report <- fplm_validate(fit, tecator$absorp.fdata[161:215], truth), "has seen")
  cells <- ggplot2::layer_data(ggplot2::autoplot(report), 2)
  mistaken <- sum(truth == "lean" & report$predictions$fit == "fatty")
  expect_gt(mistaken, 0L)
  expect_identical(cells$label[cells$x == 1 & cells$y == 1], mistaken)
  expect_equal(sum(ggplot2::layer_data(ggplot2::autoplot(fit), 2)$label), 40)
})
