# How much a header or a first column looks like a grid; 0 is not at all. Samples and channels are
# both "numbered": s1, s2, s3 or 0, 1, 2.
evidence_levels <- c(numbered = 1L, monotone = 2L, even = 3L, with_units = 4L)

grid_evidence <- function(labels, dec) {
  points <- file_grid_points(labels, dec)
  found <- !is.na(points)
  points <- points[found]
  if (length(points) < 2L || !is_monotone(points)) {
    return(0L)
  }
  evidence_levels[[grid_kind(points, split_grid_labels(labels[found][1L])$wording)]]
}

grid_kind <- function(points, wording) {
  bare <- wording %in% c("#", "X#", "X.#")
  # Samples that are numbered in turn may lack a few.
  is_count <- if (bare) all(diff(points) == 1) else abs(stats::median(diff(points))) == 1
  spaced <- is_even(points) && !is_count
  if (is_axis_name(sub("^X?#|#", " ", wording), spectral = TRUE)) {
    "with_units"
  } else if (is_counter(points) || !any(bare, spaced)) {
    "numbered"
  } else if (bare && spaced) {
    "even"
  } else {
    "monotone"
  }
}

is_counter <- function(values) {
  isTRUE(values[1L] %in% 0:1 && all(diff(values) == 1))
}

# A few steps may go back, where detectors overlap.
is_monotone <- function(values) {
  steps <- diff(values)
  steps <- steps[steps != 0]
  isTRUE(max(mean(steps > 0), mean(steps < 0)) >= 0.85)
}

# A few steps may differ, where a band was cut.
is_even <- function(values) {
  steps <- diff(values)
  usual <- stats::median(steps)
  isTRUE(length(steps) > 1L && mean(abs(steps - usual) < 0.02 * abs(usual)) >= 0.8)
}

# A curve can be monotone too, so a grid must also differ from the rows below it.
stands_out_as_grid <- function(values, below) {
  if (length(values) < 2L || !is_monotone(values) || !any(is.finite(below))) {
    return(FALSE)
  }
  limits <- range(below, finite = TRUE)
  far_off <- abs(stats::median(values) - mean(limits)) > 2 * diff(limits)
  alone_in <- function(property) property(values) && !any(apply(below, 1L, property))
  far_off || alone_in(is_even) || (length(values) >= 20L && alone_in(is_monotone))
}

# Whether `values`, under the name `label`, are `grid` in other units. A sample's curve may be
# straight too, so its name must not be a sample's.
is_other_axis <- function(values, grid, label) {
  # Rounding may leave neighbours equal.
  steps <- diff(values)
  possible <- all(
    length(values) > 2L, is.finite(c(values, grid)), steps * sum(steps) >= 0, any(steps != 0),
    is_monotone(grid), label == "" | is_plain_axis_name(label)
  )
  follows <- function(grid) all(is.finite(grid)) && abs(stats::cor(values, grid)) > 0.9999
  is_wavenumber <- function() all(abs(values * grid / 1e7 - 1) < 0.01)
  isTRUE(possible) && (label != "" || follows(grid) || follows(1 / grid) || is_wavenumber())
}
