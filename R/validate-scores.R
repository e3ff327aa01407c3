# How predictions are scored: of a quantity, whose `levels` are NULL, or of classes.
# * `assess(fit, forecast, observed, settings)`: the predictions, as a data frame with a row for
#   each scan, by the `interval`, `level` and `by_class` of the `settings`;
# * `tables(predictions, settings, response)`: the fields of a report that hold them;
# * `score(predictions, level)`: the named figures, of which a fold shows those named `by_fold`;
# * `losses(predictions, level)`: for each figure that can be compared, each row's share in it;
# * `coverage(predictions, level)`: a table of the coverage in parts of the data;
# * `merits(predictions, sample)`: further fields of a report, where the data allow them;
# * `tests(predictions, fit, nesting)`: a table of significance tests, or NULL;
# * `outliers(fit)`: the training rows whose response looks wrong, worst first;
# * `chart_scores(fit, forecast, observed)`: scores that are standard normal while the fit holds,
#   and `sides`, those of their tails that mean trouble.
scoring_for <- function(levels) {
  if (is.null(levels)) {
    list(
      assess = assess_numbers, tables = number_tables, score = score_numbers,
      by_fold = c("rmse", "coverage"), losses = number_losses, coverage = coverage_by_prediction,
      tests = agreement_tests, outliers = outlying_numbers, chart_scores = number_scores,
      sides = c(1, -1), merits = figures_of_merit
    )
  } else {
    list(
      assess = assess_classes, tables = class_tables, score = score_classes,
      by_fold = c("accuracy", "log_loss", "coverage"), losses = class_losses,
      coverage = coverage_by_class, tests = function(predictions, fit, nesting) NULL,
      outliers = outlying_classes, chart_scores = class_scores, sides = 1,
      merits = function(predictions, sample) NULL
    )
  }
}

report_scoring <- function(report) {
  scoring_for(levels(report$predictions$observed))
}

# A quantity ---------------------------------------------------------------------------------------

# lab_values() are kept as `reported`. The figures count censored ones as `imputed`.
assess_numbers <- function(fit, forecast, observed, settings,
                           imputed = imputed_values(fit, forecast, observed)) {
  interval <- settings$interval
  level <- settings$level
  wanted <- list(mean = NULL, crps = imputed, pit = imputed)
  found <- summarise(fit, forecast, c(interval_summary(fit, interval, level), wanted))
  predictions <- data.frame(
    observed = as.double(observed), new_prediction(c(found$mean), found[[1L]], interval, level),
    far = forecast$far, crps = c(found$crps), pit = c(found$pit)
  )
  if (is_lab_values(observed)) {
    predictions[c("reported", "imputed")] <- list(unname(observed), imputed)
  }
  predictions
}

number_tables <- function(predictions, settings, response) {
  list(predictions = structure(
    predictions,
    class = c("fplm_prediction", "data.frame"), level = settings$level,
    interval = settings$interval, response = response
  ))
}

# Those that the members gave little weight, and then any other beyond four standard deviations. A
# transfer's references, and added samples of a new kind, are judged among themselves.
outlying_numbers <- function(fit, most_deviations = 4) {
  scores <- abs(fit$residuals / training_scales(fit))
  is_reference <- seq_along(scores) %in% (fit$focus %||% fit$transfer$references)
  usual <- stats::ave(scores, is_reference, FUN = function(own) stats::quantile(own, 0.683))
  outlying <- setdiff(which(scores > most_deviations * usual), fit$unscored)
  union(downweighted_rows(fit), outlying[order(-scores[outlying])])
}

# The laboratory's values in a table of `predictions`, with any limits that censor them.
reported_values <- function(predictions) {
  predictions[["reported"]] %||% predictions$observed
}

# For a censored value, whether it may be.
is_covered <- function(limits, observed = reported_values(limits)) {
  limits$lwr <= assay(observed, "upper") & assay(observed, "lower") <= limits$upr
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

# Classes ------------------------------------------------------------------------------------------

# `observed` may have further levels, which the fit has never seen and so never predicts.
assess_classes <- function(fit, forecast, observed, settings) {
  classes <- levels(observed)
  widen <- function(values, fill) {
    `colnames<-`(cbind(values, matrix(fill, nrow(values), length(classes) - ncol(values))), classes)
  }
  predictions <- data.frame(
    observed = observed, fit = factor(point_values(fit, forecast), classes),
    far = forecast$far
  )
  predictions$prob <- widen(forecast$centre, 0)
  predictions$set <- widen(class_sets(fit, forecast, settings$level, settings$by_class), FALSE)
  predictions
}

class_tables <- function(predictions, settings, response) {
  confusion <- confusion_table(predictions$observed, predictions$fit)
  list(predictions = predictions, confusion = confusion)
}

outlying_classes <- function(fit, least_probability = 0.05) {
  utils::head(order(-fit$residuals), sum(fit$residuals > 1 - least_probability))
}

confusion_table <- function(observed, predicted) {
  table(observed = observed, predicted = predicted)
}

# The floor keeps one impossible class from making the mean infinite.
class_losses <- function(predictions, level) {
  list(
    log_loss = -log(pmax(at_own_class(predictions$prob, predictions$observed), 1e-15)),
    accuracy = as.double(predictions$fit == predictions$observed)
  )
}

score_classes <- function(predictions, level) {
  c(
    vapply(class_losses(predictions, level), mean, 0)[c("accuracy", "log_loss")],
    coverage = mean(at_own_class(predictions$set, predictions$observed)),
    set_size = mean(rowSums(predictions$set))
  )
}

# Coverage -----------------------------------------------------------------------------------------

# Coverage within parts of the data, where an average over all of them can hide a gap.

# A row for each `part` that has units: their number `n`, the `coverage`, the mean of the `sizes`
# of their intervals or sets under that list's one name, and the `p_value` of so low a coverage.
coverage_table <- function(part, covered, sizes, groups, level) {
  part <- droplevels(part)
  each <- function(values, summary) unname(c(tapply(values, part, summary)))
  table <- data.frame(part = levels(part), n = tabulate(part), coverage = each(covered, mean))
  table[names(sizes)] <- each(sizes[[1L]], mean)
  trials <- each(groups, function(own) length(unique(own)))
  table$p_value <- low_coverage_p_value(table$coverage, trials, level)
  table
}

# Groups, not units, count as the trials, so that replicates raise no false alarm.
low_coverage_p_value <- function(coverage, n_groups, level) {
  stats::pbinom(ceiling(n_groups * coverage - 1e-9), n_groups, level)
}

# Up to five ranges of the predictions, with at least ten units each.
coverage_by_prediction <- function(predictions, level) {
  values <- predictions$fit
  n_parts <- min(5L, max(1L, length(values) %/% 10L))
  place <- ceiling(rank(values, ties.method = "min") * n_parts / length(values))
  labels <- tapply(values, place, describe_range, digits = 3L)
  coverage_table(
    factor(place, labels = make.unique(labels)), is_covered(predictions, predictions$observed),
    list(width = predictions$upr - predictions$lwr), predictions$group, level
  )
}

coverage_by_class <- function(predictions, level) {
  coverage_table(
    predictions$observed, at_own_class(predictions$set, predictions$observed),
    list(set_size = rowSums(predictions$set)), predictions$group, level
  )
}

print_coverage <- function(table, level, digits) {
  if (NROW(table) > 1L) {
    by <- if (is.null(table$set_size)) "prediction" else "class"
    cat("\nCoverage at ", percent(level), ", by ", by, ":\n", sep = "")
    table$coverage <- sprintf("%.0f%%", 100 * table$coverage)
    names(table)[1L] <- by
    print(table[names(table) != "p_value"], digits = digits, row.names = FALSE)
  }
}

coverage_findings <- function(report, significance = 0.01) {
  coverage <- report$metrics[["coverage"]]
  n_groups <- length(unique(report$predictions$group))
  c(
    if (low_coverage_p_value(coverage, n_groups, report$level) < significance) {
      sprintf(
        "Coverage of %.1f%% is too far below %s for chance: the model is too sure of itself here.",
        100 * coverage, percent(report$level)
      )
    },
    weak_parts_finding(report$coverage, significance)
  )
}

# Bonferroni's correction allows for the number of parts.
weak_parts_finding <- function(table, significance = 0.01) {
  weak <- table[table$p_value * NROW(table) < significance & NROW(table) > 1L, ]
  if (NROW(weak) == 0L) {
    return(NULL)
  }
  shares <- sprintf("%s (%.0f%%)", weak$part, 100 * weak$coverage)
  if (is.null(table$set_size)) {
    paste0("The intervals cover too few where the prediction is ", list_some(shares), ".")
  } else {
    paste0(
      "The sets hold too few of the class ", list_some(shares), ". `by_class = TRUE` gives sets ",
      "that hold their level in each class."
    )
  }
}

# The three usual tests: see "Tests" in ?fplm_validate ---------------------------------------------

agreement_tests <- function(predictions, fit, nesting, level = 0.95) {
  pairs <- cbind(observed = predictions$observed, fit = predictions$fit)
  errors <- pairs[, "observed"] - pairs[, "fit"]
  pairs <- rowsum(pairs, nesting$holdout) / tabulate(nesting$holdout)
  n <- nrow(pairs)
  if (n < 3L) {
    return(test_table(matrix(NA_real_, 3L, 3L)))
  }
  t_test <- function(estimate, null, se, df) {
    c(estimate, stats::qt((1 + level) / 2, df) * se, 2 * stats::pt(-abs(estimate - null) / se, df))
  }
  means <- pairs[, "observed"] - pairs[, "fit"]
  line <- line_of(pairs[, "observed"], pairs[, "fit"])
  # A mistake in training would let any SEP pass.
  is_mistake <- reported_places(fit) %in% fit$set_aside
  cleaned <- root_mean_square(reported_errors(fit)[!is_mistake])
  usual <- if (any(is_mistake)) cleaned else stats::sigma(fit)
  in_batches <- call_core("effective_size", values = errors, nesting = nesting)
  df <- c(min(max(nesting$sample), in_batches), count_behind_sigma(fit)) - 1
  sep <- sd_of_one_scan(errors, nesting$sample)
  test_table(rbind(
    t_test(mean(means), 0, stats::sd(means) / sqrt(n), n - 1),
    t_test(line$slope, 1, line$se, line$df),
    c(
      sep, usual * sqrt(stats::qf(level, df[1L], df[2L])),
      stats::pf((sep / usual)^2, df[1L], df[2L], lower.tail = FALSE)
    )
  ))
}

# Each sample has the same weight. The second term restores what fitting the mean takes away.
sd_of_one_scan <- function(errors, sample) {
  by_sample <- function(values) c(rowsum(values, sample)) / tabulate(sample)
  means <- by_sample(errors)
  sqrt(mean(by_sample((errors - mean(means))^2)) + stats::var(means) / length(means))
}

test_names <- c(bias = "bias", slope = "slope", sep = "SEP")

test_table <- function(values) {
  dimnames(values) <- list(c("bias", "slope", "sep"), c("estimate", "limit", "p_value"))
  as.data.frame(values)
}

# The least-squares `slope` of `y` on `x`, with its standard error `se` and degrees of freedom `df`.
line_of <- function(y, x) {
  slope <- ratio_or_na(stats::cov(y, x), stats::var(x))
  df <- length(x) - 2
  list(slope = slope, se = sqrt(stats::var(y - slope * x) / stats::var(x) / df), df = df)
}

describe_tests <- function(tests) {
  if (is.null(tests)) {
    return(NULL)
  }
  if (all(is.na(tests$estimate))) {
    return(c(Tests = "none, as they need three independent samples"))
  }
  p_values <- sub("= <", "<", paste("p =", format_p_values(tests$p_value)))
  p_values[is.na(tests$p_value)] <- "not tested"
  c(Tests = sprintf(
    "bias against 0, %s; slope against 1, %s; SEP against the fit's own error, %s",
    p_values[1L], p_values[2L], p_values[3L]
  ))
}

# Scores for a control chart -----------------------------------------------------------------------

# Student's t allows for the spread being estimated from the held-out errors. A censored value has
# the mean of the scores within its limits.
number_scores <- function(fit, forecast, observed) {
  censored <- which(is_censored(observed))
  y <- charted_responses(fit, replace(as.double(observed), censored, NA))
  forecast <- continue_series(fit, forecast, replace(y, is.infinite(y), NA))
  forecast <- with_laboratory_error(forecast, fit, as_response(observed))
  usual <- fit$model$errors$innovations
  # The responses that the fit took for mistakes would hide a shift.
  usual <- usual[abs(usual) <= 5 * stats::quantile(abs(usual), 0.683)]
  spreads <- forecast$scale * max(root_mean_square(usual), .Machine$double.xmin)
  score_of <- function(y) {
    t <- (y - c(forecast$centre)) / spreads
    -sign(t) * stats::qnorm(stats::pt(-abs(t), fit$model$errors$effective_size - 1))
  }
  transform <- transforms[[fit$transform]]
  ends <- lapply(c("lower", "upper"), function(end) {
    limits <- assay(observed, end)
    is_inside <- transform$allows(limits) %in% TRUE
    limits <- replace(rep(-Inf, length(limits)), is_inside, transform$forward(limits[is_inside]))
    score_of(limits)[censored]
  })
  replace(score_of(y), censored, normal_mean_between(ends[[1L]], ends[[2L]]))
}

# By symmetry it is worked out in the lower tail, which keeps its digits.
normal_mean_between <- function(lower, upper) {
  side <- ifelse(lower > -upper, -1, 1)
  from <- pmin(side * lower, side * upper)
  to <- pmax(side * lower, side * upper)
  mean <- (stats::dnorm(from) - stats::dnorm(to)) / (stats::pnorm(to) - stats::pnorm(from))
  side * ifelse(is.finite(mean), mean, to)
}

# On the model's scale. A value that the transform cannot take counts as the lowest in training,
# unless it lies further below zero than the fit's error explains.
charted_responses <- function(fit, observed, most_deviations = 3.5) {
  transform <- transforms[[fit$transform]]
  outside <- which(!transform$allows(observed))
  is_wild <- observed[outside] < -most_deviations * stats::sigma(fit)
  if (!all(is_wild)) {
    inform(
      "transform", "The fit uses the ", transform$label, " of the response, which must be ",
      transform$domain, ". So the chart scores ", count_of(sum(!is_wild), "value"),
      " as the lowest in training, ", format_number(min(fit$observed), 3L), "."
    )
  }
  y <- transform$forward(replace(observed, outside, min(fit$observed)))
  replace(y, outside[is_wild], -Inf)
}

class_scores <- function(fit, forecast, observed) {
  known <- pmin(as.integer(observed), ncol(forecast$centre) + 1L)
  score <- 1 - at_own_class(cbind(forecast$centre, 0), known)
  usual <- sort(fit$residuals)
  ranks <- (findInterval(score, usual) + findInterval(score, usual, left.open = TRUE) + 1) / 2
  # Among near certainties the rank says nothing of trouble.
  pmin(stats::qnorm(ranks / (length(usual) + 1)), ifelse(score < 0.05, 0, Inf))
}
