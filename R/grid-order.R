# Curves are kept on an ascending grid, but the user's own matrices may run the other way. New
# values without a grid could then be in either order.

# Whether the columns have a grid. Names such as V1, V2, V3 only count them.
has_grid <- function(parts, arg) {
  argvals <- column_grid(parts, arg)
  !is.null(parts$argvals) || length(argvals) > 1L && any(argvals != seq_along(argvals))
}

# The mean and spread of the curves' values and steps, column by column.
curve_profile <- function(data) {
  features <- shape_features(data)
  centre <- colMeans(features, na.rm = TRUE)
  spread <- colMeans(sweep(features, 2L, centre)^2, na.rm = TRUE)
  # A column that hardly varies must not decide alone.
  is_step <- seq_along(spread) > ncol(data)
  usual <- stats::ave(spread, is_step, FUN = function(x) mean(x, na.rm = TRUE))
  list(centre = centre, spread = spread + 0.01 * usual)
}

shape_features <- function(data) {
  data <- unname(data[spread_over(nrow(data), 200L), , drop = FALSE])
  cbind(data, data[, -1L, drop = FALSE] - data[, -ncol(data), drop = FALSE])
}

# About 1 for curves like those of the profile. Values and steps count alike.
misfit <- function(data, profile) {
  scores <- (t(shape_features(data)) - profile$centre)^2 / profile$spread
  values <- seq_len(ncol(data))
  mean(scores[values, ], na.rm = TRUE) / 2 + mean(scores[-values, ], na.rm = TRUE) / 2
}

# The grid of the columns of `data`, which has none. They are in the order in which the training
# curves were given, unless their shape plainly shows that they were sorted since.
bare_grid <- function(data, layout, arg) {
  points <- layout$column_points
  given <- layout$given_grid
  # The shape is judged from a few rows, so that no reordering copies them all.
  data <- as_doubles(data[spread_over(nrow(data), 200L), , drop = FALSE])
  if (is.null(given)) {
    warn_if_reversed(data, layout$profile, arg)
    return(points)
  }
  if (length(given) != length(points)) {
    return(if (ncol(data) == length(given)) given else points)
  }
  as_given <- misfit(data[, order(given), drop = FALSE], layout$profile)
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
  if (is.null(profile)) {
    return(invisible())
  }
  reversed <- misfit(data[, rev(seq_len(ncol(data))), drop = FALSE], profile)
  if (isTRUE(reversed < 4 && misfit(data, profile) > 10 * max(reversed, 0.5))) {
    warn(
      "order", "`", arg, "` has no grid, and looks like the first curves in reverse. If its ",
      "columns run the other way, give its grid with as_curves(", arg, ", argvals = )."
    )
  }
}
