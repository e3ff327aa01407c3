# The rows of `data`, known at the ascending points `from`, at the points `to` in their range.
interpolate_rows <- function(data, from, to) {
  stencil <- interpolation_stencil(from, to)
  result <- matrix(0, nrow(data), length(to), dimnames = list(rownames(data), NULL))
  for (j in seq_along(to)) {
    result[, j] <- data[, stencil$columns[j, ], drop = FALSE] %*% stencil$weights[j, ]
  }
  result
}

# A cubic through the four nearest points, as straight lines would put kinks in the derivatives
# that the semi-metrics compare. Across a wide gap a cubic magnifies noise, so a line is used there.
interpolation_stencil <- function(from, to) {
  size <- min(4L, length(from))
  left <- findInterval(to, from, all.inside = TRUE)
  first <- pmax(pmin(left - 1L, length(from) - size + 1L), 1L)
  columns <- outer(first, seq_len(size) - 1L, `+`)
  nodes <- array(from[columns], dim(columns))
  weights <- array(1, dim(columns))
  for (k in seq_len(size)) {
    for (other in seq_len(size)[-k]) {
      weights[, k] <- weights[, k] * (to - nodes[, other]) / (nodes[, k] - nodes[, other])
    }
  }
  steps <- diff(from)
  shortest <- pmin(steps[first], steps[first + size %/% 2L - 1L], steps[first + size - 2L])
  # With steps of 7 and 2, a limit of exactly 3.5 would leave the choice to rounding.
  gap <- steps[left] > 3.5001 * shortest
  share <- (to - from[left]) / steps[left]
  linear <- (columns == left) * (1 - share) + (columns == left + 1L) * share
  weights[gap, ] <- linear[gap, ]
  list(columns = columns, weights = weights)
}

# Like interpolate_rows(), but the ends of `to` may lie up to half of its step outside `from`.
regrid_rows <- function(data, from, to) {
  result <- interpolate_rows(data, from, to)
  # Reaching out over several finer steps would magnify noise, so those of `to` are used.
  n <- length(to)
  m <- length(from)
  too_far <- c(from[1L] - to[1L], to[n] - from[m]) > diff(from)[c(1L, m - 1L)] / 2
  if (any(too_far)) {
    nodes <- c(max(from[1L], to[1L]), to[-c(1L, n)], min(from[m], to[n]))
    ends <- c(1L, n)[too_far]
    result[, ends] <- interpolate_rows(interpolate_rows(data, from, nodes), nodes, to[ends])
  }
  result
}
