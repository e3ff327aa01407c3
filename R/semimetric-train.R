# Returns plain data with `label`, `euclidean` and `positions`: the curves' coordinates, or else the
# table of distances from each curve as a query (a row) to each as a training curve. `groups` are
# codes from 1 up, and `rows` the curves' positions in the user's data, with the number of rows
# of those data as the attribute `n_given`.
train_semimetric <- function(semimetric, curves, y, groups, rows, threads) {
  if (!semimetric$euclidean) {
    check_table_size(nrow(curves$data), semimetric$label, "x")
  }
  learned <- tryCatch(
    semimetric_methods(semimetric)$train(
      semimetric, curves, threads,
      y = y, groups = groups, rows = rows
    ),
    fplm_error_no_spread = function(error) NULL
  )
  if (is.null(learned) || (!semimetric$euclidean && max(learned$positions) == 0)) {
    abort(
      "no_spread", "The semi-metric ", semimetric$label, " does not tell the curves apart: all ",
      "their distances are zero, up to rounding."
    )
  }
  about <- list(semimetric = semimetric, n_training = nrow(curves$data))
  c(semimetric[c("label", "euclidean")], about, learned)
}

# The coordinates of new curves, or their distances to the training curves. `distances` (the user's)
# and `rows` (positions in the user's data) matter only for a precomputed matrix.
locate_curves <- function(trained, curves, threads, distances = NULL, rows = NULL) {
  if (!trained$euclidean) {
    check_size(
      nrow(curves$data), trained$n_training, "newdata",
      purpose = "for a distance table", copies = 2
    )
  }
  semimetric_methods(trained$semimetric)$locate(
    trained, curves, threads,
    distances = distances, rows = rows
  )
}

# A saved fit keeps coordinates, but not a table.
training_positions <- function(trained, threads) {
  if (!is.null(trained$positions)) {
    return(trained$positions)
  }
  check_table_size(trained$n_training, trained$label, "x")
  semimetric_methods(trained$semimetric)$table(trained, threads)
}

locate_coordinates <- function(trained, curves, threads, ...) {
  basis_scores(trained, curves, threads)
}

check_loadings_size <- function(n_points, n_coordinates, label) {
  if (as.double(n_points) * n_coordinates > 1e8) {
    abort(
      "size", "The semi-metric ", label, " is too large: ", count_of(n_points, "grid point"),
      " by ", count_of(n_coordinates, "coordinate"), " is past the limit of 100 million values. ",
      "Use a coarser grid."
    )
  }
  what <- paste("The semi-metric", label)
  check_memory(32 * n_points * n_coordinates, what, "Use a coarser grid.")
}

check_table_size <- function(n_curves, label, arg) {
  # The core's table and R's copy of it exist side by side.
  purpose <- paste0("for a table of distances (semi-metric ", label, ")")
  check_size(n_curves, n_curves, arg, max_curves = 1e4, purpose = purpose, copies = 2)
}

# A semi-metric that cannot tell the curves apart is dropped.
train_candidates <- function(semimetrics, data, groups, threads) {
  rows <- structure(data$rows, n_given = data$blueprint$n_given)
  trained <- lapply(semimetrics, function(semimetric) {
    tryCatch(
      train_semimetric(semimetric, data$z, data$y, groups$labels, rows, threads),
      fplm_error_no_spread = identity
    )
  })
  without_failures(trained, "It was dropped.")
}

# How the core gets distances from the curves at `positions` to the training curves.
geometry <- function(trained, positions) {
  if (trained$euclidean) {
    list(queries = positions, training = trained$positions)
  } else {
    list(table = positions)
  }
}

training_geometry <- function(fit, threads) {
  geometry(fit$semimetric, training_positions(fit$semimetric, threads))
}
