bayes_forecast <- function(fit, units, threads, distances = NULL, rows = NULL) {
  if (nrow(units$covariates) == 0L) {
    return(list(regression = numeric(), scale = numeric(), far = logical()))
  }
  units <- preprocess_units(units, fit$preprocess, fit$blueprint, threads)
  positions <- locate_curves(fit$semimetric, units$z, threads, distances, rows)
  design <- linear_design(fit$linear, units, threads)
  forecast_at(fit, design, geometry(fit$semimetric, positions), threads)
}

forecast_at <- function(fit, design, geometry, threads) {
  smooth <- call_core(
    "predict_smooth",
    geometry = geometry, predictor = fit$predictor, smoother = smoother_argument(fit$options),
    threads = threads, progress = fit$options$control$progress && interactive()
  )
  design <- centre_design(fit$linear, design)
  ranges <- apply(abs(centre_design(fit$linear, fit$linear$design)), 2L, max)
  beyond_design <- rowSums(abs(design) > rep(3 * ranges, each = nrow(design))) > 0L
  list(
    regression = mean(fit$y) + drop(design %*% fit$linear$coefficients) + smooth$values,
    scale = error_scale(fit, geometry, threads),
    far = beyond_design | smooth$nearest > reach_of_training(fit)
  )
}

# The regression function at the training units, each with its own weight in the smoother.
bayes_regression <- function(fit, threads) {
  forecast_at(fit, fit$linear$design, training_geometry(fit, threads), threads)$regression
}
