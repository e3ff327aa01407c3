training_scales <- function(fit) {
  if (length(fit$errors$scales) > 0L) fit$errors$scales else rep(1, length(fit$y))
}

# Adds `mean`, which allows for the errors that autoregression expects, and widens `scale` by what
# it leaves unknown. `observed` holds the new responses, with NA where they are not yet known.
carry_errors_forward <- function(fit, forecast, observed) {
  forecast$mean <- forecast$regression
  if (length(fit$errors$ar) > 0L) {
    errors <- call_core(
      "forecast_errors",
      coefficients = fit$errors$ar, history = fit$residuals / training_scales(fit),
      observed = as.double((observed - forecast$regression) / forecast$scale)
    )
    forecast$mean <- forecast$regression + forecast$scale * errors$mean
    forecast$scale <- forecast$scale * errors$spread
  }
  forecast
}

# The leave-one-out forecasts of the training units, which do not use neighbours in time.
training_forecast <- function(fit) {
  scale <- training_scales(fit)
  if (length(fit$errors$ar) > 0L) {
    scale <- scale * stats::sd(fit$residuals / scale) / stats::sd(fit$errors$innovations)
  }
  list(mean = fit$y - fit$residuals, scale = scale)
}

conformal_radius <- function(fit, level) {
  scores <- abs(fit$errors$innovations)
  if (fit$groups$only_twins) {
    scores <- scores[!duplicated(fit$groups$labels)]
  }
  rank <- ceiling((length(scores) + 1) * level - 1e-9)
  if (rank > length(scores)) {
    warn(
      "conformal", "A conformal interval at `level` ", level, " needs at least ",
      ceiling(level / (1 - level) - 1e-9), " distinct training units, not ", length(scores),
      ", so it is infinite."
    )
    return(Inf)
  }
  sort(scores)[max(1, rank)]
}

# The root mean squared residual, and the share of the response's variance that the fit explains.
fit_accuracy <- function(fit) {
  rmse <- root_mean_square(fit$residuals)
  c(rmse = rmse, r_squared = 1 - (rmse / root_mean_square(fit$y - mean(fit$y)))^2)
}

# Without the leverage correction, the linear part has seen the unit that it predicts.
is_leave_one_out <- function(fit) {
  fit$options$control$leverage || identical(ncol(fit$linear$design), 0L)
}

describe_accuracy <- function(fit, digits) {
  accuracy <- fit_accuracy(fit)
  c(Accuracy = sprintf(
    "%s RMSE %s, against %s for the mean alone (R-squared %.3f)",
    if (is_leave_one_out(fit)) "leave-one-out" else "in-sample",
    format_number(accuracy[["rmse"]], digits),
    format_number(root_mean_square(fit$y - mean(fit$y)), digits), accuracy[["r_squared"]]
  ))
}
