# Refuses `n_curves` rows of `n_points` doubles before they are allocated: beyond the documented
# limits, or if that many `copies` do not fit in memory. `purpose` says what a limit other than the
# default one is for, as in "for a distance matrix".
check_size <- function(n_curves, n_points, arg, max_curves = 2e5, max_values = 2.5e8,
                       purpose = NULL, copies = 1) {
  n_values <- as.double(n_curves) * n_points
  subject <- function() {
    paste0(
      "`", arg, "` is too large: ", count_of(n_curves, "curve"), " by ", count_of(n_points, "value")
    )
  }
  if (n_curves > max_curves || n_values > max_values) {
    limit <- if (n_curves > max_curves) {
      count_of(max_curves, "curve")
    } else {
      count_of(max_values, "value")
    }
    abort(
      "size", subject(), " would need ", describe_bytes(8 * n_values), " for each copy. The limit ",
      paste(c(purpose, "is", limit), collapse = " "), "."
    )
  }
  check_memory(8 * n_values * copies, paste(c(subject(), purpose), collapse = " "))
}

# New curves have no limit but memory.
check_copy <- function(n_curves, n_points, arg) {
  check_size(n_curves, n_points, arg, max_curves = Inf, max_values = Inf)
}
