# The fast engine must give the direct engine's answers, on awkward data too.
awkward_cases <- withr::with_seed(1, {
  meat <- meat_rows(1:100)
  smooth <- simulate_curves(100)
  resampled <- sample(100L, replace = TRUE)
  # A slow and a fast wave in one coordinate, which call for different bandwidths.
  place <- seq(0, 1, length.out = 100L)
  ramps <- as_curves(outer(place, smooth$x$argvals^2), smooth$x$argvals)
  waves <- 1.5 * sin(2 * pi * place) + 0.78 * sin(32 * pi * place) + rnorm(100L, sd = 0.9)
  list(
    tecator = meat[c("x", "y")],
    `local bandwidths` = list(meat$x, meat$y, error_bandwidth = "local"),
    `heavy tails` = list(smooth$x, smooth$g + rcauchy(100L)),
    `gross outliers` = list(meat$x, replace(meat$y, c(7L, 40L), c(4000, -900))),
    `tied responses` = list(smooth$x, round(smooth$y / 3)),
    `duplicated rows` = list(meat$x[resampled], meat$y[resampled]),
    `two modes` = list(ramps, waves, n_components = 0),
    `a flat m` = list(smooth$x, drop(smooth$x$data[, 20L]) + rnorm(100L)),
    `local linear` = list(meat$x, meat$y, smoother = "local_linear"),
    `a Gaussian process` = list(meat$x[1:40], meat$y[1:40], smoother = "gp", n_iter = 1000)
  )
})

for (name in names(awkward_cases)) {
  test_that(paste("the engines agree on", name), {
    case <- awkward_cases[[name]]
    auto <- do.call(fit_deriv2, case)
    direct <- do.call(fit_deriv2, c(case, list(control = fplm_control(engine = "direct"))))
    expect_identical(c(auto$engine, direct$engine), c("auto", "direct"))
    expect_gt(auto$approximation_error, 0)
    expect_lt(auto$approximation_error, 1e-3)

    draws <- as.matrix(direct)[seq(1L, nrow(as.matrix(direct)), by = 20L), ]
    log_posterior <- function(engine) evaluate_posterior(auto, draws, engine)$log_posterior
    expect_within(log_posterior("auto"), log_posterior("direct"), 1e-3)
    expect_within(log_marginal_likelihood(auto), log_marginal_likelihood(direct), 1e-3)
    expect_within(log_marginal_likelihood(auto, "chib"), log_marginal_likelihood(direct), 0.5)

    # One decision that falls the other way parts the chains, leaving Monte Carlo error.
    monte_carlo <- sqrt(auto$parameters$batch_se^2 + direct$parameters$batch_se^2)
    gaps <- colMeans(as.matrix(auto)) - colMeans(as.matrix(direct))
    expect_lt(max(abs(gaps) / monte_carlo), 4)
    new <- case[[1L]][1:20]
    forecasts <- lapply(list(auto, direct), predict_unwarned, new)
    expect_within(forecasts[[1L]], forecasts[[2L]], 0.02 * sd(residuals(direct)))
  })
}

test_that("the two modes are both there, and each is sampled in proportion to its mass", {
  fit <- do.call(fit_deriv2, c(awkward_cases$`two modes`, n_iter = 10000))
  grid <- expand.grid(
    b = exp(seq(-3, 0.5, by = 0.1)), h = fit$typical_distance * exp(seq(-6.5, 1, by = 0.05))
  )
  density <- exp(evaluate_posterior(fit, as.matrix(grid[2:1]), "direct")$log_posterior)
  mass <- prop.table(tapply(density, grid$h, sum))
  valleys <- which(diff(sign(diff(mass))) > 0) + 1L
  valley <- valleys[which.min(abs(cumsum(mass)[valleys] - 0.5))]
  expect_lt(mass[[valley]], 0.5 * min(max(mass[1:valley]), max(mass[-(1:valley)])))
  below <- sum(mass[1:valley])
  expect_gt(min(below, 1 - below), 0.05)
  expect_within(mean(as.matrix(fit)[, "h"] < unique(grid$h)[valley]), below, 0.03)
})

test_that("a flat m is reported", {
  case <- awkward_cases$`a flat m`
  expect_message(
    fplm_bayes(case[[1L]], case[[2L]], semimetric = "deriv2", n_components = 3, seed = 1),
    "adds nothing",
    class = "fplm_message_plateau"
  )
})

test_that("the engines agree where distances are no longer kept", {
  skip_unless_slow()
  data <- withr::with_seed(2, simulate_curves(1500))
  fit <- fit_deriv2(data$x, data$y, error_bandwidth = "local")
  draws <- as.matrix(fit)[seq(1L, 4000L, by = 200L), ]
  exact <- evaluate_posterior(fit, draws, "direct")
  expect_within(evaluate_posterior(fit, draws)$log_posterior, exact$log_posterior, 1e-3)
  model <- plain_model(data$x, data$y, 3L)
  residuals <- plain_fit(model, draws[1L, "h"])$residuals
  expected <- plain_log_posterior(model, residuals, draws[1L, 1L], draws[1L, 2L], draws[1L, 3L])
  expect_within(exact$log_posterior[1L], expected, 1e-7)
})

test_that("the quadrature finds all the mass, wherever an outlier puts the error bandwidth", {
  steps <- c(h = 0.125, b = 0.25)
  grid <- expand.grid(b = seq(-9, 2, by = steps[["b"]]), h = seq(-13.75, 9.15, by = steps[["h"]]))
  halves <- list(low = meat_rows(41:140)$x[, 1:50], high = meat_rows(41:140)$x[, 51:100])
  for (wild in c(45, 80, 300)) {
    fit <- fplm_bayes(
      fat ~ linear(low) + linear(high) + smooth_by(high),
      c(halves, list(fat = replace(meat_rows(41:140)$y, 30L, wild))),
      semimetric = "deriv2", n_components = 2, seed = 1
    ) |> suppressMessages()
    values <- cbind(fit$typical_distance * exp(grid$h / 2), exp(grid$b / 2))
    density <- exp(evaluate_posterior(fit, values, "direct")$log_posterior)
    expect_within(log_marginal_likelihood(fit), log(prod(steps) * sum(density)), 0.05)
  }
})
