test_that("posterior gets the draws chain by chain, and agrees on the mixing", {
  skip_if_not_installed("posterior")
  fit <- brief_fit(chains = 3, n_iter = 4000)
  draws <- posterior::as_draws_array(fit)
  expect_identical(dim(draws), c(4000L, 3L, 2L))
  expect_identical(as.vector(draws[, 2, "b"]), as.matrix(fit)[4001:8000, "b"])
  expect_identical(posterior::as_draws_df(fit)$h, as.matrix(fit)[, "h"])
  expect_identical(posterior::nchains(posterior::as_draws_matrix(fit)), 3L)
  expect_identical(posterior::summarise_draws(fit)$variable, c("h", "b"))
  ours <- summary(fit)$parameters
  logs <- log(unclass(draws))
  expect_equal(ours$ess, unname(apply(logs, 3, posterior::ess_basic)), tolerance = 0.01)
  expect_equal(ours$rhat, unname(apply(logs, 3, posterior::rhat_basic)), tolerance = 1e-8)
})

test_that("coda gets the draws chain by chain, with one parameter too", {
  skip_if_not_installed("coda")
  fit <- fpcr(tecator$absorp.fdata, tecator$y$Fat, n_iter = 1000, burn_in = 200, seed = 1)
  chains <- coda::as.mcmc.list(fit)
  expect_identical(coda::varnames(chains), "b")
  expect_identical(as.vector(chains[[2]]), as.matrix(fit)[1001:2000, "b"])
  expect_identical(c(start(chains), end(chains)), c(201, 1200))
})

test_that("tidy() and glance() agree with the accessors", {
  skip_if_not_installed("generics")
  fit <- brief_fit(covariates = tecator$y[1:100, c("Water", "Protein")])
  parameters <- generics::tidy(fit)
  expect_named(parameters, c("term", "estimate", "std.error", "conf.low", "conf.high"))
  expect_equal(parameters$estimate, unname(colMeans(as.matrix(fit))))
  covariates <- generics::tidy(fit, "covariates", conf.level = 0.8)
  expect_identical(covariates$term, c("Water", "Protein"))
  expect_equal(covariates$conf.low, unname(confint(fit, level = 0.8, term = "covariates")[, 1]))
  beta <- generics::tidy(fit, "beta", conf.int = FALSE)
  expect_named(beta, c("term", "t", "estimate", "std.error"))
  expect_equal(beta$estimate, unname(coef(fit)))
  expect_identical(nrow(generics::tidy(brief_fit(), "covariates")), 0L)
  expect_equal(
    as.list(generics::glance(fit)[c("semimetric", "lml", "rmse", "nobs")]),
    list(
      semimetric = "deriv2", lml = log_marginal_likelihood(fit),
      rmse = sqrt(mean(residuals(fit)^2)), nobs = 100L
    )
  )
})

test_that("augment() describes training units and new ones", {
  skip_if_not_installed("generics")
  meat <- data.frame(fat = replace(tecator$y$Fat, 25, NA), row.names = paste0("s", 1:215))
  meat$absorp <- unname(tecator$absorp.fdata$data)
  fit <- suppressMessages(fplm_bayes(
    sqrt(fat) ~ smooth_by(absorp), meat,
    subset = 21:120, na.action = na.exclude, semimetric = "deriv2", n_iter = 1000, seed = 1
  ))
  training <- generics::augment(fit)
  expect_identical(training$.row, setdiff(21:120, 25L))
  expect_equal(training$.resid, unname(residuals(fit)[rownames(training)]))

  new <- generics::augment(fit, meat[161:165, ], interval = "prediction", level = 0.8)
  forecast <- predict(fit, meat[161:165, ], interval = "prediction", level = 0.8)
  expect_named(new, c("fat", "absorp", ".fitted", ".lower", ".upper", ".resid"))
  expect_identical(new$.upper, forecast$upr)
  expect_equal(new$.resid, sqrt(new$fat) - forecast$fit)
  expect_named(generics::augment(fit, meat[161:165, -1, drop = FALSE]), c("absorp", ".fitted"))
  expect_identical(dim(generics::augment(brief_fit(), tecator$absorp.fdata[1:3])), c(3L, 1L))
  ensemble <- fplm_ensemble(fat ~ smooth_by(absorp), meat[31:90, ], smoother = "nw", seed = 1)
  expect_equal(generics::augment(ensemble)$.resid, unname(residuals(ensemble)))
  expect_error(generics::augment(fit, type = "quantile"), class = "fplm_error_unsupported")
})

test_that("autoplot() draws each kind of plot from the fit's own values", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  fit <- brief_fit(semimetric = c("deriv1", "deriv2"))
  layer <- function(which, index) ggplot2::layer_data(ggplot2::autoplot(fit, which), index)
  expect_equal(layer("fitted", 2)$y, unname(fitted(fit)))
  expect_equal(layer("beta", 1)$ymax, unname(confint(fit)[, 2]))
  density <- subset(layer("density", 1), group == 1)
  expect_equal(density$y, error_density(fit, density$x))
  expect_equal(sort(layer("trace", 1)$y), sort(c(as.matrix(fit))))
  expect_identical(nlevels(layer("acf", 1)$PANEL), 2L)
  expect_equal(layer(6, 2)$x, semimetric_table(fit)$log_bayes_factor)
  expect_error(ggplot2::autoplot(fit, 1:2), "one plot", class = "fplm_error_argument")

  forecast <- predict(fit, tecator$absorp.fdata[161:164], interval = "prediction")
  picture <- ggplot2::autoplot(forecast, observed = forecast$fit + c(0, 100, NA, 0), sort = FALSE)
  expect_equal(ggplot2::layer_data(picture, 1)$ymin, forecast$lwr)
  expect_equal(ggplot2::layer_data(picture, 3)$shape, c(16, 17, 16))
  expect_silent(print(ggplot2::autoplot(forecast)))
  expect_silent(print(ggplot2::autoplot(forecast[0, ])))
})
