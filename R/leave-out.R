# The units that are left out together, as `labels` from 1 up and the flag `only_twins`.
leave_out_groups <- function(data, twins) {
  labels <- if (is.null(data$groups)) seq_along(data$y) else data$groups
  if (!twins) {
    return(list(labels = labels, only_twins = anyDuplicated(labels) == 0L))
  }
  tables <- c(lapply(curve_sets(data), `[[`, "data"), list(data$covariates, matrix(data$y)))
  groups <- call_core("join_twins", labels = labels, tables = unname(tables))
  if (max(groups$labels) == 1L) {
    abort(
      "too_few", "Identical units link all the `groups` into one, so nothing is left when it is ",
      "left out. Remove the duplicates, or use fplm_control(twins = FALSE)."
    )
  }
  groups
}

# The groups are shuffled, and then each, from the largest down, joins the smallest fold.
random_folds <- function(n_folds, groups, seed) {
  sizes <- tabulate(groups)
  n_folds <- check_count(n_folds, min = 2L, arg = "folds")
  if (n_folds > length(sizes)) {
    abort(
      "argument", "`folds` is ", n_folds, ", but there are only ", length(sizes),
      " distinct units or groups."
    )
  }
  shuffled <- keeping_random_state({
    set.seed(seed, kind = "Mersenne-Twister", sample.kind = "Rejection")
    sample.int(length(sizes))
  })
  totals <- integer(n_folds)
  fold_of <- integer(length(sizes))
  for (group in shuffled[order(-sizes[shuffled])]) {
    smallest <- which.min(totals)
    fold_of[group] <- smallest
    totals[smallest] <- totals[smallest] + sizes[group]
  }
  factor(fold_of[groups])
}
