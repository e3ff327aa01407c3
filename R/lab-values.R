# Laboratory values as they come: censored, analysed several times, or with a known error.

#' Laboratory values, as they come
#'
#' A response for [fplm_ensemble()] that may lie below or above a limit, have been analysed several
#' times, or have a known error. It can also be the `observed` of [fplm_validate()],
#' [fplm_monitor()] and [fplm_update()].
#'
#' @section Censored values:
#' `"<0.05"` says that the value is below 0.05, and the fit uses just that, by expectation
#' propagation. So does a [survival::Surv()] response that is censored on the left, on the right or
#' in an interval. At least five samples must have been measured. Predictions go on beyond the
#' limit, where they are extrapolations; give `bounds` to keep them from being negative.
#'
#' The error of a censored value is not known, so it is imputed for `residuals()` and the reported
#' figures. Each value gets a quantile of its own predictive distribution within its limits, so that
#' together they have the errors' distribution. A value that is predicted to lie within its limits
#' with 95% probability says nothing of the error, and is counted apart. On a control chart a
#' censored value has its expected score.
#'
#' @section Known errors and weights:
#' A value with a larger `sd`, or a smaller weight among the `case_weights` of [fplm_ensemble()],
#' counts for less, also while the kernel is learned. The model's own error comes on top of `sd`.
#' Weights multiply the precision of both, so only their ratios matter. Intervals are for a value
#' that is as precise as the best quarter of those in training.
#'
#' @section Repeated analyses:
#' They are averaged. If one of them is censored, so is their mean. The pooled standard deviation of
#' one analysis is the laboratory's standard error (SEL), which `print()` shows beside the SEP. A
#' warning names the samples whose analyses disagree by more than chance allows at 1% for the whole
#' table, and those have no part in the SEL. [join_curves()] averages the repeated rows of a table
#' in this way.
#'
#' @section What is refused:
#' Censored values, known errors and weights need the default kind of member, and no `ar_order`.
#' [fplm_bayes()] and the samples of [fplm_transfer()] take none of them. A fit to censored values
#' has no [tests or confidence intervals][fplm_inference].
#'
#' @param x Numbers, or text such as `"0.31"`, `"0,31"`, `"<0.05"` and `">20"`. A matrix or data
#'   frame has a column for each repeated analysis. Blank text, `"-"` and `"n/a"` are missing.
#' @param sd The known standard deviation of each analysis: one number, one for each sample, or a
#'   matrix like `x`.
#' @return A vector of class `fplm_lab_values`, which can be subset, joined with `c()` and be a
#'   column of a data frame. `as.numeric()` gives the means, with the limit in place of a censored
#'   value. Arithmetic is refused, as it would lose the limits: use `transform` in the fit.
#' @references Minka, T. P. (2001). Expectation propagation for approximate Bayesian inference.
#'   *Uncertainty in Artificial Intelligence*, 17, 362-369.
#' @examples
#' lab_values(cbind(c("0.31", "<0.05", "1.20"), c("0.35", "<0.05", NA)))
#'
#' fat <- tecator$y$Fat[1:80]
#' reported <- lab_values(ifelse(fat < 8, "<8", fat))
#' fplm_ensemble(tecator$absorp.fdata[1:80], reported, bounds = c(0, 100))
#' @export
lab_values <- function(x, sd = NULL) {
  check_supplied(c(x = missing(x)))
  analyses <- if (length(dim(x)) == 2L && !inherits(x, "Surv")) {
    lapply(seq_len(ncol(x)), function(k) if (is.data.frame(x)) x[[k]] else x[, k])
  } else {
    list(x)
  }
  names <- if (is.data.frame(x)) given_row_names(x) else rownames(x) %||% names(x)
  if (length(analyses) == 0L) {
    abort("argument", "`x` has no columns.")
  }
  analyses <- lapply(analyses, read_analyses, "x", names)
  n <- length(analyses[[1L]])
  all <- do.call(c, analyses)
  if (!is.null(sd)) {
    attr(all, "assays")[, "variance"] <- check_sd(sd, all, n, names)^2
  }
  labels <- row_labels(seq_len(n), names)
  values <- mean_by_sample(all, rep_len(seq_len(n), length(all)), labels)
  warn_of_disagreement(values, "x", labels, "row")
  stats::setNames(values, names)
}

# The attribute `assays` has a row for each value: the `lower` and `upper` ends of the interval in
# which it lies, its known `variance`, its number of `analyses`, and the variance `within` those.
new_lab_values <- function(lower, upper = lower, variance = NA, analyses = 1, within = NA) {
  assays <- matrix(NA_real_, length(lower), 5L, dimnames = list(NULL, assay_fields))
  assays[] <- unlist(lapply(list(lower, upper, variance, analyses, within), rep_len, length(lower)))
  assays[which(is.na(lower + upper)), ] <- NA
  ends <- assays[, c("lower", "upper"), drop = FALSE]
  middle <- rowMeans(replace(ends, is.infinite(ends), NA), na.rm = TRUE)
  value <- ifelse(ends[, 1L] == ends[, 2L], ends[, 1L], middle)
  with_assays(as.double(value), assays)
}

assay_fields <- c("lower", "upper", "variance", "analyses", "within")

with_assays <- function(values, assays) {
  structure(values, assays = assays, class = "fplm_lab_values")
}

is_lab_values <- function(x) {
  inherits(x, "fplm_lab_values")
}

# One of the `assay_fields` of any numbers.
assay <- function(x, field) {
  unname(attr(if (is_lab_values(x)) x else new_lab_values(x), "assays")[, field])
}

is_censored <- function(x) {
  if (is_lab_values(x)) (assay(x, "lower") < assay(x, "upper")) %in% TRUE else logical(length(x))
}

# Reading ------------------------------------------------------------------------------------------

# One analysis of each sample.
read_analyses <- function(x, arg, names = NULL) {
  if (is_lab_values(x)) {
    return(x)
  }
  if (inherits(x, "Surv")) {
    return(read_survival(x, arg))
  }
  if (is.character(x) || is.factor(x)) {
    return(read_lab_text(as.character(x), arg, names))
  }
  if (!is_numeric_or_missing(x) || !is.null(dim(x))) {
    abort_argument(arg, "numbers, or text such as \"<0.05\"", x)
  }
  check_not_infinite(stats::setNames(x, names), arg)
  new_lab_values(as.double(x))
}

read_survival <- function(x, arg) {
  type <- attr(x, "type")
  if (!isTRUE(type %in% c("right", "left", "interval"))) {
    abort(
      "unsupported", "`", arg, "` is a Surv() of type ", describe_value(type), ". Only \"right\", ",
      "\"left\" and \"interval\" are censored values."
    )
  }
  x <- unclass(x)
  time <- x[, 1L]
  check_not_infinite(time, arg)
  # As for intervals: 0 is above the time, 1 at it, 2 below it and 3 between the two times.
  status <- if (type == "left") 2 - x[, ncol(x)] else x[, ncol(x)]
  values <- new_lab_values(
    ifelse(status == 2, -Inf, time), ifelse(status == 0, Inf, ifelse(status == 3, x[, 2L], time))
  )
  stats::setNames(values, rownames(x))
}

# Each cell's `side` ("<", ">" or ""), its `number`, and whether it `is_bad`: neither that nor
# empty.
parse_lab_text <- function(text) {
  text <- gsub("^[[:space:]\u00a0]+|[[:space:]\u00a0]+$", "", as_utf8(text))
  is_missing <- is.na(text) | grepl("^(|-+|#?n[./]?a[.]?|nan)$", text, ignore.case = TRUE)
  side <- ifelse(grepl("^[<\u2264]", text), "<", ifelse(grepl("^[>\u2265]", text), ">", ""))
  digits <- sub("^([<>]=?|[\u2264\u2265]) *", "", text)
  commas <- grep(",", digits, fixed = TRUE, value = TRUE)
  # "1,234" alone may as well be a thousand.
  is_decimal <- !all(grepl("^[-+]?[1-9][0-9]{0,2},[0-9]{3}$", commas))
  if (is_decimal && !any(grepl(".", digits[!is_missing], fixed = TRUE))) {
    digits <- chartr(",", ".", digits)
  }
  is_number <- grepl("^[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)([eE][-+]?[0-9]+)?$", digits)
  number <- as.double(replace(digits, !is_number, NA))
  list(side = side, number = number, is_bad = !is_missing & !is.finite(number))
}

read_lab_text <- function(text, arg, names = NULL) {
  cells <- parse_lab_text(text)
  bad <- which(cells$is_bad)
  if (length(bad) > 0L) {
    abort(
      "response", "`", arg, "` has ", list_some(dQuote(as_utf8(unique(text[bad])), FALSE)), " in ",
      name_rows(bad, names), ", which is not a value. Write a result beyond a limit with that ",
      "limit, as in \"<0.05\", use one decimal mark, and set an unknown result to NA."
    )
  }
  number <- cells$number
  new_lab_values(replace(number, cells$side == "<", -Inf), replace(number, cells$side == ">", Inf))
}

# For each of the `analyses` of `n` samples.
check_sd <- function(sd, analyses, n, names) {
  sd <- if (is.data.frame(sd)) as.matrix(sd) else sd
  if (!is_numeric_or_missing(sd) || !length(sd) %in% c(1L, n, length(analyses))) {
    abort_argument("sd", paste("a number, or one for each of the", n, "samples"), sd)
  }
  sd <- rep_len(as.double(sd), length(analyses))
  # A censored value often comes without one.
  is_lacking <- is.na(sd) & !is.na(analyses) & !is_censored(analyses)
  bad <- rows_with(matrix(is_lacking | (sd < 0 | is.infinite(sd)) %in% TRUE, n))
  if (length(bad) > 0L) {
    abort("response", "`sd` is negative, infinite or missing in ", name_rows(bad, names), ".")
  }
  sd
}

# As a vector --------------------------------------------------------------------------------------

#' @export
`[.fplm_lab_values` <- function(x, i, ...) {
  places <- stats::setNames(seq_along(x), names(x))[i]
  values <- stats::setNames(as.double(x)[places], names(places))
  with_assays(values, attr(x, "assays")[places, , drop = FALSE])
}

#' @export
`[<-.fplm_lab_values` <- function(x, i, value) {
  value <- read_analyses(value, "value")
  places <- stats::setNames(seq_along(x), names(x))
  places[i] <- length(x) + seq_along(value)
  stats::setNames(c(x, value)[unname(places)], names(places))
}

#' @export
`[[<-.fplm_lab_values` <- `[<-.fplm_lab_values`

#' @export
c.fplm_lab_values <- function(...) {
  parts <- lapply(Filter(length, list(...)), function(own) {
    stats::setNames(read_analyses(own, "..."), names(own))
  })
  if (length(parts) == 0L) {
    return(..1)
  }
  with_assays(unlist(lapply(parts, unclass)), do.call(rbind, lapply(parts, attr, "assays")))
}

#' @export
rep.fplm_lab_values <- function(x, ...) {
  x[rep(seq_along(x), ...)]
}

# A matrix would keep the limits as if they had been measured.
#' @export
cbind.fplm_lab_values <- function(..., deparse.level = 1) { # nolint: object_name_linter.
  data.frame(..., check.names = FALSE)
}

#' @export
as.data.frame.fplm_lab_values <- function(x, ..., nm = deparse1(substitute(x))) {
  as.data.frame.vector(x, ..., nm = nm)
}

#' @export
Ops.fplm_lab_values <- function(e1, e2) {
  if (!.Generic %in% c("==", "!=", "<", ">", "<=", ">=")) { # nolint: object_usage_linter.
    abort_lab_arithmetic()
  }
  plain <- function(x) if (is_lab_values(x)) as.double(x) else x
  match.fun(.Generic)(plain(e1), plain(e2)) # nolint: object_usage_linter.
}

#' @export
Math.fplm_lab_values <- function(x, ...) {
  abort_lab_arithmetic()
}

abort_lab_arithmetic <- function() {
  abort(
    "unsupported", "Arithmetic on lab_values() would lose their limits and errors. For a ",
    "logarithm or a square root, use `transform` in the fit. as.numeric() gives plain numbers."
  )
}

#' @export
format.fplm_lab_values <- function(x, digits = NULL, ...) {
  shown <- function(values) format_number(values, digits %||% getOption("digits"))
  lower <- assay(x, "lower")
  upper <- assay(x, "upper")
  text <- paste0(ifelse(lower %in% -Inf, "<", ifelse(upper %in% Inf, ">", "")), shown(as.double(x)))
  between <- which(lower < upper & is.finite(upper - lower))
  text[between] <- paste(shown(lower[between]), "to", shown(upper[between]))
  stats::setNames(text, names(x))
}

#' @export
as.character.fplm_lab_values <- function(x, ...) {
  replace(unname(format(x, digits = 15L)), is.na(x), NA)
}

#' @export
print.fplm_lab_values <- function(x, digits = NULL, ...) {
  cat(paste(c(count_of(length(x), "laboratory value"), describe_assays(x, 3L)), collapse = "; "))
  cat("\n")
  if (length(x) > 0L) {
    print(format(x, digits), quote = FALSE, right = TRUE, ...)
  }
  invisible(x)
}

# A few words on each thing that is known of the `values`, but for their SEL if that is shown apart.
describe_assays <- function(values, digits, has_sel = TRUE) {
  error <- if (has_sel) laboratory_error(values)
  sds <- sqrt(stats::na.omit(assay(values, "variance")))
  c(
    if (any(is_censored(values))) paste(count_of(sum(is_censored(values)), "sample"), "censored"),
    if (length(sds) > 0L) paste("known errors of", describe_range(sds, digits)),
    if (!is.null(error)) describe_sel(error, digits)
  )
}
