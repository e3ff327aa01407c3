# The scale on which a model sees the response. `slope` is the derivative of `forward`.
transforms <- list(
  none = list(forward = identity, back = identity, slope = function(y) rep(1, length(y))),
  log = list(
    forward = log, back = exp, slope = function(y) 1 / y, label = "logarithm",
    allows = function(y) y > 0, domain = "positive"
  ),
  sqrt = list(
    forward = sqrt, back = function(values) pmax(values, 0)^2, slope = function(y) 0.5 / sqrt(y),
    label = "square root", allows = function(y) y >= 0, domain = "zero or more"
  )
)

# Gives `data` its `transform`, with `y` on that scale and the user's values as `observed`.
transform_response <- function(data, options, groups) {
  name <- options$transform
  if (name == "auto") {
    name <- choose_transform(data, options, groups)
  }
  data[c("transform", "observed")] <- list(name, data$y)
  data$y <- to_model(name, data$y, "y", data$rows)
  data
}

to_model <- function(name, values, arg, rows = seq_along(values)) {
  transform <- transforms[[name]]
  outside <- if (name != "none") which(!transform$allows(values))
  if (length(outside) > 0L) {
    abort(
      "response", "`transform = \"", name, "\"` needs `", arg, "` to be ", transform$domain,
      ", which it is not in ", name_some("row", rows[outside]), "."
    )
  }
  transform$forward(values)
}

to_user <- function(fit, values) {
  transforms[[fit$transform]]$back(values)
}

# The mean response in the user's units, for errors of this relative `scale` around `centre`.
mean_for_user <- function(fit, centre, scale) {
  if (fit$transform == "none") {
    return(centre)
  }
  errors <- stats::quantile(fit$errors$innovations, stats::ppoints(100L), names = FALSE)
  back_transformed_mean(fit$transform, centre, scale, errors - mean(errors), stats::sd(fit$y))
}

# A forecast that knows less than the responses' own `spread` must not gain a huge mean from that.
back_transformed_mean <- function(name, centre, scale, errors, spread) {
  scale <- pmin(scale, spread / root_mean_square(errors))
  rowMeans(transforms[[name]]$back(centre + outer(scale, errors)))
}

# The held-out forecasts of the training units, in the user's units.
held_out_values <- function(fit) {
  forecast <- training_forecast(fit)
  mean_for_user(fit, forecast$mean, forecast$scale)
}

held_out_errors <- function(fit) {
  if (fit$transform == "none") fit$residuals else fit$observed - held_out_values(fit)
}

describe_transform <- function(fit) {
  if (fit$transform != "none") {
    c(Response = paste(
      "modelled as its", transforms[[fit$transform]]$label, "and reported in its own units"
    ))
  }
}
