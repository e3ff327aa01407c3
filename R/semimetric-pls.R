#' Distance between partial least squares predictions
#'
#' Regresses the response on the curves by partial least squares (PLS), with trapezoid weights on
#' the grid, and takes the absolute difference between two curves' predictions. It stands in for
#' `fda.usc::semimetric.mplsr()`, and suits a response that is a nonlinear function of one linear
#' index of the curve.
#'
#' @section Cross-fitting:
#' A semi-metric learned from the response would put a training curve next to those with a similar
#' response, even if that were pure noise, and the marginal likelihood would reward it. So the
#' training curves are dealt into ten folds, and the distances *from* a curve come from the
#' regression without its fold. The table of training distances is therefore not symmetric. New
#' curves use the regression on all the training data.
#'
#' Groups and equal curves stay in one fold. The folds depend on the curves alone: not on the
#' response, the order of the rows or the random seed.
#'
#' @param n_components The number of PLS components. If the data support fewer, those are used.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' curve_distances(x[1:160], x[161:162], semimetric_pls(8), y = fat[1:160])[, 1:4]
#' @export
semimetric_pls <- function(n_components = 5) {
  n_components <- check_count(n_components, min = 1L, max = 500L)
  new_semimetric(
    "pls",
    label = paste0("pls", if (n_components != 5L) n_components),
    description = paste(
      "difference between cross-fitted predictions from", count_of(n_components, "PLS component")
    ),
    euclidean = FALSE, n_components = n_components
  )
}

pls_kind <- function() {
  list(
    from_name = function(name) from_numbered_name(name, "pls", semimetric_pls, optional = TRUE),
    names = "pls",
    train = train_pls,
    locate = function(trained, curves, threads, ...) {
      everything <- ncol(trained$predictions)
      predictions <- basis_scores(trained, curves, threads)[, everything]
      prediction_gaps(predictions, everything, trained$predictions)
    },
    table = function(trained, threads) pls_table(trained)
  )
}

# `predictions` has a column for the regression without each fold, and a last one for that on all.
train_pls <- function(semimetric, curves, threads, y, groups, ...) {
  if (is.null(y)) {
    abort("argument", "`y` must be given, as the PLS semi-metric is learned from the response.")
  }
  learned <- call_core(
    "learn_pls",
    curves = curves$data, grid = curves$argvals, response = y, groups = groups - 1L,
    count = semimetric$n_components, threads = threads
  )
  learned$folds <- learned$folds + 1L
  learned$predictions <- basis_scores(learned, curves, threads)
  c(learned, list(positions = pls_table(learned)))
}

pls_table <- function(trained) {
  held_out <- trained$predictions[cbind(seq_along(trained$folds), trained$folds)]
  prediction_gaps(held_out, trained$folds, trained$predictions)
}

# Each query against every training curve, both by the query's regression in `columns`.
prediction_gaps <- function(queries, columns, training) {
  gaps <- vapply(seq_len(nrow(training)), function(j) abs(queries - training[j, columns]), queries)
  dim(gaps) <- c(length(queries), nrow(training))
  gaps
}
