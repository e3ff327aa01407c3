# A fit keeps its training data, as lm() keeps its frame. They stand behind a handle, so that an
# ensemble's members and the fits to several responses share one copy, in a saved file too.

keep_training <- function(data) {
  kept <- list(sets = curve_sets(data), covariates = data$covariates, groups = data$groups)
  kept$related <- data$related
  new_handle(kept)
}

# `pretreatments` lists the preprocessing under which new curves are judged for novelty.
finish_fit <- function(fit, data, pretreatments) {
  fit$pretreatments <- pretreatments
  fit <- with_training(fit, keep_training(data))
  if (!"custom" %in% step_kinds(do.call(c, lapply(pretreatments, `[[`, "steps")))) {
    return(fit)
  }
  # A user's function may treat the training curves differently later, as with a new white
  # reference, so what rests on them is derived now.
  fit$precomputed$novelty <- learn_novelty(fit, fit$options$threads)
  with_members(fit, function(own) {
    own$precomputed$coordinates <- if (!is.null(own$processes)) training_points(own)
    own
  })
}

with_training <- function(fit, training) {
  with_members(fit, function(own) {
    own[c("training", "cache")] <- list(training, new_cache())
    own
  })
}

# The data as prepare_training() gave them, less any faulty units, with `y` on the model's scale.
# `purpose` says what they are wanted for. Callers that refused such fits before give the `kind` of
# error that they gave.
training_data <- function(fit, purpose, kind = NULL) {
  if (is.null(fit$training)) {
    abort(
      c("format", kind), "The fit was saved by an earlier version of fplmbayes, which did not ",
      "keep the training curves. Refit the model ", purpose, "."
    )
  }
  kept <- behind(fit$training)
  if (!is.null(fit$left_out)) {
    kept <- list(
      sets = lapply(kept$sets, curve_rows, -fit$left_out),
      covariates = take_rows(kept$covariates, -fit$left_out),
      groups = group_codes(kept$groups[-fit$left_out]),
      related = related_at(kept$related, -fit$left_out)
    )
  }
  c(
    units_of(kept$sets, kept$covariates, fit$blueprint), list(groups = kept$groups),
    if (!is.null(kept$related)) list(related = kept$related),
    fit[c("y", "levels", "rows", "row_names", "na.action", "blueprint")]
  )
}

#' The data that a model was fitted to
#'
#' @param formula A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()]. Fits saved by versions
#'   0.1.0 and 0.2.0 did not keep their data.
#' @param ... Ignored.
#' @return A data frame with a row for each sample that was used: the response, a matrix column for
#'   each set of curves, and the columns of the covariates, with factors as indicators. The curves
#'   are as given, on the ascending grid and with any gaps filled.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' dim(model.frame(fit)$x)
#' @importFrom stats model.frame
#' @export
model.frame.fplm_bayes <- function(formula, ...) {
  fit <- with_faulty_rows(check_any_fit(formula, "formula"))
  data <- training_data(fit, "to get its model frame", "unsupported")
  curves <- lapply(curve_sets(data), function(set) `colnames<-`(set$data, set$argvals))
  columns <- c(
    stats::setNames(list(fit$observed), response_name(fit)), curves, as.data.frame(data$covariates)
  )
  structure(
    stats::setNames(columns, make.unique(names(columns))),
    class = "data.frame", row.names = as_row_names(fit$row_names) %||% make.unique(paste(fit$rows))
  )
}

#' @export
model.frame.fplm_ensemble <- model.frame.fplm_bayes

#' @export
model.frame.fplm_multi <- model.frame.fplm_bayes
