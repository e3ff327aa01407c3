# Learning the steps of a preprocessing, and replaying them.

# Plain data with the `label` and the `steps`, each with what it has learned from these curves.
train_preprocess <- function(preprocess, curves, threads) {
  steps <- preprocess$steps
  kinds <- step_kinds(steps)
  # The grid is followed through every step, and the values only as far as a step learns from them.
  last_learning <- max(0L, which(kinds %in% c("msc", "emsc", "custom")))
  grid <- curves$argvals
  pieces <- if (length(steps) > 0L) grid_pieces(grid)
  for (k in seq_along(steps)) {
    step <- steps[[k]]
    step <- c(step, switch(step$kind,
      msc = list(reference = scatter_reference(curves$data)),
      emsc = learn_emsc(step$degree, curves),
      asls = ,
      rolling_ball = ,
      despike = stretch_limits(unname(split(seq_along(pieces), pieces))),
      smooth = ,
      derivative = learn_filter(step, pieces),
      detrend = check_trend(step$degree, grid),
      bands = learn_bands(step, grid),
      splice = learn_splice(step$at, grid),
      custom = learn_custom(step, curves)
    ))
    if (k < last_learning) {
      curves <- apply_step(step, curves, threads)
    }
    new_grid <- grid_after(grid, step)
    pieces <- follow_pieces(pieces, grid, new_grid)
    grid <- new_grid
    steps[[k]] <- step
  }
  list(steps = steps, label = preprocess$label)
}

step_kinds <- function(steps) {
  vapply(steps, `[[`, "", "kind")
}

grid_after <- function(grid, step) {
  step[["argvals"]] %||% grid[step[["kept"]] %||% TRUE]
}

# Trained steps as the core takes them, each with the `grid` that it finds.
with_grids <- function(steps, grid) {
  for (k in seq_along(steps)) {
    steps[[k]]$grid <- grid
    grid <- grid_after(grid, steps[[k]])
  }
  steps
}

# The unbroken stretches of a new grid. Points that were taken out leave a gap, however few.
follow_pieces <- function(pieces, grid, new_grid) {
  kept <- match(new_grid, grid)
  if (anyNA(kept)) {
    return(grid_pieces(new_grid))
  }
  # A grid that was only thinned has no new gaps.
  cumsum(c(1L, diff(pieces[kept]) != 0L | diff(kept) > min(diff(kept))))
}

scatter_reference <- function(data) {
  reference <- unname(colMeans(data))
  if (diff(range(reference)) <= 1e-12 * max(abs(range(data)))) {
    abort(
      "preprocess", "Multiplicative scatter correction needs a mean curve that is not flat. If ",
      "the curves were centred, pass the raw ones."
    )
  }
  reference
}

learn_emsc <- function(degree, curves) {
  check_trend(degree, curves$argvals)
  reference <- new_curves(t(unname(colMeans(curves$data))), curves$argvals, curves$names)
  shape <- apply_step(list(kind = "detrend", degree = degree), reference, 1L)$data
  if (max(abs(shape)) <= 1e-8 * max(abs(range(curves$data)))) {
    abort(
      "preprocess", "EMSC needs a mean curve that is not itself a polynomial of degree ", degree,
      ". If the curves were centred, pass the raw ones."
    )
  }
  list(reference = c(reference$data))
}

# The `starts` and `ends` of the stretches that are filtered, each on its own. One that is too short
# to have the derivative is not `kept`.
learn_filter <- function(step, pieces) {
  stretches <- unname(split(seq_along(pieces), pieces))
  longest <- max(lengths(stretches))
  if (longest <= step$order) {
    abort(
      "preprocess", "A derivative of order ", step$order, " needs at least ", step$order + 1L,
      " grid points", if (length(stretches) > 1L) " without a gap", ", but the curves have ",
      longest, "."
    )
  }
  stretches <- stretches[lengths(stretches) > step$order]
  check_memory(8 * length(pieces) * min(step$window, longest), "The filter's `window`")
  c(stretch_limits(stretches), list(kept = unlist(stretches)))
}

stretch_limits <- function(stretches) {
  list(starts = vapply(stretches, min, 0L), ends = vapply(stretches, max, 0L))
}

learn_bands <- function(step, grid) {
  slack <- grid_tolerance(grid)
  inside <- outer(grid, step$from - slack, `>=`) & outer(grid, step$to + slack, `<=`)
  empty <- which(colSums(inside) == 0L)
  kept <- which((rowSums(inside) > 0L) != step$exclude)
  if (length(empty) > 0L) {
    abort(
      "preprocess", "No grid point lies in the ",
      name_some("band", paste(step$from[empty], "to", step$to[empty])), ". The grid runs from ",
      describe_range(grid), "."
    )
  }
  if (length(kept) < 2L) {
    abort(
      "preprocess", "The bands leave ", count_of(length(kept), "grid point"),
      ", and a curve needs at least 2."
    )
  }
  list(kept = kept)
}

# The `starts` and `ends` of the detectors.
learn_splice <- function(at, grid) {
  detector <- findInterval(grid, at + grid_tolerance(grid), left.open = TRUE)
  if (any(tabulate(detector + 1L, length(at) + 1L) < 2L)) {
    abort(
      "preprocess", "Each detector needs at least 2 grid points, but the ",
      name_some("splice", at), " would leave one with fewer. The grid has ", describe_grid(grid),
      "."
    )
  }
  stretch_limits(unname(split(seq_along(grid), detector)))
}

apply_preprocess <- function(trained, curves, threads) {
  for (step in trained$steps) {
    curves <- apply_step(step, curves, threads)
  }
  curves
}

apply_step <- function(step, curves, threads) {
  if (step$kind == "custom") {
    return(apply_custom(step, curves))
  }
  if (step$kind == "absorbance") {
    check_positive_curves(curves$data)
  }
  steps <- with_grids(list(step), curves$argvals)
  data <- call_core("preprocess", curves = curves$data, steps = steps, threads = threads)
  if (!is.null(dimnames(curves$data))) {
    dimnames(data) <- list(rownames(curves$data), colnames(curves$data)[step[["kept"]] %||% TRUE])
  }
  new_curves(data, grid_after(curves$argvals, step), curves$names)
}

check_trend <- function(degree, grid) {
  if (length(grid) <= degree + 1L) {
    abort(
      "preprocess", "A trend of degree ", degree, " would leave nothing of curves with ",
      count_of(length(grid), "grid point"), "."
    )
  }
}

check_positive_curves <- function(data) {
  if (length(data) > 0L && min(data) <= 0) {
    abort(
      "preprocess", "Absorbance needs values above zero, but there are others in ",
      name_rows(rows_with(data <= 0), rownames(data)), ". If they lie at noisy grid points, ",
      "drop those first with preprocess_bands()."
    )
  }
}
