# The dataset: the one model of the data, for training and for new rows alike. The core reads it as
# it stands. A row is one scan, and the fields are
# * `blocks`: named finite curves, and `covariates`: a double matrix without an intercept;
# * `points`: for the blocks that were completed, the irregular curves behind them. A row without
#   any is a whole curve;
# * `lacking`: NULL, or for each new row and block whether its curve is only a placeholder;
# * `derived`: tables that only R can make of the blocks, each with its `recipe` and its `data`;
# * `response`: columns with an entry for each row, none if it is unknown. `value` is a number in
#   the user's units, or a code into the `levels`. See as_response() for the others;
# * `known` and `nesting`: what was told, and what has been found, of which rows belong together;
# * `focus`: NULL, or the places of the rows that are like the samples to come;
# * `rows` in the user's data, their `row_names`, and `na.action`, the record of those left out;
# * `blueprint`: the plain data with which new rows are treated alike. It names the blocks that are
#   `linear` in the paper's model, and the one to `smooth` over.
#
# A nesting has these labels from 1 up for each row. Whatever counts, splits or scores asks it.
# * `sample`: scans of one sample, whose response was measured once;
# * `batch`: rows that share an unknown offset;
# * `cluster`: what was drawn independently, which is the batch if there are any;
# * `holdout`: rows that are left out together. The user's `groups` are a known `holdout`.
# It also says whether those are `only_twins`, and for how many steps in time, the `window`, a
# row's neighbours are left out too.
new_dataset <- function(blocks, covariates, blueprint, response = list(), levels = NULL,
                        known = list(), nesting = NULL, rows = NULL, row_names = NULL,
                        na.action = NULL, points = NULL, lacking = NULL, focus = NULL) {
  list(
    blocks = blocks, covariates = covariates, derived = list(), response = response,
    levels = levels, known = known, nesting = nesting, rows = rows, row_names = row_names,
    na.action = na.action, blueprint = blueprint, points = points, lacking = lacking,
    focus = focus
  )
}

count_rows <- function(data) {
  nrow(data$covariates)
}

# Rows `i`, which may repeat. The covariates keep all their columns, so that the blueprint still
# describes them, although a column may be constant within these rows.
dataset_rows <- function(data, i) {
  new_dataset(
    lapply(data$blocks, curve_rows, i), take_rows(data$covariates, i), data$blueprint,
    lapply(data$response, take_rows, i), data$levels, nesting_rows(data$known, i),
    nesting_rows(data$nesting, i), data$rows[i], data$row_names[i],
    points = lapply(data$points, curve_rows, i), lacking = take_rows(data$lacking, i),
    focus = if (!is.null(data$focus)) which(seq_len(count_rows(data))[i] %in% data$focus)
  )
}

# With only these `blocks`, which no row lacks.
dataset_blocks <- function(data, blocks) {
  data[c("blocks", "points", "lacking")] <-
    list(data$blocks[blocks], data$points[names(data$points) %in% blocks], NULL)
  data$blueprint$layouts <- data$blueprint$layouts[blocks]
  data
}

# The completed curves then pass for whole ones.
without_points <- function(data) {
  replace(data, "points", list(NULL))
}

irregular_blocks <- function(blueprint) {
  names(Filter(function(layout) !is.null(layout$completion), blueprint$layouts))
}

# The rows that have points get their curves from the `completion` of their block.
with_points_completed <- function(data, completion, threads = getOption("mc.cores", 2L)) {
  for (block in names(data$points)) {
    points <- data$points[[block]]
    curves <- completed_curves(points, completion(block), threads)
    is_whole <- points$counts == 0L
    if (any(is_whole)) {
      curves$data[is_whole, ] <- data$blocks[[block]]$data[is_whole, ]
    }
    data$blocks[[block]] <- curves
  }
  data
}

# Training data whose completions are learned from their own rows alone, over the same range.
with_own_completions <- function(data, threads) {
  for (block in names(data$points)) {
    range <- range(data$blueprint$layouts[[block]]$argvals)
    completion <- learn_completion(data$points[[block]], block, range, threads)
    data$blueprint$layouts[[block]][c("completion", "argvals")] <-
      list(completion, completion$model$grid)
  }
  with_points_completed(data, function(block) data$blueprint$layouts[[block]]$completion, threads)
}

nesting_labels <- c("sample", "batch", "cluster", "holdout")

nesting_rows <- function(nesting, i) {
  for (kind in intersect(names(nesting), nesting_labels)) {
    nesting[kind] <- list(group_codes(nesting[[kind]][i]))
  }
  nesting
}

# Finds what is not known of the nesting, by the `twins` and `replicates` of fplm_control().
with_nesting <- function(data, control, in_time = FALSE) {
  series <- if (in_time) match(data$blueprint$smooth, names(data$blocks)) - 1L
  search <- list(twins = control$twins, replicates = control$replicates, series = series)
  found <- call_core("find_nesting", data = data, search = search)
  if (found$spares_levels) {
    inform(
      "levels", "Curves with the same response are very alike. They count as separate samples, as ",
      "at the levels of a designed experiment. The reported error is for samples at those levels. ",
      "If they are scans of one sample, give `groups`, or it will be too small."
    )
  }
  if (length(found$replicates) > 0L) {
    inform(
      "replicates", "The ", count_of(count_rows(data), "curve"), " look like replicate scans of ",
      count_of(max(found$nesting$sample), "sample"), " (",
      name_some("row", data$rows[found$replicates]), ", for one), so each sample's scans are left ",
      "out together. To overrule this, give `groups`, or use ",
      "`control = fplm_control(replicates = FALSE)`."
    )
  }
  replace(data, "nesting", found["nesting"])
}

# The nesting that a fit would find in new `data`, given these `groups`.
nesting_among_new <- function(data, groups, control) {
  data$rows <- seq_len(count_rows(data))
  data$known <- list(holdout = if (!is.null(groups)) label_codes(groups))
  tryCatch(
    suppressMessages(with_nesting(data, control))$nesting,
    fplm_error_too_few = function(error) {
      one <- rep(1L, count_rows(data))
      sample <- if (is.null(groups)) one else nesting_among_new(data, NULL, control)$sample
      labels <- list(sample = sample, batch = one, cluster = one, holdout = one)
      c(labels, only_twins = FALSE, window = 0L)
    }
  )
}

holdout_among_new <- function(data, groups, control) {
  nesting_among_new(data, groups, control)$holdout
}

# A row without a label stands alone.
label_codes <- function(labels) {
  group_codes(ifelse(is.na(labels), -seq_along(labels), group_codes(labels)))
}

# The rows of `second` after those of `first`, whose blueprint both follow. They share no label.
bind_datasets <- function(first, second) {
  stack <- function(old, new) with_values(old, rbind(unname(old$data), unname(new$data)))
  extend <- function(old, new) c(old, max(old) + new)
  new_dataset(
    Map(stack, first$blocks, second$blocks[names(first$blocks)]),
    rbind(first$covariates, second$covariates), first$blueprint,
    bind_responses(first$response, second$response), first$levels,
    Map(extend, first$known, second$known[names(first$known)]),
    rows = c(first$rows, second$rows),
    row_names = make.unique(c(as.character(first$row_names %||% first$rows), second$row_names)),
    points = Map(c, first$points, second$points[names(first$points)])
  )
}

# A record of samples that were left out, as a blueprint's `excluded` has it. NULL if there are
# none.
exclusions <- function(samples, reason) {
  if (length(samples) > 0L) data.frame(sample = as.character(samples), reason = unname(reason))
}

# The number of held-out groups, or of windows in time if those are fewer.
count_held_out <- function(nesting) {
  min(max(nesting$holdout), length(nesting$holdout) %/% max(1L, nesting$window))
}

# Rows that either of two nestings leaves out together are left out together.
pool_nestings <- function(first, second) {
  held_out <- c("holdout", "only_twins", "window")
  if (!identical(first[held_out], second[held_out])) {
    joined <- check_groups_vary(join_labels(first$holdout, second$holdout))
    first[held_out] <- list(joined, FALSE, 0L)
  }
  first
}

# The finest codes from 1 up that keep together the rows which share either label.
join_labels <- function(first, second) {
  call_core("join_labels", first = first, second = matrix(as.double(second)))
}

# The rows by their response, with ties in an order that is not that of the rows.
order_by_response <- function(data) {
  call_core("order_by_response", data = data)
}

preprocess_blocks <- function(data, preprocess, threads) {
  data$blocks <- Map(apply_preprocess, preprocess[names(data$blocks)], data$blocks, threads)
  data
}

check_unbroken_series <- function(data) {
  gaps <- which(diff(data$rows) != 1L)
  if (length(gaps) > 0L) {
    abort(
      "unsupported", "`ar_order` needs an unbroken series in time order, but rows are left out or ",
      "out of order after ", name_some("row", data$rows[gaps]), "."
    )
  }
}
