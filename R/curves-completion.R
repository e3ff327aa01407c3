# Completing curves from some of their points: see "Completion" in ?irregular_curves.
#
# A completion has the core's `model`, and the number of `draws` that it gives for a subject.

learn_completion <- function(points, arg, range = base::range(points$argvals),
                             threads = getOption("mc.cores", 2L), fewest = 5L) {
  n <- sum(points$counts > 0L)
  if (n < fewest) {
    abort(
      "too_few", "`", arg, "` has points of only ", count_of(n, "subject"), ", and at least ",
      fewest, " are needed to learn how such curves vary."
    )
  }
  check_magnitude(points$value, arg)
  if (range[1L] == range[2L] || stats::var(points$value) == 0) {
    abort("curves", "All the points of `", arg, "` have the same time, or the same value.")
  }
  call_core(
    "completion_of_irregular",
    curves = unclass(points), range = range, threads = check_threads(threads)
  )
}

completion_of_whole <- function(curves, threads) {
  call_core("completion_of_whole", curves = curves$data, grid = curves$argvals, threads = threads)
}

# Whether the completion can use each of the points. Splines change slowly, so that a time just
# beyond them may pass for their end.
is_within_reach <- function(points, completion) {
  grid <- completion$model$grid
  slack <- if (completion$model$basis$kind == "splines") diff(range(grid)) / 20 else
    min(diff(grid)) / 100
  points$argvals >= grid[1L] - slack & points$argvals <= grid[length(grid)] + slack
}

# Curves on the completion's grid. One without any point is NA.
completed_curves <- function(points, completion, threads = getOption("mc.cores", 2L)) {
  grid <- completion$model$grid
  check_memory(16 * length(points) * length(grid), "The completed curves")
  seen <- which(points$counts > 0L)
  values <- matrix(NA_real_, length(points), length(grid))
  if (length(seen) > 0L) {
    values[seen, ] <- call_core(
      "complete_curves",
      completion = completion, curves = unclass(irregular_rows(points, seen)),
      threads = check_threads(threads)
    )
  }
  rownames(values) <- rownames(points$data)
  curves <- new_curves(values, grid, points$names)
  curves$sample_of <- points$sample_of
  curves
}

# The completion's `draws` for each subject in turn.
drawn_curves <- function(points, completion, threads) {
  values <- call_core(
    "draw_completions",
    completion = completion, curves = unclass(points), threads = threads
  )
  new_curves(values, completion$model$grid)
}

# How far each completed value may be off, for a completion of irregular curves. A gap in a shared
# grid is filled without the noise that its value would have had.
completion_sd <- function(points, completion) {
  owners <- rep(seq_along(points$counts), each = completion$draws)
  errors <- drawn_curves(points, completion, 1L)$data -
    completed_curves(points, completion)$data[owners, , drop = FALSE]
  variances <- rowsum(errors^2, owners) / completion$draws
  if (completion$model$basis$kind == "grid") {
    is_gap <- array(TRUE, dim(variances))
    is_gap[cbind(point_owners(points), match(points$argvals, completion$model$grid, 0L))] <- FALSE
    variances <- variances + is_gap * completion$model$noise
  }
  sqrt(variances)
}
