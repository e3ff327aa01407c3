# A fit keeps its training data, as lm() keeps its frame. They stand behind a handle, so that an
# ensemble's members and the fits to several responses share one copy, in a saved file too.

keep_training <- function(data) {
  new_handle(data[c("blocks", "covariates", "known")])
}

# The fit and each of its members get an empty cache too.
with_training <- function(fit, training) {
  with_members(fit, function(own) {
    own[c("training", "cache")] <- list(training, ask_core("new_cache"))
    own
  })
}

# The dataset that the model was fitted to, so without any faulty rows. `purpose` says what it is
# wanted for. Callers that refused such fits before give the `kind` of error that they gave.
training_data <- function(fit, purpose, kind = NULL) {
  if (is.null(fit$training)) {
    abort(
      c("format", kind), "The fit was saved by an earlier version of fplmbayes, which did not ",
      "keep the training curves. Refit the model ", purpose, "."
    )
  }
  kept <- as.list(behind(fit$training))
  data <- new_dataset(kept$blocks, kept$covariates, fit$blueprint, known = kept$known)
  if (!is.null(fit$left_out)) {
    data <- dataset_rows(data, -fit$left_out)
  }
  own <- c("response", "levels", "nesting", "rows", "row_names", "na.action")
  replace(data, own, training_responses(fit)[own])
}

# The same with no columns in its curves and covariates, which every fit can give.
training_responses <- function(fit) {
  none <- matrix(0, length(fit$y), 0L)
  new_dataset(
    lapply(fit$blueprint$layouts, function(layout) list(data = none)), none, fit$blueprint,
    list(value = as.double(fit$observed)), fit$levels, list(), fit$nesting, fit$rows, fit$row_names,
    fit$na.action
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
  curves <- lapply(data$blocks, function(block) `colnames<-`(block$data, block$argvals))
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
