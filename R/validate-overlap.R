# Which new rows are scans of one sample, and which samples the fit has seen.

# The nesting of new `data`, whose responses are known, and whether each row is `seen`: a scan of a
# training sample. That is NA if the fit did not keep its curves.
test_nesting <- function(fit, data, groups, threads,
                         training = training_data(fit, "to check for overlap")) {
  control <- fit$options$control
  nesting <- nesting_among_new(data, groups, control)
  if (is.null(fit$training)) {
    return(c(nesting, list(seen = rep(NA, count_rows(data)))))
  }
  training <- list(data = training)
  found <- call_core("find_rescans", training = training, data = data, threads = threads)
  # The training samples are a yardstick for replicates that are too few to be found on their own.
  if (!isFALSE(control$replicates)) {
    rescans <- if (is.null(groups)) found$sample else paste(found$sample, nesting$holdout)
    joined <- c("sample", "cluster", "holdout")
    nesting[joined] <- lapply(nesting[joined], join_labels, group_codes(rescans))
  }
  # A transfer has learned its standards' differences, though they are not among its curves.
  keys <- fit$transfer$scan_keys
  block <- fit$transfer$block %||% 1L
  standards <- if (!is.null(keys)) which(scan_keys(data$blocks[[block]]$data) %in% keys)
  c(nesting, list(seen = nesting$sample %in% nesting$sample[c(found$seen, standards)]))
}

# A few values of each row, which tell a copy of a scan from any other.
scan_keys <- function(values) {
  do.call(paste, unname(as.data.frame(values[, spread_over(ncol(values), 8L), drop = FALSE])))
}

count_seen <- function(nesting) {
  if (anyNA(nesting$seen)) NA_integer_ else length(unique(nesting$sample[nesting$seen]))
}

# A sentence on the `overlap`, a number of samples that have these `rows`, or NULL if there is none.
describe_overlap <- function(overlap, rows, noun = "test sample") {
  if (is.na(overlap)) {
    paste(
      "Overlap with the training samples could not be checked, as an earlier version of fplmbayes",
      "kept too little for that."
    )
  } else if (overlap > 0L) {
    paste0(
      "The fit has seen ", count_of(overlap, noun), " in training, to judge by the curves: ",
      name_some("row", rows), ". Such samples flatter it."
    )
  }
}

announce_overlap <- function(overlap, text) {
  if (!is.null(text)) {
    if (is.na(overlap)) inform("overlap", text) else warn("overlap", text)
  }
}

# A cross-validation has none, and a validation by an earlier version was not checked.
report_overlap <- function(report) {
  report[["overlap"]] %||% if (inherits(report, "fplm_validation")) NA_integer_ else 0L
}

overlap_finding <- function(report) {
  predictions <- report$predictions
  seen <- predictions[["seen"]] %in% TRUE
  rows <- row_labels(predictions$row, reported_ids(predictions))[seen]
  text <- describe_overlap(report_overlap(report), rows)
  if (!any(seen) || all(seen)) {
    return(text)
  }
  figure <- report_scoring(report)$score(scored(predictions[!seen, ]), report$level)[1L]
  name <- c(rmse = "RMSE", accuracy = "accuracy")[[names(figure)]]
  paste0(text, " Without them the ", name, " is ", format_number(figure, 3L), ".")
}
