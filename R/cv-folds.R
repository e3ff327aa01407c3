# A factor with the fold of each unit of `data`. Twins, replicates and groups are never split.
assign_folds <- function(folds, data, seed, fewest_training = 10L, groups = cv_groups(data)) {
  folds <- if (length(folds) == 1L) {
    random_folds(folds, groups, seed, head_for(data$levels)$strata(data$y))
  } else {
    given_folds(folds, groups, data)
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

cv_groups <- function(data, control = fplm_control()) {
  control$twins <- TRUE
  leave_out_groups(data, control)$labels
}

given_folds <- function(labels, groups, data) {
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

# Folds that the seed shuffles, and that spread the `classes` if there are any.
random_folds <- function(n_folds, labels, seed, classes = NULL) {
  n_folds <- check_count(n_folds, min = 2L, arg = "folds")
  if (n_folds > max(labels)) {
    abort(
      "argument", "`folds` is ", n_folds, ", but there are only ", max(labels),
      " distinct samples or groups."
    )
  }
  factor(call_core(
    "deal_folds",
    labels = labels, n_folds = n_folds, turn = shuffle(max(labels), seed),
    classes = if (!is.null(classes)) as.integer(classes)
  ))
}
