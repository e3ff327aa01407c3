# Validators for single arguments. Each returns the value in the type that the caller needs.

abort_argument <- function(arg, expected, value) {
  abort("argument", "`", arg, "` must be ", expected, ", not ", describe_value(value), ".")
}

is_number <- function(value) {
  is.numeric(value) && length(value) == 1L && is.finite(value)
}

is_string <- function(value) {
  is.character(value) && length(value) == 1L && !is.na(value)
}

# A bare NA is logical, so a column with no values at all is not numeric.
is_numeric_or_missing <- function(x) {
  is.numeric(x) || (is.logical(x) && all(is.na(x)))
}

check_flag <- function(value, arg = deparse(substitute(value))) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort_argument(arg, "TRUE or FALSE", value)
  }
  isTRUE(value)
}

check_count <- function(value, min = 0L, max = .Machine$integer.max,
                        arg = deparse(substitute(value))) {
  if (!is_number(value) || value != round(value) || value < min || value > max) {
    bounds <- format(c(min, max), big.mark = ",", scientific = FALSE, trim = TRUE)
    abort_argument(arg, paste("a whole number from", bounds[1L], "to", bounds[2L]), value)
  }
  as.integer(value)
}

# NULL, which asks for a seed from R's generator, stays NULL.
check_seed <- function(seed) {
  if (!is.null(seed)) check_count(seed, min = -.Machine$integer.max)
}

check_digits <- function(digits) {
  check_count(digits, min = 1L, max = 15L)
}

check_positive <- function(value, arg = deparse(substitute(value))) {
  if (!is_number(value) || value <= 0) {
    abort_argument(arg, "a positive number", value)
  }
  as.double(value)
}

check_level <- function(value, arg = deparse(substitute(value))) {
  if (!is_number(value) || value <= 0 || value >= 1) {
    abort_argument(arg, "a number between 0 and 1", value)
  }
  as.double(value)
}

# Like match.arg(), with an error that names the argument.
check_choice <- function(value, choices, several = FALSE, arg = deparse(substitute(value))) {
  if (identical(value, choices)) {
    return(if (several) choices else choices[1L])
  }
  refuse <- function(value) {
    expected <- paste(if (several) "among" else "one of", toString(dQuote(choices, FALSE)))
    abort_argument(arg, expected, value)
  }
  if (!is.character(value) || length(value) == 0L || length(value) > 1L && !several) {
    refuse(value)
  }
  matched <- pmatch(value, choices, duplicates.ok = TRUE)
  if (anyNA(matched)) {
    refuse(value[is.na(matched)][1L])
  }
  choices[matched]
}

check_class <- function(value, class, made_by, arg = deparse(substitute(value))) {
  if (!inherits(value, class)) {
    abort_argument(arg, paste0("made by ", made_by, "()"), value)
  }
  value
}

# A misspelt argument would otherwise vanish into the dots.
check_dots_empty <- function(...) {
  if (...length() > 0L) {
    given <- ...names() %||% character(...length())
    given <- ifelse(nzchar(given), backtick(given), "(unnamed)")
    abort("argument", "Unknown ", name_some("argument", given), ".")
  }
}

is_installed <- function(package) {
  requireNamespace(package, quietly = TRUE)
}

check_installed <- function(package, purpose) {
  if (!is_installed(package)) {
    abort(
      "missing_package", "The ", package, " package is needed ", purpose,
      ". Install it with install.packages(\"", package, "\")."
    )
  }
}

check_numbers <- function(value, arg = deparse(substitute(value))) {
  if (!is_numeric_or_missing(value)) {
    abort_argument(arg, "numeric", value)
  }
  as.double(value)
}

check_probabilities <- function(p) {
  p <- check_numbers(p)
  outside <- which(p < 0 | p > 1)
  if (length(outside) > 0L) {
    abort_argument("p", "probabilities from 0 to 1", p[outside[1L]])
  }
  p
}

check_threads <- function(threads) {
  check_count(threads, min = 1L, max = 1024L)
}

check_supplied <- function(is_missing) {
  if (any(is_missing)) {
    abort("argument", "`", names(which(is_missing))[1L], "` is missing, with no default.")
  }
}

check_unused <- function(arguments) {
  given <- names(Filter(Negate(is.null), arguments))
  if (length(given) > 0L) {
    abort("argument", "`", given[1L], "` describes new samples, so `newdata` is needed too.")
  }
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}

# Sums of squares of values beyond this range overflow, or vanish.
check_magnitude <- function(values, arg) {
  largest <- max(max(values), -min(values))
  if (largest > 1e60 || largest < 1e-60) {
    abort(
      "magnitude", "The largest value in `", arg, "` has size ", format(largest, digits = 3L),
      ". Change its units so that this lies between 1e-60 and 1e60."
    )
  }
}

check_not_infinite <- function(values, arg) {
  infinite <- is.infinite(values)
  if (any(infinite)) {
    names <- if (is.matrix(values)) rownames(values) else names(values)
    abort(
      "infinite", "`", arg, "` is infinite in ", name_rows(rows_with(infinite), names),
      ". Correct the values, or set them to NA."
    )
  }
}
