# Messages for a quantity whose data call for another kind of fit.
advise_on_design <- function(fit) {
  if (is_unnamed_series(fit)) {
    inform(
      "series", "Each curve is much like the one before it. If the rows are in time order, set ",
      "`ar_order = 1`, or the reported error will be too small for later curves."
    )
  }
  if (length(unique(fit$y)) == 2L) {
    inform(
      "two_values", "The response has only two values. If they are classes, ",
      "`fplm_ensemble(x, factor(y))` gives their probabilities."
    )
  }
}

# The order of the rows must not change a fit that was not told of it, so this only reports.
is_unnamed_series <- function(fit, smallest_correlation = 0.85) {
  member <- heaviest_member(fit)
  is_open <- fit$options$ar_order == 0L && fit$groups$only_twins
  positions <- if (is_open) model_methods(member)$positions(member)
  if (is.null(positions)) {
    return(FALSE)
  }
  spread <- sum((positions - rep(colMeans(positions), each = nrow(positions)))^2)
  1 - sum(diff(positions)^2) / (2 * spread) > smallest_correlation
}
