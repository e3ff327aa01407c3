# What print() shows of results, and how each kind of response is presented.

# For a quantity, whose `levels` are NULL, or for classes. Of a validation or cross-validation:
# * `describe(report, digits)`: named lines of text;
# * `listing(predictions)`: the results as a table for readers, with a row for each sample;
# * `panels`: the plots on offer, each a function of the report, and `main_panels`: the names of
#   those that fplm_report() shows.
# Of a fit:
# * `panel(fit, name)`: a plot of its held-out accuracy;
# * `describe_scope(fit, name)` and `describe_responses(fit)`: named lines of text, on what it can
#   predict and on the training responses.
presentation_for <- function(levels) {
  if (is.null(levels)) quantity_presentation() else class_presentation()
}

report_presentation <- function(report) {
  presentation_for(levels(report$predictions$observed))
}

quantity_presentation <- function() {
  list(
    describe = describe_number_scores, listing = list_numbers,
    panels = list(
      fitted = agreement_panel, intervals = report_interval_panel, residuals = residual_panel,
      qq = quantile_panel
    ),
    main_panels = c("fitted", "residuals"), panel = response_panel,
    describe_scope = function(fit, name) {
      c(Range = paste0(
        name, " from ", describe_range(response_range(fit), 4L), ". A prediction outside that ",
        "range is an extrapolation, and its interval is less sure."
      ))
    },
    describe_responses = function(fit) NULL
  )
}

class_presentation <- function() {
  list(
    describe = describe_class_scores, listing = list_classes,
    panels = list(
      confusion = function(report) {
        confusion_panel(report$confusion, report_title(report), report$response)
      },
      calibration = function(report) {
        predictions <- report$predictions
        calibration_panel(predictions$prob, predictions$observed, predictions$group)
      }
    ),
    main_panels = c("confusion", "calibration"),
    panel = function(fit, name) replace(held_out_confusion_panel(fit), "main", name),
    describe_scope = function(fit, name) {
      classes <- toString(fit$levels[present_classes(fit)])
      c(Classes = paste0(classes, ". A sample of any other class is still given one of these."))
    },
    describe_responses = function(fit) {
      counts <- table(fit$observed)
      c(Classes = toString(sprintf("%s (%d)", names(counts), counts)))
    }
  )
}

#' Print and plot prediction intervals
#'
#' The result of [predict()][predict.fplm_bayes] with an interval is a data frame that remembers its
#' level. It stays so under `[` while it keeps the columns `fit`, `lwr` and `upr`.
#'
#' The plot draws each interval as a bar, with a line across it at the prediction.
#'
#' @param x A data frame of class `fplm_prediction`.
#' @param observed The true responses, one for each row, or `NA` where unknown. The plot marks those
#'   outside their intervals, and counts those inside.
#' @param sort Whether the samples are drawn in order of their predictions. Use `FALSE` for a series
#'   in time.
#' @param centre Whether to subtract each sample's prediction, which shows narrow intervals better.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, arguments of [plot.default()] for the frame, such as `main` or `ylab`.
#'   Otherwise passed to the method for data frames.
#' @return `print()` and `plot()` return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' predicted <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' predicted[1:3, ]
#' plot(predicted, observed = fat[161:215], ylab = "Fat (%)")
#' plot(predicted, observed = fat[161:215], centre = TRUE)
#' @name fplm_prediction
#' @order 1
NULL

# "80% prediction intervals"
describe_intervals <- function(prediction) {
  level <- attr(prediction, "level")
  words <- c(if (!is.null(level)) percent(level), attr(prediction, "interval"), "intervals")
  paste(words, collapse = " ")
}

#' @rdname fplm_prediction
#' @export
print.fplm_prediction <- function(x, digits = 4, ...) {
  cat(count_of(nrow(x), "prediction"), " with ", describe_intervals(x), "\n", sep = "")
  if (nrow(x) > 0L) {
    print(as.data.frame(x), digits = digits, ...)
  }
  invisible(x)
}

#' Print and plot a validation or a cross-validation
#'
#' @section The plots:
#' For a number:
#' 1. `"fitted"`: predicted against measured, with the diagonal, each interval, and the key figures.
#'    A sample outside its interval is orange. A prediction that extrapolates is a triangle, and the
#'    worst of those carry their row names or numbers.
#' 2. `"intervals"`: the [intervals][fplm_prediction] in order of their predictions.
#' 3. `"residuals"`: observed less prediction, against the prediction, with the intervals and the
#'    bias.
#' 4. `"qq"`: the quantile residuals, `qnorm(pit)`, against normal quantiles. They follow the
#'    diagonal if the predictive distributions are right, whatever their shape, and rise more
#'    steeply if those are too narrow. The band holds each point 95 times in 100, for this number of
#'    independent samples. Residuals beyond 6 are drawn at 6.
#'
#' For a class, `"confusion"` and `"calibration"`, as for [a classifier][plot.fplm_ensemble].
#'
#' @param x,object The result of [fplm_validate()] or [fplm_cv()].
#' @param which The plots wanted, by name or number, and for `autoplot()` just one. The default is
#'   the first.
#' @param digits The number of significant digits.
#' @param sort,centre For `"intervals"`, as for [fplm_prediction].
#' @param ... For `plot()`, arguments of [plot.default()] for the frame, such as `main`. Must be
#'   empty for `autoplot()`.
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object. `as.data.frame()` gives a row for
#'   each response, with its name as `response`, the number `n` of samples, and the `metrics`.
#' @examples
#' x <- tecator$absorp.fdata
#' cv <- fplm_cv(x, tecator$y$Fat, semimetric = "deriv2", folds = 3, seed = 1, n_iter = 2000)
#' print(cv)
#' plot(cv)
#' plot(cv, which = c("residuals", "qq"))
#' @order 1
#' @export
print.fplm_cv <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  size <- describe_size(x$predictions)
  size <- if (is.null(x$folds)) {
    paste("on", size)
  } else {
    paste("of", size, "in", count_of(nrow(x$folds), "fold"))
  }
  print_heading(paste(report_title(x), size), x$call)
  print_fields(c(
    Model = describe_model(x), report_presentation(x)$describe(x, digits),
    describe_choices(x$folds), Overlap = describe_no_overlap(x)
  ))
  print_confusion(x$confusion)
  print_coverage(x$coverage, x$level, digits)
  print_findings(report_findings(upgrade_report(x)))
  invisible(x)
}

#' @rdname print.fplm_cv
#' @export
print.fplm_validation <- print.fplm_cv

# "60 curves", or with replicates or batches "180 curves (60 independent)".
describe_size <- function(predictions) {
  n_groups <- length(unique(predictions$group))
  paste0(
    count_of(nrow(predictions), "curve"),
    if (n_groups %in% seq_len(nrow(predictions) - 1L)) {
      paste0(" (", format(n_groups, big.mark = ","), " independent)")
    }
  )
}

describe_no_overlap <- function(report) {
  if (identical(report[["overlap"]], 0L)) "no curve was recognised as a training sample's"
}

report_title <- function(report) {
  if (is.null(report$folds)) "Validation" else "Cross-validation"
}

describe_model <- function(report) {
  descriptions <- c(
    fplm_bayes = "fplm_bayes(), the single model of Shang (2020)",
    fplm_ensemble = "fplm_ensemble(), the ensemble", fpcr = "fpcr(), principal component regression"
  )
  unname(descriptions[report[["model"]]])
}

describe_choices <- function(folds) {
  tally <- function(choices) {
    counts <- sort(c(table(choices)), decreasing = TRUE)
    list_some(sprintf("%s (%s)", names(counts), vapply(counts, count_of, "", "fold")))
  }
  titles <- c(semimetric = "Semi-metric", n_components = "Components", member = "Heaviest")
  titles <- titles[names(titles) %in% names(folds)]
  stats::setNames(vapply(folds[names(titles)], tally, ""), titles)
}

report_findings <- function(report) {
  poor <- report$folds$fold[report$folds$converged %in% FALSE]
  sound <- is_sound(report$predictions)
  labels <- row_labels(report$predictions$row, reported_ids(report$predictions))
  far <- labels[report$predictions$far & sound]
  faulty <- labels[!sound]
  c(
    overlap_finding(report),
    if (length(poor) > 0L) unconverged_folds(poor),
    if (length(far) > 0L) paste0("The prediction extrapolates in ", name_some("row", far), "."),
    if (length(faulty) > 0L) {
      paste0("The figures leave out ", name_some("row", faulty), ": a likely faulty scan.")
    },
    failed_test_findings(report$tests), coverage_findings(report)
  )
}

failed_test_findings <- function(tests) {
  meanings <- c(
    bias = "the predictions are off on average",
    slope = "the errors change with the prediction",
    sep = "the errors vary more than the fit states"
  )
  failed <- rownames(tests)[which(tests$p_value < 0.05)]
  sprintf("The test of the %s fails at the 5%% level: %s.", test_names[failed], meanings[failed])
}

#' @rdname fplm_multi
#' @export
print.fplm_multi <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  print_heading(paste("A model for each of", count_of(length(x), "response")), attr(x, "call"))
  if (!is.null(attr(x, "total"))) {
    cat("The predictions are made to sum to ", attr(x, "total"), ". Before that:\n", sep = "")
  }
  cat("Held-out accuracy:\n")
  print_by_response(summary(x), names(x), digits)
  print_findings(unlist(Map(attribute_findings, x, names(x))))
  invisible(x)
}

print_by_response <- function(table, responses, digits) {
  figures <- vapply(table, is.double, NA)
  table[figures] <- lapply(table[figures], function(values) {
    ifelse(is.na(values), "", format_number(values, digits))
  })
  print(`row.names<-`(table, responses))
}

attribute_findings <- function(fit, response) {
  sprintf("%s: %s", response, fit_findings(check_any_fit(fit)))
}

#' @rdname fplm_validate.fplm_multi
#' @export
print.fplm_validations <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  print_heading(paste(report_title(x[[1L]]), "of", count_of(length(x), "response")), x[[1L]]$call)
  cat(sprintf("Model: %s\n\n", unique(unlist(lapply(x, describe_model)))), sep = "")
  table <- as.data.frame(x)
  main <- c("rmse", "r_squared", "bias", "rpd", "accuracy", "log_loss", "coverage")
  print_by_response(table[intersect(c("n", main), names(table))], table$response, digits)
  print_findings(unlist(Map(sprintf, "%s: %s", names(x), lapply(x, report_findings))))
  invisible(x)
}

#' @rdname plot.fplm_importance
#' @export
print.fplm_importance <- function(x, n = 5, ...) {
  n <- check_count(n, min = 1L)
  if (!is_whole_importance(x)) {
    print(as.data.frame(x), ...)
    return(invisible(x))
  }
  cat("Importance of ", count_of(nrow(x), "grid point"), "\n", sep = "")
  if (attr(x, "informative")) {
    bands <- utils::head(leading_bands(x), n)
    bands$share <- percent(round(bands$share, 2L))
    print(bands, row.names = FALSE)
  } else {
    cat(strwrap(nothing_stands_out, getOption("width")), sep = "\n")
  }
  invisible(x)
}

#' @export
print.fplm_importance_list <- function(x, ...) {
  print_each_response(x, ...)
}

print_each_response <- function(x, ...) {
  for (name in names(x)) {
    cat(if (name != names(x)[1L]) "\n", name, ": ", sep = "")
    print(x[[name]], ...)
  }
  invisible(x)
}

# Rows or columns taken from the table keep its class. Sorted rows are no longer a curve either.
is_whole_importance <- function(x) {
  grid <- unlist(lapply(attr(x, "mean_curves"), `[[`, "argvals"), use.names = FALSE)
  !is.null(x$importance) && !is.null(grid) && identical(x$argvals, grid)
}

# The stretches of points with at least an even share, the most important first.
leading_bands <- function(x) {
  means <- attr(x, "mean_curves")
  pieces <- unlist(lapply(means, function(curve) grid_pieces(curve$argvals)))
  above <- x$importance >= mean(x$importance)
  stretches <- cumsum(c(TRUE, diff(above) != 0L | diff(pieces) != 0L))
  rows <- split(which(above), paste(x$set, stretches)[above])
  bands <- do.call(rbind, lapply(rows, function(i) {
    band <- data.frame(
      from = x$argvals[min(i)], to = x$argvals[max(i)],
      peak = x$argvals[i[which.max(x$importance[i])]], share = sum(x$importance[i])
    )
    band$set <- x$set[i[1L]]
    band
  }))
  bands[order(-bands$share), ]
}

#' @rdname plot.fplm_novelty
#' @export
print.fplm_novelty <- function(x, n = 20, ...) {
  n <- check_count(n)
  table <- as.data.frame(x)
  if (is_whole_novelty(x)) {
    n_flagged <- sum(x$flagged, na.rm = TRUE)
    cat(
      "Unlike the training curves: ", n_flagged, " of ", count_of(sum(!is.na(x$flagged)), "curve"),
      " (", percent(1 - attr(x, "level")), " expected by chance)\n",
      sep = ""
    )
    if (nrow(x) > n) {
      table <- table[most_novel(x, n), ]
      cat(if (n_flagged > n) paste("The", n, "most unusual:\n"))
    }
    table[c("distance", "residual")] <- lapply(table[c("distance", "residual")], three_digits)
    table$p_value <- format.pval(table$p_value, digits = 2L, eps = 1e-4, scientific = FALSE)
  }
  if (nrow(table) > 0L) {
    print(table, ...)
  }
  invisible(x)
}

# Taking columns keeps the class of a data frame, and drops its other attributes.
is_whole_novelty <- function(x) {
  !is.null(attr(x, "limits")) && all(c("distance", "residual", "p_value", "flagged") %in% names(x))
}

most_novel <- function(x, n) {
  utils::head(intersect(order(x$p_value), which(x$flagged)), n)
}

describe_number_scores <- function(report, digits) {
  metrics <- report$metrics
  shown <- as.list(format_number(metrics, digits))
  sel <- report$laboratory
  sel <- if (is.null(sel)) "" else sprintf(" (%s)", describe_sel(sel, digits))
  # sprintf() gives no line for a figure that the report lacks.
  c(
    Error = sprintf(
      "RMSE %s%s, mean absolute error %s, R-squared %.3f", shown$rmse,
      describe_fold_range(report$folds$rmse, digits), shown$mae, metrics[["r_squared"]]
    ),
    Agreement = sprintf(
      "bias %s (observed less prediction), SEP %s%s, slope %s", shown$bias, shown$sep,
      sel, shown$slope
    ),
    describe_merits(report, digits),
    Mistakes = describe_without_mistakes(report$predictions, digits),
    Censored = describe_censored(report$predictions),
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

describe_merits <- function(report, digits) {
  repeated <- report$repeatability
  low <- as.list(format_number(report$detection, digits))
  c(
    Repeatability = if (!is.null(repeated)) {
      paste0(
        "standard deviation ", format_number(repeated[["sd"]], digits), " between the scans of ",
        count_of(repeated[["n"]], "sample")
      )
    },
    Detection = if (length(low) > 0L) {
      paste0(
        "LOD ", low$lod, " (a prediction over ", low$critical, " detects), LOQ ",
        sub("NA", "above the range", low$loq), ", from the lowest ", low$n, " samples"
      )
    }
  )
}

describe_without_mistakes <- function(predictions, digits) {
  rows <- if (!is.null(predictions[["set_aside"]])) scored(predictions)
  if (any(rows$set_aside)) {
    errors <- (rows$observed - rows$fit)[!rows$set_aside]
    paste("RMSE", describe_cleaned(errors, sum(rows$set_aside), digits))
  }
}

# The `errors` that are left without `n` rows.
describe_cleaned <- function(errors, n, digits) {
  paste(
    format_number(root_mean_square(errors), digits), "without the", count_of(n, "row"),
    "set aside from the intervals"
  )
}

describe_censored <- function(predictions) {
  censored <- predictions[is_censored(predictions[["reported"]]) & is_sound(predictions), ]
  if (nrow(censored) > 0L) {
    paste0(
      count_of(nrow(censored), "value"), ", of which ", sum(is_covered(censored)), " agree with ",
      "their intervals. The figures impute ", sum(is_scored(censored)), ", and leave out ",
      sum(!is_scored(censored)), " that are predicted well beyond the limit"
    )
  }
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
  censored <- which(is_censored(predictions[["reported"]]))
  if (length(censored) > 0L) {
    numbers$Measured[censored] <- format(predictions$reported[censored])
    numbers$Residual[censored] <- ""
  }
  cbind(numbers, Note = ifelse(is_covered(predictions), "", "outside"))
}

describe_class_scores <- function(report, digits) {
  metrics <- report$metrics
  counts <- report$confusion
  c(
    Accuracy = sprintf(
      "%.1f%% (%d of %d right), against %.1f%% for the commonest class alone",
      100 * metrics[["accuracy"]], sum(diag(counts)), sum(counts),
      100 * max(rowSums(counts)) / sum(counts)
    ),
    `Log loss` = paste0(
      format_number(metrics[["log_loss"]], digits),
      describe_fold_range(report$folds$log_loss, digits)
    ),
    Sets = sprintf(
      "the %s conformal sets cover %.1f%%, with mean size %.2f", percent(report$level),
      100 * metrics[["coverage"]], metrics[["set_size"]]
    )
  )
}

list_classes <- function(predictions) {
  classes <- colnames(predictions$set)
  data.frame(
    Observed = predictions$observed, Predicted = predictions$fit,
    Probability = I(sprintf("%.3f", at_own_class(predictions$prob, predictions$fit))),
    Set = apply(predictions$set, 1L, function(is_in) paste(classes[is_in], collapse = " | ")),
    Note = ifelse(predictions$observed == predictions$fit, "", "wrong")
  )
}

print_confusion <- function(confusion) {
  if (!is.null(confusion)) {
    cat("\n")
    print(confusion)
  }
}

#' @rdname fplm_compare
#' @export
print.fplm_comparison <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  table <- as.data.frame(x)
  if (is.null(attr(x, "best")) || !all(c("model", "p_value") %in% names(x))) {
    print(table, digits = digits)
    return(invisible(x))
  }
  n_groups <- attr(x, "n_groups")
  size <- count_of(attr(x, "n_units"), "curve")
  grouping <- if (n_groups < attr(x, "n_units")) paste(" in", count_of(n_groups, "group"))
  print_heading(paste0("Comparison on ", size, grouping), NULL)
  table$p_value <- format.pval(x$p_value, digits = 2L, eps = 1e-4, na.form = "", scientific = FALSE)
  print(table, digits = digits, row.names = FALSE)
  cat("", strwrap(comparison_verdict(x), getOption("width")), sep = "\n")
  print_findings(unfair_findings(attr(x, "overlap")))
  invisible(x)
}

comparison_verdict <- function(comparison) {
  best <- backtick(attr(comparison, "best"))
  others <- function(chosen) {
    if (any(chosen, na.rm = TRUE)) toString(backtick(comparison$model[which(chosen)]))
  }
  c(
    sprintf("%s is better than %s by more than noise.", best, others(comparison$p_value < 0.05)),
    sprintf(
      "These data cannot tell %s from %s: the difference may be noise.", best,
      others(comparison$p_value >= 0.05)
    )
  )
}
