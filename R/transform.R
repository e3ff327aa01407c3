# The scale on which a model sees the response. The way back is the core's.
transforms <- list(
  none = list(forward = identity, allows = function(y) TRUE),
  log = list(forward = log, label = "logarithm", allows = function(y) y > 0, domain = "positive"),
  sqrt = list(
    forward = sqrt, label = "square root", allows = function(y) y >= 0, domain = "zero or more"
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
  outside <- which(!transform$allows(values))
  if (length(outside) > 0L) {
    abort(
      "response", "`transform = \"", name, "\"` needs `", arg, "` to be ", transform$domain,
      ", which it is not in ", name_some("row", rows[outside]), "."
    )
  }
  transform$forward(values)
}

to_user <- function(fit, values) {
  forecast <- list(centre = matrix(values), scale = rep(1, length(values)))
  replace(values, TRUE, summarise(fit, forecast, list(regression = NULL))$regression)
}

describe_transform <- function(fit) {
  if (fit$transform != "none") {
    c(Response = paste(
      "modelled as its", transforms[[fit$transform]]$label, "and reported in its own units"
    ))
  }
}

# Cross-validates a coarse learned member on a subsample, to choose a transform cheaply. The square
# root and then the logarithm must each raise the predictive density of the held-out responses, and
# predict them about as well or better, both in the user's units.
choose_transform <- function(data, options, groups, least_gain = 3, most_loss = 1.05) {
  candidates <- transforms_to_try(data$y)
  if (length(candidates) == 0L) {
    return("none")
  }
  member <- replace(options, "semimetrics", list(list(semimetric_learned("coarse"))))
  trial <- learned_trial(data, list(member), groups, options, most = 200L, n_folds = 4L)
  if (is.null(trial)) {
    return("none")
  }
  y <- data$y[trial$rows]
  score_of <- function(name) {
    held_out <- trial$held_out(matrix(transforms[[name]]$forward(y)))[[1L]]
    call_core("score_transform", transform = name, y = y, held_out = held_out)
  }
  chosen <- "none"
  best <- score_of("none")
  for (name in candidates) {
    score <- score_of(name)
    if (!isTRUE(score$log_density > best$log_density + least_gain)) {
      break
    }
    if (score$mse < most_loss * best$mse) {
      chosen <- name
      best <- score
    }
  }
  chosen
}

# Over a narrow range all three scales are nearly the same.
transforms_to_try <- function(y) {
  if (min(y) >= 0 && max(y) >= 2 * min(y) && length(unique(y)) >= 10L) {
    c("sqrt", if (min(y) > 0) "log")
  }
}
