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
    abort("argument", "`folds` must make at least two folds, but it puts every unit in one.")
  }
  factor(joined)
}

# Folds that the seed shuffles, and that spread the `classes` if there are any.
random_folds <- function(n_folds, labels, seed, classes = NULL) {
  sizes <- tabulate(labels)
  n_folds <- check_count(n_folds, min = 2L, arg = "folds")
  if (n_folds > length(sizes)) {
    abort(
      "argument", "`folds` is ", n_folds, ", but there are only ", length(sizes),
      " distinct units or groups."
    )
  }
  shuffled <- shuffle(length(sizes), seed)
  fold_of <- if (is.null(classes)) {
    fill_smallest(sizes, shuffled, n_folds)
  } else {
    spread_classes(unclass(table(labels, classes)), shuffled, n_folds)
  }
  factor(fold_of[labels])
}

# Each group, a row of `counts` by class, joins the fold that has the least share of its classes,
# and among those the smallest. Large groups go first, and then those of rare classes.
spread_classes <- function(counts, turn, n_folds) {
  shares <- prop.table(counts, 2L)
  rarest <- max.col(shares, "first")
  held <- matrix(0, n_folds, ncol(counts))
  fold_of <- integer(nrow(counts))
  weights <- 1 / colSums(counts)
  for (group in turn[order(-rowSums(counts)[turn], -weights[rarest[turn]], rarest[turn])]) {
    fold <- order(held %*% (weights * shares[group, ]), rowSums(held))[1L]
    fold_of[group] <- fold
    held[fold, ] <- held[fold, ] + counts[group, ]
  }
  fold_of
}
