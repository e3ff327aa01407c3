# Whether two grids are the same, or one holds or covers the other.

# Grids that were written to a file and read back agree only to the digits that were written.
same_grid <- function(a, b) {
  length(a) == length(b) && (are_close(a, b) || differ_by_rounding(a, b))
}

are_close <- function(a, b) {
  all(abs(a - b) <= grid_tolerance(b))
}

grid_tolerance <- function(argvals) {
  if (length(argvals) > 1L) 1e-6 * (max(argvals) - min(argvals)) else 0
}

# Whether one is the other to some decimals or significant digits. Rounding makes the steps uneven,
# which a real shift of the grid does not.
differ_by_rounding <- function(a, b, fewest = 10L) {
  errors <- abs(a - b)
  roughness <- function(grid) sum(abs(diff(grid, differences = 3L)))
  excess <- roughness(a) - roughness(b)
  if (length(a) < fewest || !isTRUE(abs(excess) > max(errors))) {
    return(FALSE)
  }
  rounded <- if (excess > 0) a else b
  is_unit <- function(unit) {
    all(abs(rounded / unit - round(rounded / unit)) < 1e-6 & errors <= 0.500001 * unit)
  }
  leading <- 10^floor(log10(pmax(abs(rounded), 1e-100)))
  any(vapply(c(10^-(0:8), lapply(10^-(2:7), `*`, leading)), is_unit, NA))
}

# The `given` grid, with the points of `grid` in place of those that stand for them. Both ascend.
with_points_of <- function(given, grid) {
  places <- nearest_places(given, grid)
  # A finer grid has points near those of any other.
  is_run <- all(diff(places) == 1L | diff(places) > 1L & diff(grid_pieces(grid)) > 0L)
  if (is_run && same_grid(given[places], grid)) replace(given, places, grid) else given
}

has_points_of <- function(given, grid) {
  are_close(with_points_of(given, grid)[nearest_places(given, grid)], grid)
}

nearest_places <- function(given, grid) {
  findInterval(grid, given[-1L] - diff(given) / 2) + 1L
}

# `data` with its columns in the order of `to`, or NULL if `from` is another grid.
on_same_grid <- function(data, from, to) {
  if (same_grid(from, to)) {
    data
  } else if (same_grid(rev(from), to)) {
    data[, rev(seq_along(from)), drop = FALSE]
  }
}

covers <- function(outer, inner, tolerance = 0) {
  min(outer) <= min(inner) + tolerance && max(outer) >= max(inner) - tolerance
}

# Another instrument's grid may fall short of each end by up to half a step. The outermost step may
# be a gap, so the next one counts too.
nearly_covers <- function(argvals, grid) {
  steps <- diff(grid)
  short <- c(min(argvals) - min(grid), max(grid) - max(argvals))
  all(short <= 0.500001 * c(min(utils::head(steps, 2L)), min(utils::tail(steps, 2L))))
}

# If its ends and length do not tell it from an `other` grid, a point that differs does.
describe_grid <- function(argvals, other = NULL) {
  text <- paste(count_of(length(argvals), "point"), "from", describe_range(argvals))
  if (is.null(other) || text != describe_grid(other)) {
    return(text)
  }
  place <- which.max(abs(argvals - other))
  paste0(text, ", with point ", place, " at ", signif(argvals[place], 9L))
}
