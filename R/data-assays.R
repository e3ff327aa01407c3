# What a dataset knows of each response beside its value: limits, a known error, repeats, a weight.

# The columns of a dataset's `response`, from numbers or lab_values(), and any `weights`. A column
# that would say nothing is left out.
as_response <- function(y, weights = NULL) {
  columns <- list(value = as.double(y))
  if (is_lab_values(y)) {
    is_wanted <- c(
      rep(any(is_censored(y)), 2L), !all(is.na(assay(y, "variance"))),
      rep(!all(is.na(assay(y, "within"))), 2L)
    )
    columns[assay_fields[is_wanted]] <- lapply(assay_fields[is_wanted], assay, x = y)
  }
  columns$weight <- weights
  with_ordinary_precision(columns)
}

# A value that comes without an error or a weight is as precise as the best quarter of the others.
with_ordinary_precision <- function(columns) {
  for (field in intersect(c("variance", "weight"), names(columns))) {
    columns[[field]][is.na(columns[[field]])] <- ordinary_precision(columns, field)
  }
  columns
}

ordinary_precision <- function(columns, field) {
  share <- c(variance = 0.25, weight = 0.75)[[field]]
  stats::quantile(columns[[field]], share, names = FALSE, na.rm = TRUE)
}

# The way back from as_response(), without the weights.
response_values <- function(response) {
  if (!any(assay_fields %in% names(response))) {
    return(response$value)
  }
  given <- list(lower = response$value, upper = response$value)
  do.call(new_lab_values, utils::modifyList(given, response[names(response) %in% assay_fields]))
}

# The rows of one response after those of another.
bind_responses <- function(first, second) {
  parts <- list(first, second)
  values <- lapply(parts, function(own) read_analyses(response_values(own), "observed"))
  weights <- unlist(lapply(parts, function(own) own$weight %||% rep(NA, length(own$value))))
  as_response(do.call(c, values), if (!all(is.na(weights))) weights)
}

check_case_weights <- function(weights, n, row_names) {
  if (is.null(weights)) {
    return(NULL)
  }
  weights <- only_column(weights, "case_weights")
  if (!is.numeric(weights) || length(weights) != n) {
    abort_argument("case_weights", paste("a number for each of the", n, "curves"), weights)
  }
  weights <- as.double(unclass(weights))
  bad <- which(weights < 0 | is.infinite(weights))
  if (length(bad) > 0L) {
    abort("response", "`case_weights` is negative or infinite in ", name_rows(bad, row_names), ".")
  }
  weightless <- which(weights == 0)
  if (length(weightless) > 0L) {
    inform(
      "weightless", "`case_weights` is 0 in ", name_rows(weightless, row_names),
      ", which count as missing."
    )
  }
  replace(weights, weightless, NA)
}

# What makes a dataset's `response` more than equally precise numbers, in words, or NULL.
describe_inexact <- function(response) {
  kinds <- c(lower = "censored values", variance = "known errors", weight = "`case_weights`")
  found <- kinds[names(kinds) %in% names(response)]
  if (length(found) > 0L) found[[1L]]
}

check_exact <- function(response, who, advice = " Use the default members of fplm_ensemble().") {
  inexact <- describe_inexact(response)
  if (!is.null(inexact)) {
    abort("unsupported", who, " cannot take ", inexact, ".", advice)
  }
}

# `rows` label the `values`.
check_enough_measured <- function(values, arg, rows, fewest = 5L) {
  censored <- which(is_censored(values))
  n <- length(unique(as.double(values)[-censored]))
  if (length(censored) > 0L && n < fewest) {
    abort(
      "response", "`", arg, "` is censored in ", name_some("row", rows[censored]),
      ", which leaves ", count_of(n, "measured value"), ". A fit needs at least ", fewest, "."
    )
  }
}
