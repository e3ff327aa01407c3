# Quick trials of learned members on some of the units, for choices that would be dear on all.

# A function that gives the members' held-out forecasts of a list of responses, or NULL if these
# units allow no trial. Its attribute `rows` are up to `most` units across the range of the
# response.
learned_trial <- function(data, members, groups, options, most, n_folds) {
  n <- length(data$y)
  rows <- sort(order(data$y)[spread_over(n, most)])
  data <- subset_training(data, rows)
  groups$labels <- group_codes(groups$labels[rows])
  plans <- or_no_spread(lapply(members, plan_learned, data = data))
  if (max(groups$labels) == 1L || inherits(plans, "error")) {
    return(NULL)
  }
  folds <- deal_folds(groups, n_folds, data, options$ar_order > 0L)
  related <- related_rows(data, groups, options$control)
  forecast <- function(values) {
    lapply(learn_processes(plans, values, related, folds, options), `[[`, "held_out")
  }
  structure(forecast, rows = rows)
}

# With many curves one member forecasts about as well as several, so only the best goes on. Returns
# the places of the others.
race_losers <- function(members, data, values, groups, options, many = 3000L) {
  is_race <- length(data$y) > many && length(members) > 1L
  trial <- if (is_race) learned_trial(data, members, groups, options, most = 2000L, n_folds = 2L)
  if (is.null(trial)) {
    return(integer())
  }
  values <- lapply(values, `[`, attr(trial, "rows"))
  errors <- vapply(trial(values), function(found) mean(abs(unlist(values) - found$means)), 0)
  seq_along(members)[-which.min(errors)]
}
