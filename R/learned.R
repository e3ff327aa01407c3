# What an ensemble's Gaussian processes have learned.

# The description of a member that is one, or NULL.
process_of <- function(fit) {
  if (sole_member(fit)$kind == "process") sole_member(fit)
}

# Heaviest first.
process_members <- function(fit) {
  Filter(function(member) !is.null(process_of(member)), used_members(fit)[order(-used_weights(fit))])
}

patterns_weight <- function(fit) {
  sum(used_weights(fit)[vapply(used_members(fit), inherits, NA, "fplm_patterns")])
}

# The points that a member makes of the rows of `data`, a column for each.
locate_rows <- function(member, data, threads) {
  source <- process_of(member)$source
  check_memory(24 * count_rows(data) * length(source$scaling$centres), "The features of the curves")
  data <- with_derived(data, recipes_of(source$features$blocks), threads)
  call_core("locate_rows", source = source, data = data, threads = threads)
}

training_points <- function(member, rows = seq_along(member$y), threads = 1L) {
  process_of(member)$points[, rows, drop = FALSE] %||%
    locate_rows(member, dataset_rows(training_data(member, "to use it"), rows), threads)
}

# The responses whose noise every member inflates many times over, worst first.
downweighted_rows <- function(fit, noteworthy = 10) {
  inflation <- function(member) process_of(member)$models[[1L]]$inflation %||% 1
  least <- do.call(pmin, lapply(used_members(fit), inflation))
  utils::head(order(-least), sum(least > noteworthy))
}
