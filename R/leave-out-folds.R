# An integer fold from 1 up for each unit, with the `groups` whole: `n_folds` of them, or one for
# each group if those are fewer. The deal looks only at the curves, so neither the responses, the
# seed nor the order of the rows can change it. Rows that are `in_time` get contiguous blocks.
deal_folds <- function(groups, n_folds, data, in_time = FALSE) {
  labels <- groups$labels
  sizes <- tabulate(labels)
  n_folds <- min(n_folds, length(sizes))
  group_means <- function(values) rowsum(values, labels)[, 1L] / sizes
  fold_of <- if (in_time) {
    cut_in_turn(sizes, order(group_means(as.double(seq_along(labels)))), n_folds)
  } else {
    # Each fold gets its share of the usual and of the unusual curves. Rounding keeps the last
    # digits of a sum from ordering two groups that tie.
    tables <- c(lapply(curve_sets(data), `[[`, "data"), list(data$covariates))
    keys <- lapply(unname(tables), function(values) round(group_means(remoteness(values)), 9L))
    fill_smallest(sizes, do.call(order, keys), n_folds)
  }
  fold_of[labels]
}

# Each row's squared distance from the mean row, over the mean of those.
remoteness <- function(values) {
  squares <- numeric(nrow(values))
  for (j in seq_len(ncol(values))) {
    squares <- squares + (values[, j] - mean(values[, j]))^2
  }
  if (any(squares > 0)) squares / mean(squares) else squares
}

# Each group, from the largest down and otherwise in its `turn`, joins the smallest fold.
fill_smallest <- function(sizes, turn, n_folds) {
  totals <- integer(n_folds)
  fold_of <- integer(length(sizes))
  for (group in turn[order(-sizes[turn])]) {
    smallest <- which.min(totals)
    fold_of[group] <- smallest
    totals[smallest] <- totals[smallest] + sizes[group]
  }
  fold_of
}

# Cuts the groups, in their `turn`, into runs of about equal size, none of them empty.
cut_in_turn <- function(sizes, turn, n_folds) {
  place <- seq_along(turn)
  folds <- ceiling(n_folds * (cumsum(sizes[turn]) - sizes[turn] / 2) / sum(sizes))
  folds <- place + cummin(pmin(folds - place, 0))
  as.integer(pmax(folds, n_folds - length(turn) + place))[order(turn)]
}
