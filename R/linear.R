# The linear part: the covariates, then the first component of each block of curves, then the second
# of each, and so on. Every candidate design is then a number of leading columns.

# Returns the `bases`, the `design`, each column's `term` (NA for a covariate) and `component`, and
# for each candidate its `n_components` and its number of columns, `widths`.
train_linear <- function(data, n_components, threads, is_smoothed) {
  blocks <- data$blocks[data$blueprint$linear]
  automatic <- identical(n_components, "auto")
  if (automatic) {
    n_components <- c(0:4, 6L, 8L, 10L, 12L, 15L)
    n_components <- n_components[n_components <= max(3, count_rows(data) / 10)]
  }
  # Least squares needs a few more distinct units than columns. After a smoother it needs a third
  # of them, or the error swings so wildly with the bandwidth that no refit could estimate it.
  n_units <- max(data$nesting$holdout, count_rows(data) %/% 2L)
  spare <- if (is_smoothed) max(3L, n_units %/% 3L) else 3L
  room <- max(0L, n_units - spare - ncol(data$covariates))
  most <- min(max(n_components), room %/% max(1L, length(blocks)))
  bases <- lapply(blocks, function(curves) {
    c(train_basis(curves, most, threads, !is_smoothed), unclass(curves)[c("argvals", "names")])
  })
  ranks <- vapply(bases, function(basis) ncol(basis$scores), 0L)
  usable <- max(0L, ranks)
  if (!automatic && max(n_components) > usable && length(bases) > 0L) {
    cause <- if (usable < most) "the rank of the curves" else "the most that these samples can fit"
    inform(
      "rank", "Reduced `n_components` from ", max(n_components), " to ", usable, ", ", cause, "."
    )
  }
  n_components <- unique(pmin(n_components, usable))

  n_covariates <- ncol(data$covariates)
  component <- c(integer(n_covariates), sequence(ranks))
  order <- order(component)
  list(
    bases = lapply(bases, function(basis) basis[names(basis) != "scores"]),
    design = join_columns(data$covariates, lapply(bases, `[[`, "scores"))[, order, drop = FALSE],
    term = c(rep(NA_character_, n_covariates), rep(names(bases), ranks))[order],
    component = component[order],
    n_components = n_components,
    widths = vapply(n_components, function(k) sum(component <= k), 0L)
  )
}

join_columns <- function(covariates, scores) {
  do.call(cbind, c(list(covariates), unname(scores)))
}

# Only what one of the candidate designs needs.
narrow_linear <- function(linear, candidate) {
  columns <- seq_len(linear$widths[candidate])
  term <- linear$term[columns]
  bases <- Map(function(basis, name) {
    for (field in c("loadings", "functions")) {
      basis[[field]] <- basis[[field]][, seq_len(sum(term %in% name)), drop = FALSE]
    }
    basis
  }, linear$bases, names(linear$bases))
  list(
    bases = bases, design = linear$design[, columns, drop = FALSE], term = term,
    component = linear$component[columns]
  )
}

# The design less its training means.
centre_design <- function(linear, design) {
  design - rep(colMeans(linear$design), each = nrow(design))
}

# The covariance of the coefficients: that of least squares at the median bandwidths, plus their
# spread over the bandwidths.
coefficient_covariance <- function(fit, threads = fit$options$threads) {
  if (ncol(fit$linear$design) == 0L) {
    return(fit$linear$spread)
  }
  fit$linear$spread + call_core(
    "coefficient_covariance",
    model = fixed_model(fit, threads), residuals = fit$residuals, nesting = fit$nesting,
    leverage = fit$leverage, threads = threads
  )
}

# The leading functional principal components, at most as many as the numerical rank. Returns
# `centre`, `loadings`, `scores` = (curves - centre) %*% loadings, and the eigenfunctions on the
# grid as the columns of `functions`. The weights are the trapezoid rule's, or with
# `whole_ends` the midpoint rule's.
train_basis <- function(curves, n_components, threads, whole_ends = FALSE) {
  call_core(
    "learn_components",
    curves = curves$data, grid = curves$argvals, count = as.integer(n_components),
    whole_ends = whole_ends, threads = threads
  )
}

# Serves the Euclidean semi-metrics too, whose `basis` may have a `span` that shortens the result.
basis_scores <- function(basis, curves, threads) {
  call_core(
    "project",
    curves = curves$data, centre = basis$centre, loadings = basis$loadings, span = basis$span,
    threads = threads
  )
}
