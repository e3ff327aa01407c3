# A factor with the fold of each row of `data`. Rows that are left out together are never split.
assign_folds <- function(folds, data, seed, fewest_training = 10L) {
  folds <- if (length(folds) == 1L) {
    random_folds(folds, data, seed)
  } else {
    given_folds(folds, data)
  }
  left <- length(folds) - tabulate(folds)
  if (min(left) < fewest_training) {
    abort(
      "too_few", "`folds` leaves only ", count_of(min(left), "curve"), " to predict fold ",
      levels(folds)[which.min(left)], " from, and a fit needs at least ", fewest_training, "."
    )
  }
  folds
}

given_folds <- function(labels, data) {
  groups <- data$nesting$holdout
  n_given <- data$blueprint$n_given
  if (!is.atomic(labels) || length(labels) != n_given) {
    abort_argument("folds", paste("a number, or a label for each of the", n_given, "rows"), labels)
  }
  labels <- unname(labels[data$rows])
  if (anyNA(labels)) {
    abort("argument", "`folds` is missing in ", name_some("row", data$rows[is.na(labels)]), ".")
  }
  joined <- labels[match(groups, groups)]
  moved <- which(joined != labels)
  if (length(moved) > 0L) {
    inform(
      "folds", "Moved ", name_some("row", data$rows[moved]), " to another fold, so that twins and ",
      "groups stay together."
    )
  }
  if (length(unique(joined)) < 2L) {
    abort("argument", "`folds` must make at least two folds, but it puts every sample in one.")
  }
  factor(joined)
}

# Folds that the seed shuffles, and that spread any classes.
random_folds <- function(n_folds, data, seed) {
  labels <- data$nesting$holdout
  n_folds <- check_count(n_folds, min = 2L, arg = "folds")
  if (n_folds > max(labels)) {
    abort(
      "argument", "`folds` is ", n_folds, ", but there are only ", max(labels),
      " distinct samples or groups."
    )
  }
  order <- shuffle(max(labels), seed)
  factor(call_core("shuffled_folds", data = data, count = n_folds, order = order))
}
