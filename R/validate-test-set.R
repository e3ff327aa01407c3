# Validation on a test set, and the report that cross-validation shares with it.

#' Validate a fit on a test set
#'
#' Predicts samples that the fit has not seen, and compares the predictions with what was measured.
#' [fplm_cv()] gives the same figures without a test set.
#'
#' Samples with a missing response or an incomplete curve are left out, with a message. Predictions
#' that extrapolate are scored like the others, and named by `print()`. A class that the fit has not
#' seen counts as wrong, with a message. With autoregressive errors the new samples are the next
#' steps in time, and no prediction uses `observed`.
#'
#' @section Samples and overlap:
#' The figures describe the prediction from one scan, so each scan counts in them. The tests, the
#' checks of coverage and [fplm_compare()] count independent samples. Twins and replicate scans are
#' found as they are in training. So are scans with one measured value that lie within half the
#' usual distance between training samples.
#'
#' Test samples that the fit has seen flatter it. They stay in the figures, and are named by a
#' warning, `print()`, `plot()`, [fplm_compare()] and [fplm_report()]. A scan counts as seen if it
#' repeats a training row, or lies far nearer to one training sample than chance allows. The same
#' measured value adds to that evidence. The test is set to raise a false warning for about one
#' test set in 1,000. A rescan that differs as much as two samples do cannot be recognised.
#'
#' @section Figures for a number:
#' With `e` the observed responses less their predictions, `metrics` holds, in the response's units
#' whatever the `transform`:
#' * `rmse`: `sqrt(mean(e^2))`, also called RMSEP on a test set and RMSECV in cross-validation.
#' * `mae`: `mean(abs(e))`.
#' * `r_squared`: `1 - sum(e^2) / sum((observed - mean(observed))^2)`. Bias lowers it, as it would
#'   not lower a squared correlation.
#' * `coverage`, `width`: the share of intervals that hold the response, and their mean width.
#' * `interval_score`: the width, plus `2 / (1 - level)` times the distance by which the response
#'   falls outside, on average. Smaller is better.
#' * `bias`: `mean(e)`, which is positive if the predictions are too low.
#' * `sep`: `sd(e)`, the standard error of prediction once the bias is removed.
#' * `slope`: that of the least-squares line of the observed responses on the predictions. It should
#'   be near 1.
#' * `rpd`, `rpiq`: `sd(observed) / rmse` and `IQR(observed) / rmse`. Larger is better, and the
#'   second suits a skewed response.
#' * `crps`: the mean continuous ranked probability score. For each sample it is the integral over
#'   `t` of `(F(t) - (observed <= t))^2`, where `F` is the fit's predictive distribution function,
#'   whatever `interval` is. Smaller is better.
#'
#' A figure that needs the responses or the predictions to vary is `NA` if they do not.
#'
#' @section Tests:
#' For a number, `tests` has a row for each of these, with its `estimate`, `limit` and `p_value`:
#' * `bias`: Student's t test of a mean error of 0. `limit` is the largest size that passes at 5%.
#' * `slope`: the t test of a slope of 1. `limit` is the largest distance from 1 that passes.
#' * `sep`: the one-sided F test of the SEP against `sigma(fit)`, less any values that the fit set
#'   aside. The degrees of freedom are one less than the numbers of test and of training samples.
#'   `limit` is the largest SEP that passes.
#'
#' Twins, replicate scans and `groups` count as one sample each, by their means. The SEP is that of
#' one scan, with equal weight for each sample, and batches lower its degrees of freedom by
#' Satterthwaite's rule. With fewer than three samples the table holds `NA`. `print()` names each
#' test that fails.
#'
#' @section Repeatability and detection:
#' The repeatability is the pooled standard deviation of the predictions from the replicate scans of
#' a sample.
#'
#' The limits of detection (LOD) and of quantitation (LOQ) come from the line of the predictions on
#' the lowest measured values, with residual standard deviation `s` and slope `b`. It uses at least
#' ten samples and all those up to the LOQ, and more until `b` is known to 10%.
#'
#' | Figure | Meaning | For many samples |
#' |---|---|---|
#' | `critical` | A blank is predicted above it 5% of the time | The intercept plus `1.645 s` |
#' | `lod` | A sample at this level is predicted above that 95% of the time | `3.3 s / b` |
#' | `loq` | The relative standard deviation is 10% here | `10 s / b` |
#'
#' Student's t widens the first two for few samples. The laboratory's own error counts in `s`, so
#' the limits err on the high side. They are given only if no value is negative and the lowest is
#' at most the LOD. The LOQ is `NA` if it lies above all the values.
#'
#' @section Figures for a class:
#' * `accuracy`: the share of samples whose likeliest class is the observed one.
#' * `log_loss`: the mean of `-log(p)`, where `p` is the probability given to the observed class,
#'   or `1e-15` if that is more. Smaller is better.
#' * `coverage`, `set_size`: the share of conformal sets that hold the observed class, and the mean
#'   number of classes in a set.
#'
#' @param fit A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()], or fits to
#'   [several responses][fplm_validate.fplm_multi].
#' @param newdata The test curves or, for a fit from a formula, an object like its `data`.
#' @param observed The measured response, which may be [lab_values()], or the true class of each new
#'   sample. It may be left out if the fit has a formula whose response is in `newdata`.
#' @param level The level of the intervals, or of a classifier's sets.
#' @param interval The kind of interval, as for [predict()][predict.fplm_bayes]. A classifier's sets
#'   are always conformal.
#' @param groups A label for each new sample. The tests and [fplm_compare()] count samples that
#'   share one as a single piece of evidence, as they do twins and replicate scans.
#' @param by_class Whether a classifier's [sets][predict.fplm_classifier] hold their level within
#'   each class.
#' @param ... The arguments above, and no others.
#' @inheritParams predict.fplm_bayes
#' @return A list of class `fplm_validation`, with methods for [print(), plot() and
#'   autoplot()][print.fplm_cv]:
#' * `metrics`: the named vector of the figures below.
#' * `predictions`: a data frame with each scored sample's `row` in `newdata`, `observed` response
#'   and predicted `fit`, whether it is `far` from the training data, its `group`, and whether the
#'   fit has `seen` it.
#'   * For a number it has class [fplm_prediction], with the limits `lwr` and `upr`, the sample's
#'     `crps`, and `pit`, the predictive probability of a response no larger than the observed one.
#'     `lab_values()` are kept as `reported`, and count in the figures as `imputed`, unless that is
#'     `NA`.
#'   * For a class it has two matrices with a column for each level: the probabilities `prob`, and
#'     the conformal `set`.
#' * `overlap`: the number of test samples that the fit has seen. It is `NA` for a [fit without its
#'   training curves][fplmbayes-package].
#' * `laboratory`: the laboratory's standard error `sel`, from the repeated analyses of `n` test
#'   samples or else of training samples. `NULL` if there are none.
#' * `repeatability`: its `sd`, from `n` samples. `NULL` if none has replicate scans.
#' * `detection`: `critical`, `lod` and `loq`, from `n` samples. `NULL` if the data do not reach so
#'   low.
#' * `excluded`: a data frame with each `sample` that was not scored, and the `reason`, or `NULL`.
#' * `tests`: for a number, the table described below.
#' * `confusion`: for a class, the table of counts, with the observed classes in its rows and the
#'   predicted ones in its columns.
#' * `coverage`: a data frame with a row for each class, or for each of up to five ranges of the
#'   predictions: that `part`, its number `n` of samples, their `coverage`, their mean `set_size` or
#'   `width`, and the `p_value` of so low a coverage. `print()` names the parts that fall short.
#' * `level`, the name of the `response`, the function that made the `model`, and the `call`.
#' @seealso [split_curves()] chooses a test set, and [fplm_compare()] compares validations.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160], semimetric = "deriv2")
#' new <- setdiff(161:215, which(duplicated(x$data))) # some repeat a training curve
#' report <- fplm_validate(fit, x[new], fat[new])
#' report
#' report$metrics[c("rmse", "bias", "rpd")]
#' plot(report)
#' @export
fplm_validate <- function(fit, newdata, observed = NULL, ...) {
  UseMethod("fplm_validate")
}

#' @rdname fplm_validate
#' @export
fplm_validate.default <- function(fit, newdata, observed = NULL, level = 0.95, z = NULL,
                                  covariates = NULL, interval = c("prediction", "conformal"),
                                  distances = NULL, groups = NULL,
                                  threads = getOption("mc.cores", 2L), ..., by_class = FALSE) {
  check_dots_empty(...)
  call <- generic_call(match.call(), "fplm_validate", parent.frame())
  if (missing(newdata) || is.null(newdata)) {
    abort("argument", "`newdata` must hold the test curves. Without a test set, use fplm_cv().")
  }
  fit <- check_any_fit(fit)
  settings <- report_settings(interval, level, by_class)
  threads <- check_threads(threads)
  units <- new_units(fit, newdata, z, covariates)
  if (is.null(observed)) {
    observed <- response_in(newdata, fit)
  }
  scoring <- scoring_for(fit$levels)
  observed <- match_responses(read_observed(observed, fit$levels), units)
  groups <- check_groups(groups %||% units$groups, length(observed))
  rows <- scored_rows(units, observed)

  # A unit that cannot be scored is still a step in time.
  forecast <- continue_series(fit, forecast_units(fit, units, threads, distances = distances))
  data <- observed_dataset(units, rows, observed)
  nesting <- test_nesting(fit, data, groups[rows], threads)
  forecast <- with_laboratory_error(lapply(forecast, take_rows, rows), fit, data$response)
  predictions <- cbind(
    row = rows, scoring$assess(fit, forecast, observed[rows], settings),
    group = nesting$holdout, seen = nesting$seen
  )
  response <- response_name(fit, otherwise = argument_name(call$observed))
  report <- new_report(predictions, units$row_names[rows], settings, response, nesting$sample)
  report$tests <-
    scoring$tests(scored(predictions), fit, nesting_rows(nesting, which(is_scored(predictions))))
  report$laboratory <- report$laboratory %||% training_laboratory_error(fit)
  omitted <- setdiff(seq_along(observed), rows)
  report$excluded <- exclusions(
    (units$row_names %||% seq_along(observed))[omitted],
    ifelse(
      units$usable[omitted], "the reference value is missing",
      "the curve or a covariate is incomplete"
    )
  )
  report$overlap <- count_seen(nesting)
  announce_overlap(report$overlap, overlap_finding(report))
  origin <- list(model = model_name(fit), signature = fit_signature(fit), call = call)
  structure(c(report, origin), class = "fplm_validation")
}

# A few numbers that tell this fit from any other.
fit_signature <- function(fit) {
  unname(c(length(fit$y), sum(fit$y), sum(fit$residuals^2), fit[["materials"]]$limit))
}

response_in <- function(newdata, fit) {
  formula <- fit$blueprint$formula
  if (is.null(formula)) {
    abort("argument", "`observed` must be given, as the model was not fitted with a formula.")
  }
  if (!holds_response(newdata, formula)) {
    abort("formula", describe_absent_response(formula), " Add it, or give `observed`.")
  }
  evaluate_term(formula[[2L]], response_variables(newdata, formula), environment(formula))
}

response_variables <- function(newdata, formula) {
  if (is.environment(newdata) || is.list(newdata) && !holds_curves(newdata)) {
    formula_scope(newdata, "newdata", used_variables(formula[[2L]]))$variables
  }
}

# Only a constant may come from outside `newdata`: a longer value would be the training response.
holds_response <- function(newdata, formula) {
  used <- used_variables(formula[[2L]])
  outside <- setdiff(used, names(response_variables(newdata, formula)))
  is_constant <- function(name) is_number(get0(name, environment(formula)))
  !all(used %in% outside) && all(vapply(outside, is_constant, NA))
}

describe_absent_response <- function(formula) {
  paste0("`newdata` does not hold the response, ", backtick(deparse1(formula[[2L]])), ".")
}

match_responses <- function(observed, units) {
  n <- length(units$usable)
  if (length(observed) != n) {
    abort(
      "length", "`observed` has length ", length(observed), ", but `newdata` has ",
      count_of(n, "curve"), "."
    )
  }
  unit_names(list(newdata = units$row_names, observed = names(observed)))
  unname(observed)
}

scored_rows <- function(units, observed) {
  rows <- which(units$usable & !is.na(observed))
  if (length(rows) == 0L) {
    abort("missing", "No sample has both a complete curve and an `observed` value to validate on.")
  }
  if (all(is_censored(observed)[rows])) {
    abort(
      "response", "`observed` is censored in all of ", name_rows(rows, units$row_names),
      ", so the errors are unknown. A validation needs some measured values."
    )
  }
  if (anyNA(observed)) {
    unknown <- which(is.na(observed))
    inform(
      "omitted", "Omitted ", count_of(length(unknown), "row"), " with missing values: ",
      describe_missing(list(observed = unknown), units$row_names), "."
    )
  }
  rows
}

report_settings <- function(interval, level, by_class) {
  list(
    interval = check_choice(interval, c("prediction", "conformal")), level = check_level(level),
    by_class = check_flag(by_class)
  )
}

# The fields that a validation and a cross-validation share. No figure counts a `faulty` unit.
# `sample` labels the scans of one sample.
new_report <- function(predictions, row_names, settings, response, sample = predictions$group) {
  rownames(predictions) <- as_row_names(row_names)
  scoring <- scoring_for(levels(predictions$observed))
  sound <- scored(predictions)
  report <- c(
    list(metrics = scoring$score(sound, settings$level)), scoring$tables(sound, settings, response),
    list(coverage = scoring$coverage(sound, settings$level)), settings["level"], response = response
  )
  report$predictions <- scoring$tables(predictions, settings, response)$predictions
  c(report, scoring$merits(predictions, sample))
}

training_laboratory_error <- function(fit) {
  if (!is.null(fit$assays)) laboratory_error(given_responses(fit)[!duplicated(fit$nesting$sample)])
}

# Each sample's name, or else its row in the user's data.
reported_ids <- function(predictions) {
  if (is.character(attr(predictions, "row.names"))) rownames(predictions) else predictions$row
}

is_sound <- function(predictions) {
  !(predictions[["faulty"]] %||% logical(nrow(predictions)))
}

is_scored <- function(predictions) {
  is_sound(predictions) & !is.na(predictions[["imputed"]] %||% predictions$fit)
}

# The rows that the figures count, as if each had been measured.
scored <- function(predictions) {
  predictions <- predictions[is_scored(predictions), ]
  predictions$observed <- predictions[["imputed"]] %||% predictions$observed
  predictions[c("reported", "imputed")] <- NULL
  predictions
}

# The function that made a fit.
model_name <- function(fit) {
  if (inherits(fit, c("fplm_ensemble", "fplm_learned"))) {
    "fplm_ensemble"
  } else if (fit$options$smoother == "none" && !fit$options$control$leverage) {
    "fpcr"
  } else {
    "fplm_bayes"
  }
}

#' Validate fits to several responses
#'
#' Validates each response of an [fplm_multi] on its own rows, as [fplm_validate()] does for one.
#'
#' @param fit Fits to several responses.
#' @param observed A data frame or matrix with a column named for each response. It may be left out
#'   if the fit has a formula whose responses are in `newdata`.
#' @inheritParams fplm_validate
#' @inheritParams print.fplm_cv
#' @param x The result of `fplm_validate()` for several responses.
#' @param digits The number of significant digits.
#' @param ... Other arguments of [fplm_validate()]. For `plot()`, those of
#'   [plot()][print.fplm_cv] for one validation.
#' @return A list of class `fplm_validations`, with the `fplm_validation` of each response under its
#'   name. [as.data.frame()][print.fplm_cv] gives their figures in one table with a `response`
#'   column. `print()` shows the main ones, `plot()` draws a panel for each response, and both
#'   return `x`, invisibly.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y[1:160, c("Fat", "Protein")], semimetric = "deriv2")
#' new <- setdiff(161:215, which(duplicated(x$data))) # some repeat a training curve
#' reports <- fplm_validate(fit, x[new], tecator$y[new, ])
#' reports
#' reports$Protein
#' plot(reports)
#' @order 1
#' @export
fplm_validate.fplm_multi <- function(fit, newdata, # nolint: object_name_linter.
                                     observed = NULL, ...) {
  call <- generic_call(match.call(), "fplm_validate", parent.frame())
  curves <- if (!missing(newdata)) newdata
  units <- if (!is.null(curves) && !is.null(attr(fit, "total"))) {
    prepare_for_each(fit, curves, list(...)[["z"]], list(...)[["covariates"]])
  }
  reports <- with_own_observed(fit, observed, function(fit, observed, name) {
    observed <- observed %||% if (!is.null(units)) response_in(curves, fit)
    for_response(fplm_validate(fit, units[[name]] %||% curves, observed, ...), name, call)
  })
  structure(reports, class = "fplm_validations")
}

for_response <- function(report, name, call) {
  report[c("response", "call")] <- list(name, call)
  if (!is.null(attr(report$predictions, "response"))) {
    attr(report$predictions, "response") <- name
  }
  report
}

#' @export
as.data.frame.fplm_validations <- function(x, ...) {
  stack_responses(lapply(x, function(report) as.data.frame(report)[-1L]))
}

#' @export
as.data.frame.fplm_importance_list <- function(x, ...) {
  stack_responses(lapply(x, as.data.frame))
}

#' @rdname print.fplm_cv
#' @export
as.data.frame.fplm_cv <- function(x, ...) {
  data.frame(response = upgrade_report(x)$response, n = nrow(x$predictions), t(x$metrics))
}

#' @export
as.data.frame.fplm_validation <- as.data.frame.fplm_cv
