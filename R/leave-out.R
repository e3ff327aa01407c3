# The one owner of what a held-out forecast may not have seen.

# The units that are left out together, as `labels` from 1 up and the flag `only_twins`. If the rows
# are `in_time` and the curves drift, `window` is the number of steps for which they stay alike.
# After a transfer the groups are its standards, and `voters` are those of the samples themselves.
leave_out_groups <- function(data, control, in_time = FALSE) {
  groups <- join_twins(data, control)
  if (is.null(data$groups) && control$replicates) {
    groups <- join_replicates(data, groups)
  }
  groups$voters <- data$related$groups
  if (in_time) {
    groups$window <- time_window(data)
  }
  groups
}

join_twins <- function(data, control) {
  labels <- if (is.null(data$groups)) seq_along(data$y) else data$groups
  if (!control$twins) {
    return(list(labels = labels, only_twins = anyDuplicated(labels) == 0L))
  }
  tables <- c(predictor_tables(data), list(matrix(data$y)))
  groups <- call_core("join_twins", labels = labels, tables = unname(tables))
  if (max(groups$labels) == 1L) {
    abort(
      "too_few", "Identical samples link all the `groups` into one, so nothing is left when it is ",
      "left out. Remove the duplicates, or use fplm_control(twins = FALSE)."
    )
  }
  groups
}

join_replicates <- function(data, twins) {
  found <- call_core(
    "join_replicates",
    curves = unname(lapply(curve_sets(data), `[[`, "data")), response = data$y, twins = twins,
    kind = if (is_constant(data$y)) "unknown" else head_for(data$levels)$kind
  )
  groups <- found$groups
  if (found$spares_levels) {
    inform(
      "levels", "Curves with the same response are very alike. They count as separate samples, as ",
      "at the levels of a designed experiment. The reported error is for samples at those levels. ",
      "If they are scans of one sample, give `groups`, or it will be too small."
    )
  }
  if (max(groups$labels) < max(twins$labels)) {
    distinct <- groups$labels[!duplicated(twins$labels)]
    example <- which(groups$labels == min(distinct[duplicated(distinct)]))
    inform(
      "replicates", "The ", count_of(length(data$y), "curve"), " look like replicate scans of ",
      count_of(max(groups$labels), "sample"), " (", name_some("row", data$rows[example]),
      ", for one), so each sample's scans are left out together. To overrule this, give `groups`, ",
      "or use `control = fplm_control(replicates = FALSE)`."
    )
  }
  groups
}

# A fold from 1 up for each unit, with the `groups` whole: `n_folds` of them, or one for each group
# if those are fewer. The deal looks only at the curves. Rows `in_time` get contiguous blocks.
deal_folds <- function(groups, n_folds, data, in_time = FALSE) {
  tables <- if (!in_time) predictor_tables(data)
  call_core("deal_folds", labels = groups$labels, n_folds = n_folds, tables = tables)
}

predictor_tables <- function(data) {
  c(lapply(curve_sets(data), `[[`, "data"), list(data$covariates))
}

# The places of the units by their response, with ties in an order that is not that of the rows.
order_by_response <- function(data) {
  turn <- call_core("canonical_order", tables = predictor_tables(data))
  turn[order(data$y[turn])]
}

# A dozen windows must fit in the series, or too little would be left beside one.
time_window <- function(data, longest = 64L) {
  call_core("curve_memory", curves = data$z$data, longest = min(longest, length(data$y) %/% 12L))
}

# The number of groups, or of windows in time if those are fewer.
count_blocks <- function(groups) {
  min(max(groups$labels), length(groups$labels) %/% max(1L, groups$window))
}

# How a group is kept out of the linear part. Dropping its "rows" leaves its responses in the other
# rows' smooths, which matters little for a lone unit among many. Otherwise it must be "complete",
# as it always must for a Gaussian process, whose weights can be large.
leverage_correction <- function(groups, n_columns, options) {
  control <- options$control
  if (!control$leverage) {
    return("ignored")
  }
  is_slight <- groups$only_twins && !isTRUE(groups$window > 0L) && options$smoother != "gp" &&
    8L * n_columns <= max(groups$labels) && !identical(control$refit, "always")
  if (is_slight) "rows" else "complete"
}

# Units that either of two fits leaves out together are left out together.
pool_groups <- function(first, second) {
  if (identical(first, second)) {
    return(first)
  }
  list(labels = check_groups_vary(join_labels(first$labels, second$labels)), only_twins = FALSE)
}

# The finest codes from 1 up that keep together the units which share either label.
join_labels <- function(first, second) {
  call_core("join_twins", labels = first, tables = list(matrix(as.double(second))))$labels
}
