# The samples of an update: those that go, and those that come.

# For each of the `fits`, the places of its rows that have one of the `ids`.
places_to_drop <- function(fits, ids) {
  if (length(ids) > 0L && (!is.atomic(ids) || is.logical(ids) || anyNA(ids))) {
    abort_argument("drop", "the names or numbers of training samples", ids)
  }
  found <- lapply(fits, function(fit) lapply(ids, places_of_id, fit))
  is_unknown <- Reduce(`+`, lapply(found, lengths)) == 0L
  if (any(is_unknown)) {
    abort(
      "index", "`drop` has ", list_ids(id_text(ids[is_unknown])), ", which the fit does not. Its ",
      "samples are ", list_ids(unit_ids(fits[[1L]])), "."
    )
  }
  lapply(found, function(places) sort(unique(as.integer(unlist(places)))))
}

places_of_id <- function(id, fit) {
  names <- as.character(unit_ids(fit))
  if (is.numeric(id)) {
    by_row <- which(fit$rows == id)
    by_name <- which(names == id_text(id))
    if (length(by_row) > 0L && length(by_name) > 0L && !identical(by_row, by_name)) {
      abort(
        "ambiguous", "`drop` has ", id, ", which is the name of one sample and the number of ",
        "another, \"", names[by_row], "\". Give the name as text."
      )
    }
    return(c(by_row, by_name))
  }
  id <- as.character(id)
  exact <- which(names == id)
  exact <- if (length(exact) > 0L) exact else which(id_key(names) == id_key(id))
  scans <- which(id_key(without_scan_number(names)) == id_key(id))
  # "S7-2" is a scan of "S7" only if the fit took them for one sample.
  sample <- fit$nesting$sample
  is_one <- length(unique(sample[scans])) == 1L
  c(exact, scans[if (length(exact) > 0L) sample[scans] %in% sample[exact] else is_one])
}

# The `n_given` rows of `newdata`, those that are `excluded`, and as `data` those to add to the
# `training` data, if any.
samples_to_add <- function(fit, training, newdata, given) {
  leeway <- leeway_of(fit)["completion"]
  units <- suppressMessages(
    prepare_new(fit$blueprint, newdata, given$z, given$covariates, leeway), "fplm_message_unusable"
  )
  n <- length(units$usable)
  observed <- added_responses(given$observed %||% response_in(newdata, fit), fit)
  observed <- match_responses(observed, units)
  weights <- check_case_weights(given$case_weights, n, units$row_names)
  groups <- check_groups(given$groups %||% units$groups, n)
  missing <- list(
    newdata = which(!units$usable), observed = missing_rows(observed),
    case_weights = missing_rows(weights)
  )
  rows <- setdiff(seq_len(n), unlist(missing))
  if (length(rows) < n) {
    inform(
      "omitted", "Omitted ", count_of(n - length(rows), "row"), " with missing values: ",
      describe_missing(missing, units$row_names), "."
    )
  }
  ids <- units$row_names %||% as.character(fit$blueprint$n_given + seq_len(n))
  found <- list(n_given = n, excluded = missing_exclusions(missing, n, ids))
  if (length(rows) == 0L) {
    return(found)
  }
  data <- observed_dataset(units, rows, observed)
  data$response$weight <- weights[rows]
  # Added rows follow those that the fit was given, so several responses agree on their numbers.
  data$rows <- fit$blueprint$n_given + rows
  data$row_names <- ids[rows]
  data$points <- data$points[names(training$points)]
  nesting <- test_nesting(fit, data, groups[rows], fit$options$threads, training)
  data$known <- nesting[nesting_labels]
  is_there <- is_already_there(data, training, nesting$seen, !is.null(units$row_names))
  if (any(is_there)) {
    inform(
      "already_there", "The fit already has ", name_rows(rows[is_there], units$row_names),
      " of `newdata`, which it does not add again. To replace a sample, give its id in `drop` too."
    )
  }
  c(found, list(data = if (!all(is_there)) dataset_rows(data, which(!is_there))))
}

# New classes come after the fit's own.
added_responses <- function(observed, fit) {
  if (is.null(fit$levels)) {
    return(check_measurements(observed, "observed"))
  }
  observed <- only_column(observed, "observed")
  new <- setdiff(class_levels(as.factor(observed), "observed"), fit$levels)
  new <- intersect(new, as.character(observed))
  if (length(new) > 0L) {
    inform("new_class", "The update adds ", name_classes(new), ".")
  }
  stats::setNames(factor(as.character(observed), c(fit$levels, new)), names(observed))
}

# By its curve, or by its name and its value. Classes are too common for the second.
is_already_there <- function(data, training, seen, is_named) {
  keys <- function(own) do.call(paste, lapply(own$blocks, function(block) scan_keys(block$data)))
  labels <- function(own) paste(own$row_names, own$response$value)
  is_there <- seen | keys(data) %in% keys(training) |
    is_named & is.null(data$levels) & labels(data) %in% labels(training)
  data$known$sample %in% data$known$sample[is_there]
}
