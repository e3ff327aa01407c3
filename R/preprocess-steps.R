# Learning the steps of a preprocessing, and replaying them.

# Plain data with the `label` and the `steps`, each with what it has learned from these curves.
train_preprocess <- function(preprocess, curves, threads) {
  steps <- preprocess$steps
  kinds <- vapply(steps, `[[`, "", "kind")
  # The grid is followed through every step, and the values only as far as a step learns from them.
  last_learning <- max(0L, which(kinds %in% c("msc", "custom")))
  grid <- curves$argvals
  pieces <- if (length(steps) > 0L) grid_pieces(grid)
  for (k in seq_along(steps)) {
    step <- steps[[k]]
    step <- c(step, switch(step$kind,
      msc = list(reference = scatter_reference(curves$data)),
      smooth = ,
      derivative = learn_filter(step, pieces),
      bands = learn_bands(step, grid),
      custom = learn_custom(step, curves)
    ))
    if (k < last_learning) {
      curves <- apply_step(step, curves, threads)
    }
    new_grid <- if (step$kind == "custom") step[["argvals"]] else grid[kept_points(step, grid)]
    pieces <- follow_pieces(pieces, grid, new_grid)
    grid <- new_grid
    steps[[k]] <- step
  }
  list(steps = steps, label = preprocess$label)
}

kept_points <- function(step, grid) {
  if (is.null(step[["kept"]])) seq_along(grid) else step[["kept"]]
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

# The `stretches` of the grid that are filtered, each on its own. One that is too short to have the
# derivative is not `kept`.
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
  list(stretches = stretches, kept = unlist(stretches))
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
  kept <- kept_points(step, curves$argvals)
  data <- switch(step$kind,
    snv = call_core("standardise", curves = curves$data, threads = threads),
    msc = call_core(
      "correct_scatter",
      curves = curves$data, reference = step$reference, threads = threads
    ),
    smooth = ,
    derivative = apply_filter(step, curves, threads),
    detrend = remove_trend(step$degree, curves, threads),
    absorbance = to_absorbance(curves$data, step$percent),
    bands = curves$data[, kept, drop = FALSE]
  )
  if (!is.null(dimnames(curves$data))) {
    dimnames(data) <- list(rownames(curves$data), colnames(curves$data)[kept])
  }
  new_curves(data, curves$argvals[kept], curves$names)
}

# A step that was saved by version 0.1.0 has no `stretches`, and filters the grid as one.
apply_filter <- function(step, curves, threads) {
  filter <- function(data, grid) {
    call_core(
      "differentiate",
      curves = data, grid = grid, order = step$order, window = min(step$window, length(grid)),
      degree = min(step$degree, length(grid) - 1L), threads = threads
    )
  }
  if (is.null(step$stretches) || length(step$stretches[[1L]]) == length(curves$argvals)) {
    return(filter(curves$data, curves$argvals))
  }
  do.call(cbind, lapply(step$stretches, function(points) {
    filter(curves$data[, points, drop = FALSE], curves$argvals[points])
  }))
}

remove_trend <- function(degree, curves, threads) {
  if (length(curves$argvals) <= degree + 1L) {
    abort(
      "preprocess", "A trend of degree ", degree, " would leave nothing of curves with ",
      count_of(length(curves$argvals), "grid point"), "."
    )
  }
  call_core(
    "detrend",
    curves = curves$data, grid = curves$argvals, degree = degree, threads = threads
  )
}

to_absorbance <- function(data, percent) {
  if (length(data) > 0L && min(data) <= 0) {
    abort(
      "preprocess", "Absorbance needs values above zero, but there are others in ",
      name_rows(rows_with(data <= 0), rownames(data)), ". If they lie at noisy grid points, ",
      "drop those first with preprocess_bands()."
    )
  }
  (if (percent) 2 else 0) - log10(data)
}
