# What a prediction warns of, as a warning and as columns.

# `values` are point predictions in the user's units, or NULL for classes.
prediction_flags <- function(fit, far, values = NULL) {
  if (is.null(values)) {
    return(list(novel = far, out_of_range = ifelse(is.na(far), NA, FALSE)))
  }
  limits <- range(fit$observed)
  list(novel = far, out_of_range = unname(values < limits[1L] | values > limits[2L]))
}

# One warning, so that a handler for it sees every cause.
warn_of_flags <- function(fit, flags, shrunk, row_names) {
  if (!any(flags$novel, flags$out_of_range, na.rm = TRUE)) {
    return(invisible())
  }
  say <- function(is_so, before, ...) {
    if (any(is_so, na.rm = TRUE)) paste0(before, name_rows(which(is_so), row_names), ...)
  }
  warn(
    c("extrapolation", names(Filter(function(flag) any(flag, na.rm = TRUE), flags))),
    paste(collapse = " ", c(
      say(
        flags$out_of_range, "The prediction for ", " of `newdata` is outside the range of the ",
        "training responses, ", describe_range(fit$observed, 4L), "."
      ),
      say(
        flags$novel, "The prediction extrapolates in ",
        " of `newdata`, unlike the training samples. Do not trust it, or its interval.",
        if (has_novelty(fit)) " See curve_novelty(), which flags 1 in 100 ordinary curves too."
      ),
      say(
        shrunk, "The curve in ",
        " is so foreign that its prediction was drawn back towards that range."
      )
    ))
  )
}

# Whether each training unit is unlike the others, as by_training_row() lists them.
training_novelty <- function(fit, threads) {
  if (has_novelty(fit)) {
    curve_novelty(fit, threads = threads)$flagged
  } else {
    unname(by_training_row(logical(length(fit$y)), fit))
  }
}

# Any result of predict() as a data frame, with the `flags` as its last columns.
with_flags <- function(result, flags) {
  if (!is.data.frame(result)) {
    names <- if (is.matrix(result)) rownames(result) else names(result)
    result <- if (is.matrix(result)) as.data.frame(result) else data.frame(fit = unname(result))
    row.names(result) <- as_row_names(names)
  }
  result[names(flags)] <- flags
  result
}
