test_that("print() fits one screen and gives the choice, the accuracy and the convergence", {
  fit <- brief_fit(semimetric = c("deriv1", "deriv2"))
  lines <- capture.output(shown <- withVisible(print(fit)))
  expect_identical(shown, list(value = fit, visible = FALSE))
  expect_lte(length(lines), 24L)
  expect_lte(max(nchar(lines)), 80L)
  text <- printed(fit)
  n_distinct <- nrow(unique(tecator$absorp.fdata$data[1:100, ]))
  expect_match(text, paste0("100 curves (", n_distinct, " distinct)"), fixed = TRUE)
  expect_match(text, "3 principal components of x")
  expect_match(text, "kernel mean on the semi-metric deriv2")
  expect_match(text, paste("b =", signif(bandwidths(fit)[["b"]], 3)))
  expect_match(text, "deriv2 is very strongly favoured over deriv1")
  expect_match(text, paste("cross-validated RMSE", signif(sqrt(mean(residuals(fit)^2)), 3)))
  expect_match(text, "Convergence: good")
  expect_no_match(text, "!")
})

test_that("an ensemble's title names the kinds of member that have weight", {
  x <- tecator$absorp.fdata[1:40]
  fat <- tecator$y$Fat[1:40]
  patterns <- fplm_ensemble(x, fat, semimetric = semimetric_patterns())
  expect_match(printed(patterns), "^Ensemble of one ridge regression")
  mixed <- suppressMessages(coarse_fit(x, fat))
  expect_match(printed(summary(mixed)), "^Ensemble of one Gaussian process")
  mixed$fits <- c(mixed$fits, patterns$fits, list(
    brief_fit(n_components = 0, smoother = "gp"), brief_fit(n_components = 0), brief_fit()
  ))
  title_with <- function(...) fit_title(replace(mixed, "members", list(list(weight = c(...)))))
  expect_identical(title_with(0.5, 0, 0.5, 0, 0), "Ensemble of Gaussian processes")
  expect_identical(
    title_with(0.4, 0, 0.2, 0.2, 0.2),
    "Ensemble of Gaussian processes, one kernel regression and one partial linear model"
  )
})

test_that("print() names the covariates among what an ensemble learned", {
  fit <- coarse_fit(
    tecator$absorp.fdata[1:60], tecator$y$Fat[1:60],
    covariates = tecator$y[1:60, c("Water", "Protein")]
  )
  expect_match(printed(fit), "the covariates \\([0-9]+%\\)")
  expect_no_match(printed(fit), "mean and spread")
})

test_that("print() describes each smoother, error model and baseline", {
  expect_match(printed(brief_fit(smoother = "knn")), "nearest neighbours on .* k = ")
  expect_match(printed(brief_fit(smoother = "gp")), "Gaussian process on .* ridge = ")
  expect_match(printed(brief_fit(smoother = "local_linear")), "local linear on")
  expect_match(printed(brief_fit(n_components = 0)), "nonparametric regression.*Linear part: none")
  varied <- suppressWarnings(classes = "fplm_warning_convergence", brief_fit(
    tecator$absorp.fdata[1:40], tecator$y$Fat[1:40],
    kernel = "quadratic", error_bandwidth = "local", heteroscedastic = TRUE, ar_order = 1,
    preprocess = "snv", groups = rep(1:20, 2), n_iter = 100
  ))
  expect_match(
    printed(varied),
    "groups Preprocessing: snv.*quadratic.*local bandwidth, heteroscedastic, autoregressive"
  )
  text <- printed(fpcr(tecator$absorp.fdata, tecator$y$Fat, n_iter = 1000, seed = 1))
  expect_match(text, "^Functional principal component regression.*in-sample RMSE")
  expect_no_match(text, "Smoother|semi-metric")
})

test_that("poor convergence and a model without skill are flagged", {
  expect_warning(short <- brief_fit(n_iter = 20), class = "fplm_warning_convergence")
  expect_match(printed(short), "Convergence: POOR.*! The chains have not converged")
  noise <- suppressMessages(brief_fit(y = withr::with_seed(1, rnorm(100))))
  expect_match(printed(noise), "! The model predicts little or no better than the mean")
})

test_that("estimates of the evidence that disagree are flagged", {
  fit <- brief_fit()
  fit$evidence$chib <- log_marginal_likelihood(fit) + 40
  expect_match(summary(fit)$findings, "log marginal likelihood differ by 40,")
})

test_that("wild rows are numbered as in the user's data", {
  meat <- data.frame(fat = tecator$y$Fat, row.names = paste0("s", 1:215))
  meat$absorp <- unname(tecator$absorp.fdata$data)
  meat$fat[c(25, 70)] <- c(NA, 300)
  meat$absorp[90, ] <- meat$absorp[90, ] + 3 * sin(1:100 / 5)
  fit <- suppressMessages(fplm_bayes(
    fat ~ smooth_by(absorp), meat,
    subset = 21:120, semimetric = "deriv2", n_iter = 1000, seed = 1
  ))
  expect_match(printed(fit), "1 incomplete row left out")
  expect_match(printed(fit), "far from its fitted value in rows? 70 \\(s70\\)")
  expect_match(printed(summary(fit)), "unlike the others in row 90 (s90)", fixed = TRUE)
  expect_identical(lapply(summary(fit)$wild_rows, `[`, 1L), list(response = 70L, curve = 90L))
})

test_that("a call that holds the data stays short", {
  fit <- do.call(fpcr, list(tecator$absorp.fdata, tecator$y$Fat, n_iter = 1000, seed = 1))
  expect_match(printed(fit), "(x = <fplm_curves>, y = <numeric>, n_iter = 1000,", fixed = TRUE)
  expect_lte(length(capture.output(fit)), 24L)
})

test_that("summary() describes the draws", {
  fit <- brief_fit(n_iter = 2500, covariates = tecator$y[1:100, "Water", drop = FALSE])
  table <- summary(fit, level = 0.8)$parameters
  expect_named(
    table, c("mean", "lower", "upper", "se", "batch_se", "sif", "ess", "rhat", "acceptance")
  )
  expect_identical(rownames(table), names(bandwidths(fit)))
  b <- as.matrix(fit)[, "b"]
  batch_se <- sd(colMeans(matrix(b, 50))) / sqrt(100)
  expect_equal(
    unlist(table["b", 1:6], use.names = FALSE),
    c(mean(b), quantile(b, c(0.1, 0.9), names = FALSE), sd(b), batch_se, 5000 * batch_se^2 / var(b))
  )
  water <- summary(fit)$covariates["Water", ]
  expect_equal(water$estimate, coef(fit, "covariates")[["Water"]])
  expect_equal(water$se^2, vcov(fit, "covariates")[[1L]])
  expect_match(printed(summary(fit, level = 0.8)), "80% credible.*80% confidence.*Water.*Chib")
  expect_error(summary(fit, level = 95), "`level`", class = "fplm_error_argument")
})

test_that("summary() turns partial autocorrelations into coefficients", {
  fit <- fpcr(tecator$absorp.fdata, tecator$y$Fat, ar_order = 2, n_iter = 1000, seed = 1)
  partial <- as.list(bandwidths(fit))
  expect_equal(summary(fit)$ar, c(ar1 = partial$pacf1 * (1 - partial$pacf2), ar2 = partial$pacf2))
  expect_match(printed(summary(fit)), "Autoregressive coefficients")
})

test_that("a fit from a newer version is refused", {
  fit <- brief_fit()
  fit$format_version <- 99L
  for (method in list(print, summary, confint, vcov)) {
    expect_error(method(fit), class = "fplm_error_format")
  }
})
