# Fitting learned members. Each is features of the curves plus a Gaussian process, for a quantity
# and for classes alike.

# A fit for each of the `members`, or the error that says it sees no differences between the curves,
# or NULL if it lost the race.
fit_learned <- function(members, data, groups, options) {
  head <- head_for(data$levels)
  targets <- head$targets(data$y)
  goes_on <- race_members(members, data, targets, groups, options)
  outcomes <- vector("list", length(members))
  outcomes[goes_on] <- fit_plannable(members[goes_on], plan_learned, data, function(plans) {
    design <- member_design(data, groups, options)
    Map(function(plan, result) {
      member <- learned_member(plan, data, groups, design, list(
        processes = list(c(result$process, list(columns = seq_len(ncol(targets))))),
        fold_weights = result$fold_weights
      ))
      member$approximation_error <- result$approximation_error
      head$finish(member, result$held_out)
    }, plans, learn_processes(plans, targets, design, options))
  })
  outcomes
}

# All the members that learn have the same folds.
member_design <- function(data, groups, options) {
  n_folds <- if (length(data$y) <= 100L || max(groups$voters %||% groups$labels) <= 25L) 10L else 5L
  fold_design(data, groups, n_folds, options)
}

# The fields that such members share, and their `own`.
learned_member <- function(plan, data, groups, design, own, subclass = NULL) {
  shared <- list(
    semimetric = plan$options$semimetrics[[1L]], n_folds = max(design$folds), n_components = 0L,
    approximation_error = 0
  )
  member <- c(fit_header(data, plan$options, groups), plan[c("preprocess", "features")], design)
  structure(c(member, shared, own), class = c(subclass, "fplm_learned"))
}

# With many curves one member predicts about as well as several, so they race on a subsample.
# Returns the places of those that go on. Beyond `many` curves that is the best. The default members
# race from half as many, and the second goes on too if its mean error is within the `margin`.
race_members <- function(members, data, targets, groups, options, many = 3000L, margin = 1.09) {
  n <- length(data$y)
  are_default <- identical(lapply(members, function(own) own$semimetrics[[1L]]), default_learned())
  is_racing <- length(members) > 1L && n > if (are_default) many / 2 else many
  trial <- if (is_racing) learned_trial(data, members, groups, options, min(2000L, n %/% 3L), 2L)
  if (is.null(trial)) {
    return(seq_along(members))
  }
  targets <- targets[trial$rows, , drop = FALSE]
  errors <- vapply(trial$held_out(targets), function(found) mean(abs(targets - found$means)), 0)
  close <- which(errors <= margin * min(errors))
  sort(utils::head(close[order(errors[close])], if (n > many) 1L else 2L))
}

# For choices that would be slow on all the data: up to `most` `rows` across the range of the
# response, and `held_out(targets)`, which cross-validates the members on them. NULL if those rows
# allow no trial.
learned_trial <- function(data, members, groups, options, most, n_folds) {
  rows <- sort(order_by_response(data)[spread_over(length(data$y), most)])
  data <- subset_training(data, rows)
  groups$labels <- group_codes(groups$labels[rows])
  plans <- or_no_spread(lapply(members, plan_learned, data = data))
  if (max(groups$labels) == 1L || inherits(plans, "error")) {
    return(NULL)
  }
  design <- fold_design(data, groups, n_folds, options)
  held_out <- function(targets) {
    lapply(learn_processes(plans, targets, design, options), `[[`, "held_out")
  }
  list(rows = rows, held_out = held_out)
}

# The trained `preprocess` and `features` of one member, and the training `points` that they give.
plan_learned <- function(data, options) {
  threads <- options$threads
  preprocess <- lapply(curve_sets(data), train_preprocess, preprocess = options$preprocess, threads)
  features <- new_features(options$semimetrics[[1L]], preprocess, data$blueprint)
  found <- call_features("learn_coordinates", features, preprocess, data, threads)
  list(
    options = options, preprocess = preprocess, points = found$points,
    features = utils::modifyList(features, found[c("state", "centres", "factors")])
  )
}

# The `folds`, and the core's labels for the `related` rows.
fold_design <- function(data, groups, n_folds, options) {
  list(
    folds = deal_folds(groups, n_folds, data, options$ar_order > 0L),
    related = related_rows(data, groups, options$control)
  )
}

# The core's labels for scans of one sample, and for batches. One of the user's groups is a sample
# if it has one response; otherwise it is a batch, in which twins and replicates are sought.
related_rows <- function(data, groups, control, fewest_samples = 10L) {
  # The groups of a transferred fit are its standards, whose offsets the process must not absorb.
  if (!is.null(data$related)) {
    return(data$related[c("samples", "batches")])
  }
  labels <- groups$labels
  if (is.null(data$groups)) {
    return(list(samples = labels, batches = seq_along(labels)))
  }
  if (all(data$y == data$y[match(labels, labels)]) && max(labels) >= fewest_samples) {
    return(list(samples = labels, batches = seq_along(labels)))
  }
  data["groups"] <- list(NULL)
  found <- suppressMessages(leave_out_groups(data, control))$labels
  list(samples = group_codes(paste(labels, found)), batches = labels)
}

# For each plan, the `process`, its `held_out` predictions and its `approximation_error`.
learn_processes <- function(plans, targets, design, options) {
  n <- nrow(targets)
  # Each thread holds a few square matrices to learn a kernel, or works on one cell.
  working <- 7 * min(n, 1000)^2 + 3 * min(n, 3000)^2 + (n > 3000) * 1600 * 8000
  widest <- max(vapply(plans, function(plan) nrow(plan$points), 0L))
  check_memory(8 * (options$threads * working + n * widest), "The Gaussian process")
  responses <- list(responses = c(list(values = targets), design$related))
  call_core(
    "fit_learned",
    jobs = lapply(plans, c, responses), folds = design$folds,
    room = room_for_factors(8 * n * (widest + 4600) * (n > 3000)) / length(plans),
    threads = options$threads, progress = options$control$progress
  )
}

# The `ridge` regression of the `targets` on at most `most` samples' `points`, the `fold_ridges`
# without each fold, and their `held_out` predictions. `weights` has a column for each fold.
fit_ridge <- function(points, targets, related, folds, weights, noise_factors, most, threads) {
  call_core(
    "fit_ridge",
    points = points, responses = c(list(values = targets), related), folds = folds,
    weights = weights, noise_factors = noise_factors, most = most, threads = threads
  )
}
