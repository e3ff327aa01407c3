# The one scorer of held-out forecasts, for fplm_validate() and fplm_cv() alike.
#
# A response is a number or a class, and each has a list of
# * `assess(fit, forecast, observed, interval, level)`: a data frame with a row for each unit;
# * `dress(predictions, interval, level, response)`: the fields of a report that come from it;
# * `score(predictions, level)`: the named figures, of which a fold shows those named `by_fold`;
# * `losses(predictions, level)`: for each figure that can be compared, each unit's share in it;
# * `describe(report, digits)`: named lines of text;
# * `panels`: the plots on offer, each a function of the report.
scorer <- function(observed) {
  if (is.factor(observed)) class_scorer() else number_scorer()
}

number_scorer <- function() {
  list(
    assess = assess_numbers, dress = dress_numbers, score = score_numbers,
    by_fold = c("rmse", "coverage"), losses = number_losses, describe = describe_number_scores,
    panels = list(
      fitted = agreement_panel, intervals = report_interval_panel, residuals = residual_panel,
      qq = quantile_panel
    )
  )
}

# The fields that a validation and a cross-validation share.
new_report <- function(predictions, row_names, interval, level, response) {
  rownames(predictions) <- as_row_names(row_names)
  scorer <- scorer(predictions$observed)
  c(
    list(metrics = scorer$score(predictions, level)),
    scorer$dress(predictions, interval, level, response), list(level = level, response = response)
  )
}

assess_numbers <- function(fit, forecast, observed, interval, level) {
  forecast <- lapply(forecast, unname)
  limits <- with_interval(fit, forecast, point_forecast(fit, forecast, "mean"), interval, level)
  data.frame(
    observed = observed, limits, far = forecast$far,
    crps = ranked_probability_scores(fit, forecast, observed),
    pit = probability_below(fit, forecast, observed)
  )
}

dress_numbers <- function(predictions, interval, level, response) {
  list(predictions = structure(
    predictions,
    class = c("fplm_prediction", "data.frame"), level = level, interval = interval,
    response = response
  ))
}

# The CRPS is twice the integral of the pinball loss over all quantiles, and quantiles pass through
# any transform. Even steps in the normal score of the probability reach far into both tails.
ranked_probability_scores <- function(fit, forecast, observed, step = 0.02) {
  nodes <- seq(-6, 6, by = step)
  p <- stats::pnorm(nodes)
  errors <- error_mixture(fit, "quantile", p)
  weights <- 2 * step * stats::dnorm(nodes)
  scores <- numeric(length(observed))
  for (k in seq_along(nodes)) {
    excess <- to_user(fit, forecast$mean + forecast$scale * errors[k]) - observed
    scores <- scores + weights[k] * excess * ((excess > 0) - p[k])
  }
  scores
}

# A new response may lie below all that the transform allows.
probability_below <- function(fit, forecast, observed) {
  possible <- observed >= to_user(fit, -Inf)
  values <- rep(-Inf, length(observed))
  values[possible] <- transforms[[fit$transform]]$forward(observed[possible])
  error_mixture(fit, "cdf", (values - forecast$mean) / forecast$scale)
}

is_covered <- function(limits, observed) {
  limits$lwr <= observed & observed <= limits$upr
}

interval_scores <- function(limits, observed, level) {
  outside <- pmax(limits$lwr - observed, observed - limits$upr, 0)
  limits$upr - limits$lwr + 2 / (1 - level) * outside
}

number_losses <- function(predictions, level) {
  errors <- predictions$observed - predictions$fit
  list(
    rmse = errors^2, mae = abs(errors), crps = predictions$crps,
    interval_score = interval_scores(predictions, predictions$observed, level)
  )
}

score_numbers <- function(predictions, level) {
  observed <- predictions$observed
  forecast <- predictions$fit
  errors <- observed - forecast
  losses <- vapply(number_losses(predictions, level), mean, 0)
  rmse <- sqrt(losses[["rmse"]])
  c(
    rmse = rmse, losses["mae"],
    r_squared = 1 - ratio_or_na(sum(errors^2), sum((observed - mean(observed))^2)),
    coverage = mean(is_covered(predictions, observed)),
    width = mean(predictions$upr - predictions$lwr), losses["interval_score"],
    bias = mean(errors), sep = stats::sd(errors),
    slope = ratio_or_na(stats::cov(observed, forecast), stats::var(forecast)),
    rpd = stats::sd(observed) / rmse, rpiq = stats::IQR(observed) / rmse, losses["crps"]
  )
}

ratio_or_na <- function(numerator, denominator) {
  if (isTRUE(denominator > 0)) numerator / denominator else NA_real_
}

describe_number_scores <- function(report, digits) {
  metrics <- report$metrics
  shown <- as.list(format_number(metrics, digits))
  # A cross-validation saved by version 0.1.0 lacks some figures, and sprintf() then gives no line.
  c(
    Error = sprintf(
      "RMSE %s%s, mean absolute error %s, R-squared %.3f", shown$rmse,
      describe_fold_range(report$folds$rmse, digits), shown$mae, metrics[["r_squared"]]
    ),
    Agreement = sprintf(
      "bias %s (observed less forecast), SEP %s, slope %s", shown$bias, shown$sep, shown$slope
    ),
    Ratios = sprintf("RPD %s, RPIQ %s", shown$rpd, shown$rpiq),
    Intervals = sprintf(
      "the %s cover %.1f%%, with mean width %s and interval score %s",
      describe_intervals(report$predictions), 100 * metrics[["coverage"]], shown$width,
      shown$interval_score
    ),
    Distribution = sprintf("CRPS %s", shown$crps)
  )
}

describe_fold_range <- function(values, digits) {
  if (is.null(values)) {
    return("")
  }
  paste0(" (from ", paste(format_number(range(values), digits), collapse = " to "), " by fold)")
}
