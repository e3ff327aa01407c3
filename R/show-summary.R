# What summary() says of a fit.

#' Print and summarise a fit
#'
#' `print()` says on one screen what was chosen, how well it predicts and whether the chains have
#' converged. Lines that start with `!` are reasons for care. `summary()` adds the posterior of each
#' parameter, the coefficients and the evidence for each semi-metric.
#'
#' @section Reading the output:
#' * **Evidence.** A log Bayes factor under 1 is called bare, under 3 moderate, under 5 strong, and
#'   above that very strong, after Kass and Raftery (1995).
#' * **Accuracy** names how the samples were held out. A leave-one-out or leave-group-out error is a
#'   little optimistic, as the same data chose the bandwidths and the model; [fplm_cv()] allows for
#'   that. A cross-validated one, which small samples get, repeats those choices in each fold. An
#'   in-sample one, as from [fpcr()], holds nothing out.
#' * **Convergence** is good if every R-hat is at most 1.05 and every effective sample size at least
#'   100.
#' * **Wild rows** are numbered as in the data that you gave, before `subset` and `na.action`. They
#'   are outliers. A response is wild if its residual's distance from the median is over five times
#'   the 90th percentile of those distances. A curve is wild if it is far from every other in the
#'   semi-metric, or on a principal component.
#'
#' @param object,x A fit from [fplm_bayes()] or [fpcr()], or for `print()` its summary.
#' @param level The probability of the credible and confidence intervals.
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return `print()` returns `x`, invisibly. `summary()` returns a list of class
#'   `summary.fplm_bayes`:
#' * `parameters`: a data frame with a row for each name in [bandwidths()], and the columns
#'   * `mean`: the mean of the draws. [bandwidths()] differs a little, as it averages squares.
#'   * `lower`, `upper`: the equal-tailed credible interval.
#'   * `se`: the posterior standard deviation.
#'   * `batch_se`: the Monte Carlo standard error of `mean`, from batch means.
#'   * `sif`: the simulation inefficiency factor, which is the number of draws that are worth one
#'     independent draw.
#'   * `ess`, `rhat`: the effective sample size and split R-hat, on the sampler's own scale.
#'   * `acceptance`: the share of proposals accepted.
#' * `covariates`: a data frame with a row for each covariate, and the columns
#'   * `estimate`: the coefficient that the fit predicts with.
#'   * `debiased`, `se`, `p_value`: the [estimate to report][fplm_inference], its standard error,
#'     and the two-sided test that it is zero.
#'   * `lower`, `upper`: as from [confint()][confint.fplm_bayes].
#' * `ar`: the coefficients of autoregressive errors, if any.
#' * `semimetrics`: the result of [semimetric_table()].
#' * `lml`: the log marginal likelihood by `quadrature` and by `chib`.
#' * `accuracy`: the `rmse` and `r_squared` of the residuals.
#' * `engine`, `approximation_error`: as in [fplm_bayes()]. A learned member of an ensemble has no
#'   `engine`.
#' * `wild_rows`: a list of the rows with a wild `response`, and of those with a wild `curve`,
#'   the wildest first.
#' * `findings`: the reasons for care, as sentences.
#' * `notes`: sentences on what the intervals mean, as when \eqn{\beta}{beta} is not identified.
#' * `title`, `call`, `description`, `level`: what `print()` needs besides.
#' @references Kass, R. E. and Raftery, A. E. (1995). Bayes factors. *Journal of the American
#'   Statistical Association*, 90, 773-795.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, covariates = tecator$y["Protein"])
#' fit
#' summary(fit)
#' summary(fit, level = 0.8)$parameters
#' @export
summary.fplm_bayes <- function(object, level = 0.95, ...) {
  fit <- check_fit(object)
  level <- check_level(level)
  description <- describe_fit(fit, 3L)
  summary <- list(
    parameters = parameter_table(fit, level),
    covariates = covariate_table(fit, level),
    ar = stats::setNames(fit$model$errors$ar, sprintf("ar%d", seq_along(fit$model$errors$ar))),
    semimetrics = semimetric_table(fit),
    lml = c(quadrature = log_marginal_likelihood(fit), chib = log_marginal_likelihood(fit, "chib")),
    accuracy = fit_accuracy(fit),
    # The engine's error is that of a smoother's posterior, which a learned member does not have.
    engine = if (!inherits(fit, "fplm_learned")) fit$engine,
    approximation_error = fit$approximation_error,
    wild_rows = lapply(wildest_first(fit), function(units) fit$rows[units]),
    findings = fit_findings(fit),
    notes = c(
      identification_note(fit),
      if (length(fit$linear$term) > 0L) c(old_fit_note(fit), completion_note(fit))
    ),
    title = wording_for(fit)$title, call = fit$call, level = level,
    # The tables give these in full.
    description = description[!names(description) %in% c("Bandwidths", "Evidence")]
  )
  class(summary) <- "summary.fplm_bayes"
  summary
}

#' @rdname summary.fplm_bayes
#' @export
print.summary.fplm_bayes <- function(x, digits = 3, ...) {
  digits <- check_digits(digits)
  print_heading(x$title, x$call)
  print_fields(c(x$description, Engine = describe_engine(x)))
  print_table(
    paste("Parameters, with", percent(x$level), "credible intervals"), x$parameters, digits,
    decimals = c(sif = 1L, ess = 0L, rhat = 3L, acceptance = 2L)
  )
  columns <- c("estimate", "debiased", "se", "lower", "upper", "p_value")
  shown <- intersect(columns, names(x$covariates))
  print_table(
    paste("Covariates, with", percent(x$level), "confidence intervals"), x$covariates[shown], digits
  )
  if (length(x$covariates$debiased) > 0L) {
    cat("The fit predicts with `estimate`. Report `debiased`: see ?fplm_inference.\n")
  }
  print_table("Autoregressive coefficients", data.frame(estimate = x$ar), digits)
  print_table(
    "Evidence", data.frame(x$semimetrics[-1L], row.names = x$semimetrics$semimetric), digits,
    decimals = c(n_components = 0L, lml = 2L, log_bayes_factor = 2L, probability = 3L)
  )
  if (!is.na(x$lml[["chib"]])) {
    cat(sprintf("Chib's estimate of the best lml, as a check: %.2f\n", x$lml[["chib"]]))
  }
  if (length(x$notes) > 0L) {
    cat("", strwrap(x$notes), sep = "\n")
  }
  print_findings(x$findings)
  invisible(x)
}

describe_engine <- function(summary) {
  if (is.null(summary$engine)) {
    return(NULL)
  }
  if (summary$engine == "direct") {
    return("direct, with no approximation")
  }
  paste(
    "interpolated; the largest error found in the log posterior is",
    format(summary$approximation_error, digits = 2L)
  )
}

# Rows differ in scale, so each number is formatted alone, unless its column has fixed `decimals`.
print_table <- function(title, table, digits, decimals = integer()) {
  if (nrow(table) == 0L) {
    return(invisible())
  }
  table[] <- Map(function(values, name) {
    if (name %in% names(decimals)) {
      sprintf("%.*f", decimals[[name]], values)
    } else {
      format_number(values, digits)
    }
  }, table, names(table))
  cat("\n", title, ":\n", sep = "")
  print(table)
}

#' Summarise an ensemble or a classifier
#'
#' Shows how the held-out predictions of the training samples agree with what was measured: RMSECV,
#' bias and the other figures of [fplm_validate()], and coverage by level of the prediction or by
#' class. Then come the rows to check, the effects of any covariates, and the members.
#'
#' A covariate's effect is the mean change in the prediction for one unit of it, or from the
#' reference level to its own, with the curves and the other columns held fixed. It is taken over up
#' to 100 training samples, and 80% of them lie between `q10` and `q90`. For classes, the effect
#' is on the probability of the `class` that it moves most.
#'
#' An ensemble shrinks effects, and may credit a covariate with what the curves do. So the 95%
#' confidence interval, from `lower` to `upper`, and the `p_value` are those of the
#' [debiased][fplm_inference] slope. The interval is stretched to hold the `effect` too.
#'
#' @param object The result of [fplm_ensemble()].
#' @param x The result of `summary()`.
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return The data frame `members` of [fplm_ensemble()], heaviest first, with the class
#'   `fplm_ensemble_summary` and these attributes:
#' * `metrics` and `coverage`: as [fplm_validate()] gives them, at the level 0.95.
#' * `to_check`: a data frame with each doubtful sample's `row`, its `measured` and `predicted`
#'   response, the likelier `culprit` and the `reason`. The culprit is the `"scan"` if that is
#'   faulty, novel, or contradicted by its replicates, and otherwise the `"laboratory"`.
#' * `effects`: a data frame with each covariate's `term`, `effect`, `lower`, `upper`, `debiased`,
#'   `p_value`, `q10` and `q90`, or `NULL`.
#' * `blocks`: for [several blocks][fplm_ensemble], a data frame with each `block`, the held-out
#'   error with it `alone` and `without` it, and the `gain` from having it beside the others, from
#'   `lower` to `upper`. The error is the RMSECV, or the share of classes that are wrong.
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
    effects = effects[names(effects) != "step"], blocks = block_table(fit),
    shown = list(
      title = wording_for(fit)$title, call = fit$call, report = report,
      data = describe_training(fit, 3L),
      members = member_table(fit), measure = if (is.null(fit$levels)) "RMSECV" else "share wrong",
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
  print_table(
    paste0("What each block adds, as ", shown$measure, ", with a 95% interval for the gain:"),
    attr(x, "blocks")
  )
  print_table("Rows to check:", utils::head(attr(x, "to_check"), 20L))
  print_table(
    paste(
      "Effects of the covariates, for one unit of each,",
      if (anyNA(attr(x, "effects")$lower)) {
        "which have no intervals as values are censored:"
      } else {
        "with 95% confidence intervals:"
      }
    ),
    Filter(function(column) !anyNA(column), attr(x, "effects"))
  )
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
# references, or an update with samples of a new kind, only theirs.
held_out_report <- function(fit, level = 0.95) {
  settings <- list(interval = "prediction", level = level, by_class = FALSE)
  if (!is.null(fit$transfer$trial) && is.null(fit$levels)) {
    predictions <- reference_predictions(fit, settings)
    return(new_report(predictions, fit$transfer$trial$row_names, settings, response_name(fit)))
  }
  forecast <- c(held_out_forecast(fit), list(far = logical(length(fit$y))))
  imputed <- if (is_censored_fit(fit)) list(replace(imputed_responses(fit), fit$unscored, NA))
  arguments <- c(list(fit, forecast, given_responses(fit), settings), imputed)
  predictions <- suppressWarnings(
    do.call(scoring_for(fit$levels)$assess, arguments), "fplm_warning_conformal"
  )
  predictions <- cbind(row = fit$rows, predictions, group = fit$nesting$holdout)
  predictions$set_aside <- if (!is.null(fit$set_aside)) seq_along(fit$y) %in% fit$set_aside
  rows <- fit$focus %||% fit$transfer$references %||% TRUE
  new_report(
    predictions[rows, ], fit$row_names[rows], settings, response_name(fit), fit$nesting$sample[rows]
  )
}

# The held-out error with each block `alone` and `without` it, and the `gain` from having it too.
# NULL unless the fit has fallbacks.
block_table <- function(fit) {
  if (is.null(fit$fallbacks)) {
    return(NULL)
  }
  blocks <- names(fit$blueprint$layouts)
  is_number <- is.null(fit$levels)
  losses <- function(available) {
    own <- fit_for_blocks(fit, available)
    if (is_number) proven_errors(own)^2 else as.double(held_out_values(own) != own$observed)
  }
  error <- function(mean_loss) if (is_number) sqrt(pmax(mean_loss, 0)) else mean_loss
  all <- losses(blocks)
  do.call(rbind, lapply(blocks, function(block) {
    without <- losses(setdiff(blocks, block))
    # The paired differences, summed over the samples that are left out together.
    sums <- rowsum(without - all - mean(without - all), fit$nesting$holdout)
    n <- length(sums)
    margin <- stats::qt(0.975, n - 1) * sqrt(n / (n - 1) * sum(sums^2)) / length(all)
    gains <- error(mean(without) + c(0, -margin, margin)) - error(mean(all))
    data.frame(
      block,
      alone = error(mean(losses(block))), without = error(mean(without)), gain = gains[1L],
      lower = gains[2L], upper = gains[3L]
    )
  }))
}
