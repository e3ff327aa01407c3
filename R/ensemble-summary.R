#' Summarise an ensemble or a classifier
#'
#' Shows how the held-out predictions of the training samples agree with what was measured: RMSECV,
#' bias and the other figures of [fplm_validate()], and coverage by level of the prediction or by
#' class. Then come the rows to check, the effects of any covariates, and the members.
#'
#' A covariate's effect is the mean change in the prediction for one unit of it, or from the
#' reference level to its own, with the curves and the other columns held fixed. It is taken over up
#' to 100 training samples, and 80% of them lie between `lower` and `upper`. That range shows how
#' the effect varies, and is not a confidence interval. For classes, the effect is on the
#' probability of the `class` that it moves most.
#'
#' @param object The result of [fplm_ensemble()].
#' @param x The result of `summary()`.
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return The data frame `members` of [fplm_ensemble()], heaviest first, with the class
#'   `fplm_ensemble_summary` and these attributes:
#' * `metrics` and `coverage`: as [fplm_validate()] gives them, at the level 0.95.
#' * `to_check`: a data frame with each doubtful sample's `row`, its `measured` and `predicted`
#'   response, and the `reason`.
#' * `effects`: a data frame with each covariate's `term`, `effect`, `lower` and `upper`, or `NULL`.
#' @seealso [plot()][plot.fplm_ensemble]
#' @examples
#' fit <- fplm_ensemble(
#'   tecator$absorp.fdata[1:80], tecator$y$Protein[1:80],
#'   covariates = tecator$y[1:80, "Water", drop = FALSE]
#' )
#' summary(fit)
#' @export
summary.fplm_ensemble <- function(object, ...) {
  fit <- check_ensemble(object)
  report <- held_out_report(fit)
  effects <- covariate_effects(fit)
  structure(
    heaviest_first(fit$members),
    class = c("fplm_ensemble_summary", "data.frame"), metrics = report$metrics,
    coverage = report$coverage, to_check = rows_to_check(fit),
    effects = effects[names(effects) != "step"],
    shown = list(
      title = wording_for(fit)$title, call = fit$call, report = report,
      data = c(Data = describe_data(fit), describe_transform(fit), describe_transfer(fit, 3L)),
      members = member_table(fit),
      findings = wording_for(fit)$findings(fit), kind = describe_residuals(fit)
    )
  )
}

#' @rdname summary.fplm_ensemble
#' @export
print.fplm_ensemble_summary <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  shown <- attr(x, "shown")
  report <- shown$report
  print_table <- function(title, table) {
    if (NROW(table) > 0L) {
      cat("\n", title, "\n", sep = "")
      print(table, digits = digits, row.names = FALSE)
    }
  }
  print_heading(shown$title, shown$call)
  print_fields(shown$data)
  cat("\nPredicted against measured, ", shown$kind, ":\n", sep = "")
  print_fields(sub("^RMSE ", "RMSECV ", report_presentation(report)$describe(report, digits)))
  print_confusion(report$confusion)
  print_table("Rows to check:", utils::head(attr(x, "to_check"), 20L))
  print_table("Effects of the covariates, for one unit of each:", attr(x, "effects"))
  print_coverage(report$coverage, report$level, digits)
  cat("\nMembers:\n")
  print_members(shown$members, digits)
  print_findings(c(shown$findings, weak_parts_finding(report$coverage)))
  invisible(x)
}

# A part of the table is no longer a summary.
#' @export
`[.fplm_ensemble_summary` <- function(x, ...) {
  as.data.frame(x)[...]
}

#' @export
as.data.frame.fplm_ensemble_summary <- function(x, ...) {
  structure(unclass(x)[names(x)], class = "data.frame", row.names = attr(x, "row.names"))
}

# The training units' held-out predictions, in the form of a cross-validation. After a transfer by
# references, only theirs.
held_out_report <- function(fit, level = 0.95) {
  forecast <- c(held_out_forecast(fit), list(far = logical(length(fit$y))))
  settings <- list(interval = "prediction", level = level, by_class = FALSE)
  predictions <- suppressWarnings(
    scoring_for(fit$levels)$assess(fit, forecast, fit$observed, settings), "fplm_warning_conformal"
  )
  predictions <- cbind(row = fit$rows, predictions, group = fit$nesting$holdout)
  rows <- fit$transfer$references %||% TRUE
  new_report(predictions[rows, ], fit$row_names[rows], settings, response_name(fit))
}

# Faulty curves, and then the responses that the held-out predictions contradict, worst first.
rows_to_check <- function(fit) {
  whole <- with_faulty_rows(fit)
  outlying <- scoring_for(fit$levels)$outliers(fit)
  places <- c(fit$faults$place, match(fit$rows[outlying], whole$rows))
  predicted <- stats::fitted(replace(fit, "na.action", list(NULL)))
  data.frame(
    row = unit_ids(whole)[places], measured = whole$observed[places],
    predicted = unname(predicted[places]),
    reason = c(fit$faults$fault, rep("the response does not fit the curve", length(outlying)))
  )
}
