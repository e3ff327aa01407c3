# The overlapping bands in which curve_importance() moves the curves.

# Like grid_pieces(), with a break too at each edge of what the preprocessing keeps, so that dropped
# points take no share of their neighbours' importance.
seen_pieces <- function(fit, argvals) {
  models <- c(list(fit$options), fit$options$members)
  steps <- do.call(c, lapply(models, function(model) model$preprocess$steps))
  breaks <- diff(grid_pieces(argvals)) != 0L
  for (step in Filter(function(step) step$kind == "bands", steps)) {
    within <- outer(argvals, step$from, `>=`) & outer(argvals, step$to, `<=`)
    breaks <- breaks | diff(rowSums(within) > 0L) != 0L
  }
  cumsum(c(1L, breaks))
}

# Each band has its `points`, a `taper` and the `trend` of new_band(). The tapers sum to 1 at every
# point, and no band spans two pieces.
cover_with_bands <- function(argvals, pieces, n_bands) {
  spacing <- max(2, length(argvals) / n_bands)
  bands <- lapply(split(seq_along(argvals), pieces), function(points) {
    n_steps <- floor((length(points) - 1L) / spacing)
    if (n_steps < 2L) {
      return(list(short_band(points)))
    }
    centres <- seq(points[1L], points[length(points)], length.out = n_steps + 1L)
    lapply(centres, new_band, centres[2L] - centres[1L], points, argvals)
  })
  do.call(c, unname(bands))
}

# The `trend` has the `basis` of a straight line, and the `solver` that fits it to the flanks.
new_band <- function(centre, spacing, points, argvals) {
  is_end <- min(abs(range(points) - centre)) < spacing / 2
  points <- points[abs(points - centre) <= spacing + 1]
  taper <- cos(pi / 2 * pmin(1, abs(points - centre) / spacing))^2
  basis <- cbind(1, (argvals[points] - mean(argvals[points])) / diff(range(argvals[points])))
  # A line from one flank alone would stray, and make the ends of the grid seem to vary most.
  weighted <- basis * if (is_end) 1 else (1 - taper)^2
  solver <- t(solve(crossprod(weighted, basis), t(weighted)))
  list(points = points, taper = taper, trend = list(basis = basis, solver = solver))
}

# A piece too short to have flanks loses its level only, and a lone point nothing.
short_band <- function(points) {
  ones <- matrix(1, length(points))
  solver <- ones * if (length(points) > 1L) 1 / length(points) else 0
  list(points = points, taper = drop(ones), trend = list(basis = ones, solver = solver))
}

# What each row of `differences` does within the band that its flanks do not account for.
local_variation <- function(differences, band) {
  values <- differences[, band$points, drop = FALSE]
  trend <- tcrossprod(values %*% band$trend$solver, band$trend$basis)
  (values - trend) * rep(band$taper, each = nrow(values))
}
