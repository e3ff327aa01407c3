#' Move a calibration to another instrument or condition
#'
#' Refits an ensemble for a new instrument, or for samples that now come in wet or warm, from a few
#' transfer samples. There is no method to choose. The samples are *standards* if `original` has
#' their scans on the first instrument, and *references* if `observed` has their responses. They may
#' be both. Ten are usually enough, and [select_curves()] picks good ones.
#'
#' @section The method:
#' The training curves are changed to look as if the new instrument had scanned them, and the
#' ensemble is fitted to those, with its own settings.
#'
#' *Standards* give the mean difference between the instruments. Where cross-validation shows that a
#' change of gain, of the axis or of the resolution explains part of the rest, that is applied too.
#' Each training curve then gets what is left of one standard's difference, so the fit learns to
#' ignore such differences. All the curves with one standard's difference form a group, and are held
#' out together. So the reported error, the intervals and the novelty limits come from standards
#' that were left out.
#'
#' *References* are compared with the curves that the training data imply for their responses, which
#' gives the mean difference. A slope of the predictions that is plainly not 1 gives a gain. The
#' references then join the training data. For a number, the reported error and the intervals grow
#' to the size of the references' own held-out errors, and `summary()` shows just those. For
#' classes, what the principal components leave of each reference is used as a standard's difference
#' is.
#'
#' Intervals are widened as Student's are, for the number of transfer samples. If the new curves are
#' not novel and the fit predicts them as well as ever, the training curves stay as they are.
#'
#' On another grid, the fit uses the new instrument's points within the old one's range. The fit
#' then holds the changed curves, which is what [model.frame()] and [fplm_cv()] see.
#'
#' @section Faulty samples:
#' Standards are paired by name if both sets have names, and otherwise by position. It is an error
#' if the curves show the pairs to be in the wrong order. A scan whose difference is six times the
#' usual one is left out, with a warning; `fplm_control(screen = FALSE)` in the first fit keeps it.
#'
#' @param fit A fit from [fplm_ensemble()], for a number, classes or
#'   [several responses][fplm_multi].
#' @param newdata At least three transfer samples as the new instrument scanned them, in any form
#'   that [predict()][predict.fplm_bayes] takes.
#' @param observed Their responses, with a named column for each if there are several. Without
#'   `original`, a fit with a formula looks for them in `newdata`.
#' @param original The same samples as the first instrument scanned them.
#' @param z,covariates As for `predict()`. Covariates are needed only with `observed`. A fit with
#'   `z` takes references, or standards if it has a formula.
#' @param threads The number of threads.
#' @return A fit like `fit`, for the new instrument. Its field `transfer` has
#' * `before` and `after`: the RMSE on the new instrument, or the share of classes that are wrong.
#'   `before` is `NA` if the old fit cannot take the new grid;
#' * `difference`: a data frame with each grid point `t`, the mean `estimate` of new less old, and
#'   the `lower` and `upper` of the transfer samples' differences.
#' @references Zeaiter, M., Roger, J. M. and Bellon-Maurel, V. (2006). Dynamic orthogonal
#'   projection. *Chemometrics and Intelligent Laboratory Systems*, 80, 227-235.
#' @seealso `vignette("another-instrument")`, [fplm_monitor()]
#' @examples
#' old <- tecator$absorp.fdata$data[1:100, ]
#' fat <- tecator$y$Fat[1:100]
#' new <- 1.1 * old + rep(0.05 * sin(1:100 / 8), each = 100)
#' fit <- fplm_ensemble(old[1:70, ], fat[1:70], semimetric = semimetric_learned("coarse"))
#' moved <- fplm_transfer(fit, new[71:80, ], original = old[71:80, ])
#' moved
#' fplm_validate(moved, new[81:100, ], fat[81:100])
#' @export
fplm_transfer <- function(fit, newdata, observed = NULL, original = NULL, z = NULL,
                          covariates = NULL, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata)))
  threads <- check_threads(threads)
  call <- generic_call(match.call(), "fplm_transfer", parent.frame())
  move <- function(fit, observed) {
    fit <- check_transferable(fit)
    fit$options$threads <- threads
    given <- list(newdata = newdata, z = z, covariates = covariates, original = original)
    replace(transfer_fit(fit, transfer_samples(fit, given, observed)), "call", list(call))
  }
  if (!is_multi(fit)) {
    return(move(fit, observed))
  }
  check_response_columns(observed, fit)
  fits <- for_each_response(stats::setNames(nm = names(fit)), function(name) {
    move(fit[[name]], if (!is.null(observed)) observed[, name, drop = FALSE])
  })
  structure(fits, call = call, formula = attr(fit, "formula"), class = "fplm_multi")
}

check_transferable <- function(fit) {
  fit <- check_any_fit(fit)
  if (!inherits(fit, "fplm_ensemble")) {
    abort("unsupported", "Only an ensemble can be transferred. Fit the model with fplm_ensemble().")
  }
  training_data(fit, "to transfer it")
  if (fit$options$ar_order > 0L || has_user_matrix(fit$options$semimetrics)) {
    abort(
      "unsupported", "A fit with `ar_order`, or to a matrix of distances, cannot be transferred."
    )
  }
  fit
}

transfer_fit <- function(fit, samples) {
  check <- check_old_fit(fit, samples)
  moved <- move_training(fit, samples, check)
  options <- fit$options
  options$transform <- if (is.null(fit$levels)) fit$transform else options$transform
  # The old curves have been screened, and a large deviation is no fault.
  options$control$screen <- FALSE
  result <- fit_ensemble(moved$data, options)
  result$options$control <- fit$options$control
  result$transfer <- c(samples[c("kinds", "narrowed")], check[c("before", "is_alike")], list(
    n = max(samples$labels), difference = moved$difference, response = response_name(fit),
    unapplied = moved$unapplied
  ))
  if (is.null(fit$levels)) {
    result <- widen_for_transfer(result, moved, check)
  }
  result$transfer$after <- reported_error(result)[[1L]]
  result
}

# Widens the errors of a transferred fit for what so few samples leave unknown.
widen_for_transfer <- function(fit, moved, check) {
  scores <- fit$residuals / training_scales(fit)
  n <- fit$transfer$n
  if (check$is_alike) {
    factor <- sqrt(1 + check$uncertainty)
  } else if (moved$has_deviations) {
    factor <- sqrt(ask_core("student_inflation", n = n))
  } else {
    # The offset and the gain have seen every reference, as the terms of a regression have.
    seen <- sqrt((n + moved$n_terms) / (n - moved$n_terms))
    growth <- function(errors) {
      max(1, seen * root_mean_square(errors[moved$references]) / root_mean_square(errors))
    }
    factor <- growth(scores) * stats::qt(0.95, n - moved$n_terms) / stats::qnorm(0.95)
    fit$transfer[c("error_factor", "references")] <-
      list(growth(held_out_errors(fit)), moved$references)
  }
  scaled <- c("innovations", "widths")
  fit$model$errors[scaled] <- lapply(fit$model$errors[scaled], `*`, factor)
  fit
}
