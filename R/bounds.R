# The limits that a response cannot pass. The core cuts its summaries off there.

check_bounds <- function(bounds) {
  is_interval <- is.numeric(bounds) && length(bounds) == 2L && isTRUE(bounds[1L] < bounds[2L])
  if (!is_interval) {
    abort_argument("bounds", "a lower and an upper limit, such as c(0, 100) or c(0, Inf)", bounds)
  }
  as.double(bounds)
}

check_within_bounds <- function(data, bounds) {
  outside <- which(data$response$value < bounds[1L] | data$response$value > bounds[2L])
  if (length(outside) > 0L) {
    abort(
      "response", "The response is outside the `bounds`, ", describe_range(bounds), ", in ",
      name_some("row", row_labels(data$rows, data$row_names)[outside]), "."
    )
  }
}
