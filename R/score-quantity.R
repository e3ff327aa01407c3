# How well a quantity was predicted: see scoring_for().

assess_numbers <- function(fit, forecast, observed, settings) {
  interval <- settings$interval
  level <- settings$level
  wanted <- list(mean = NULL, crps = observed, pit = observed)
  found <- summarise(fit, forecast, c(interval_summary(fit, interval, level), wanted))
  data.frame(
    observed = observed, new_prediction(c(found$mean), found[[1L]], interval, level),
    far = forecast$far, crps = c(found$crps), pit = c(found$pit)
  )
}

number_tables <- function(predictions, settings, response) {
  list(predictions = structure(
    predictions,
    class = c("fplm_prediction", "data.frame"), level = settings$level,
    interval = settings$interval, response = response
  ))
}

# Those that the members gave little weight, and then any other beyond four standard deviations. A
# transfer's references come from another instrument, so they are judged among themselves.
outlying_numbers <- function(fit, most_deviations = 4) {
  scores <- abs(fit$residuals / training_scales(fit))
  is_reference <- seq_along(scores) %in% fit$transfer$references
  usual <- stats::ave(scores, is_reference, FUN = function(own) stats::quantile(own, 0.683))
  outlying <- which(scores > most_deviations * usual)
  union(downweighted_rows(fit), outlying[order(-scores[outlying])])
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
  # sprintf() gives no line for a figure that the report lacks.
  c(
    Error = sprintf(
      "RMSE %s%s, mean absolute error %s, R-squared %.3f", shown$rmse,
      describe_fold_range(report$folds$rmse, digits), shown$mae, metrics[["r_squared"]]
    ),
    Agreement = sprintf(
      "bias %s (observed less prediction), SEP %s, slope %s", shown$bias, shown$sep, shown$slope
    ),
    describe_tests(report$tests),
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

list_numbers <- function(predictions) {
  errors <- predictions$observed - predictions$fit
  numbers <- to_decimals(data.frame(
    Measured = predictions$observed, Predicted = predictions$fit, Residual = errors,
    Lower = predictions$lwr, Upper = predictions$upr
  ), stats::median(predictions$upr - predictions$lwr))
  cbind(numbers, Note = ifelse(is_covered(predictions, predictions$observed), "", "outside"))
}
