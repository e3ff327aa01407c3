ensemble_kind <- function() {
  list(
    forecast = ensemble_forecast, regression = ensemble_regression,
    title = function(fit) "Ensemble of Bayesian functional partial linear models",
    describe = describe_ensemble, findings = ensemble_findings, choice = ensemble_choice
  )
}

used_members <- function(ensemble) {
  ensemble$fits[ensemble$members$weight > 0]
}

heaviest_member <- function(ensemble) {
  ensemble$fits[[which.max(ensemble$members$weight)]]
}

used_weights <- function(ensemble) {
  ensemble$members$weight[ensemble$members$weight > 0]
}

# The members' weighted forecasts. A member that finds a unit far away leaves it to the others.
ensemble_forecast <- function(fit, units, threads, distances, rows) {
  forecasts <- lapply(used_members(fit), forecast_units, units, threads, distances, rows)
  field <- function(name) field_columns(forecasts, name)
  far <- field("far")
  weights <- by_unit(used_weights(fit), far)
  far_share <- rowSums(weights * far)
  weights[far & rowSums(!far) > 0L] <- 0
  weights <- weights * confidence_shares(field("scale"))
  weights <- weights / rowSums(weights)
  scale <- combined_scale(field("regression"), field("scale"), weights, fit$residuals)
  if (fit$options$heteroscedastic && nrow(far) > 0L) {
    space <- fit$error_fit
    curves <- preprocess_units(units, space$preprocess, fit$blueprint, threads)$z
    positions <- locate_curves(space$semimetric, curves, threads, distances, rows)
    scale <- scale * error_scale(space, geometry(space$semimetric, positions), threads)
  }
  list(regression = rowSums(weights * field("regression")), scale = scale, far = far_share > 0.5)
}

# A member yields once a unit is `tolerated` times as strange to it as to the surest member.
confidence_shares <- function(scales, tolerated = 1.5) {
  surest <- Reduce(pmin, asplit(scales, 2L))
  pmax(scales / (tolerated * as.vector(surest)), 1)^-4
}

# One field of several forecasts, as a matrix even where they have one unit or none.
field_columns <- function(forecasts, name) {
  matrix(unlist(lapply(forecasts, `[[`, name)), ncol = length(forecasts))
}

# The relative error scale of each unit: the members' own `scales`, and their disagreement in a row
# of forecasts or of residuals.
combined_scale <- function(values, scales, weights, residuals) {
  variance <- rowSums(weights * (values - rowSums(weights * values))^2)
  sqrt(rowSums(weights * scales^2) + variance / mean(residuals^2))
}

ensemble_regression <- function(fit, threads) {
  regression <- function(member) model_methods(member)$regression(member, threads)
  drop(vapply(used_members(fit), regression, fit$y) %*% used_weights(fit))
}
