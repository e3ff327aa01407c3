# Curves are kept on an ascending grid, but the user's own matrices may run the other way. New
# values without a grid could then be in either order.

# Whether the columns have a grid. Names such as V1, V2, V3 only count them.
has_grid <- function(parts, arg) {
  argvals <- column_grid(parts, arg)
  !is.null(parts$argvals) || length(argvals) > 1L && any(argvals != seq_along(argvals))
}

# Shapes are judged from a few rows.
some_rows <- function(data) {
  as_doubles(data[spread_over(nrow(data), 200L), , drop = FALSE])
}

# About 1 if the `columns` of `data` are like the curves of the `profile`. NA without a profile.
misfit <- function(data, profile, columns = seq_len(ncol(data))) {
  if (is.null(profile)) {
    return(NA)
  }
  call_core("misfit", curves = some_rows(data)[, columns, drop = FALSE], profile = profile)
}

# The grid of the columns of `data`, which has none. They are in the order in which the training
# curves were given, unless their shape plainly shows that they were sorted since.
bare_grid <- function(data, layout, arg) {
  points <- layout$column_points
  given <- layout$given_grid
  if (is.null(given)) {
    warn_if_reversed(data, layout$profile, arg)
    return(points)
  }
  if (length(given) != length(points)) {
    return(if (ncol(data) == length(given)) given else points)
  }
  as_given <- misfit(data, layout$profile, order(given))
  as_sorted <- misfit(data, layout$profile)
  if (isTRUE(as_given > 2 * as_sorted)) {
    return(points)
  }
  if (!isTRUE(as_sorted > 2 * as_given)) {
    warn(
      "order", "`", arg, "` has no grid, and was taken to run from ", signif(given[1L], 7L), " to ",
      signif(given[length(given)], 7L), ", as the first curves were given to as_curves(). To be ",
      "sure, give its grid with as_curves(", arg, ", argvals = )."
    )
  }
  given
}

warn_if_reversed <- function(data, profile, arg) {
  reversed <- misfit(data, profile, rev(seq_len(ncol(data))))
  if (isTRUE(reversed < 4 && misfit(data, profile) > 10 * max(reversed, 0.5))) {
    warn(
      "order", "`", arg, "` has no grid, and looks like the first curves in reverse. If its ",
      "columns run the other way, give its grid with as_curves(", arg, ", argvals = )."
    )
  }
}
