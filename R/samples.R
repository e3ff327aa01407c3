# Curves with a data frame of their samples, which keep their rows together.

new_samples <- function(df, curves) {
  structure(list(df = df, curves = curves), class = c("fplm_samples", "list"))
}

#' @rdname join_curves
#' @param i The rows to keep, by position, name or a logical value for each.
#' @param j The columns of `df` to keep.
#' @param drop,... Ignored.
#' @export
`[.fplm_samples` <- function(x, i, j, drop = FALSE) {
  if (nargs() == 2L && !missing(i) && is.character(i) && all(i %in% names(x))) {
    return(unclass(x)[i])
  }
  if (!missing(i)) {
    rows <- resolve_index(i, nrow(x$df), row.names(x$df), "i", "scans")
    x$df <- x$df[rows, , drop = FALSE]
    x$curves <- curve_rows(x$curves, rows)
    # A row that is taken twice gets a new name, and is still a scan of the same sample.
    old <- rownames(x$curves$data)
    if (!identical(old, row.names(x$df))) {
      x$curves$sample_of <- stats::setNames(x$curves$sample_of[old] %||% old, row.names(x$df))
      rownames(x$curves$data) <- row.names(x$df)
    }
  }
  if (!missing(j)) {
    x$df <- x$df[resolve_index(j, ncol(x$df), names(x$df), "j", "columns")]
  }
  x
}

#' @rdname join_curves
#' @param subset A condition on the columns of `df`. Rows where it is `NA` are dropped.
#' @export
subset.fplm_samples <- function(x, subset, ...) {
  keep <- eval(substitute(subset), x$df, parent.frame())
  if (!is.logical(keep) || length(keep) != nrow(x$df)) {
    abort_argument("subset", "a logical value for each scan", keep)
  }
  x[which(keep), ]
}

#' @export
print.fplm_samples <- function(x, ...) {
  print(x$curves)
  samples <- scan_groups(list(x$curves))
  if (!is.null(samples)) {
    cat("They are scans of ", count_of(length(unique(samples)), "sample"), "\n", sep = "")
  }
  print(utils::head(x$df), ...)
  if (nrow(x$df) > 6L) {
    cat("and ", count_of(nrow(x$df) - 6L, "more row"), "\n", sep = "")
  }
  invisible(x)
}
