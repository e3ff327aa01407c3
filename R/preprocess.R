#' Preprocessing: scatter correction, filters and bands
#'
#' Steps that transform the curves before the model sees them. They are stored in the fit and
#' replayed on new curves, so `predict()` takes raw curves. The argument `preprocess` takes a name
#' (`"snv"`, `"msc"`, `"emsc"`, `"deriv1"`, `"deriv2"`, `"detrend"`, `"baseline"`, `"despike"`,
#' `"absorbance"`, `"none"`), the result of a `preprocess_*()` function, or a vector or list of
#' them, applied in order. [preprocess_baseline()] has the steps for Raman spectra, and
#' [preprocess_custom()] takes your own. [preprocess_curves()] shows their effect.
#'
#' * `preprocess_snv()`, the standard normal variate, subtracts each curve's mean and divides by its
#'   standard deviation. A flat curve becomes zero.
#' * `preprocess_msc()`, multiplicative scatter correction, regresses each curve on the mean of the
#'   training curves, subtracts the intercept and divides by the slope. A flat curve is moved to the
#'   level of that mean.
#' * `preprocess_derivative()` is the Savitzky-Golay filter: at each grid point, the derivative of
#'   a polynomial fitted to the points around it. It uses the actual spacing, so it is right on an
#'   uneven grid, and its result is per unit of the grid. Near the ends the window stays inside.
#' * `preprocess_smooth()` is the same filter with no derivative. Degree 0 is a moving average.
#' * `preprocess_detrend()` subtracts each curve's least-squares polynomial in the grid. Barnes,
#'   Dhanoa and Lister's "SNV-detrend" is `c("snv", "detrend")`.
#' * `preprocess_absorbance()` turns reflectance or transmittance into `log10(1 / x)`.
#' * `preprocess_bands()` keeps, or drops, the grid points within some ranges. Later steps, the
#'   model and its coefficient function see only those that are left. New curves still need the
#'   whole grid.
#'
#' @section Gaps:
#' A filter treats each unbroken stretch of the grid on its own. A gap is what `preprocess_bands()`
#' has taken out, or a step over four times as long as those on both sides of it. A stretch with too
#' few points to have the derivative is dropped.
#'
#' @param order The order of the derivative, from 1 to 4.
#' @param window The number of grid points in each fit: odd, and greater than `degree`. A wider
#'   window smooths more. A shorter stretch is used whole.
#' @param degree The degree of the polynomial, at most 6, and for a derivative at least `order`.
#' @param percent Whether the values are percentages, not shares of 1.
#' @param exclude If `TRUE`, the bands are dropped and the rest is kept.
#' @param x The result of one of these functions.
#' @param ... For `preprocess_bands()`, the bands: pairs such as `c(900, 950)` in the units of the
#'   grid, ends included, or a list of pairs, or a matrix with a pair in each row.
#' @return A list of steps, of class `fplm_preprocess`, with
#' * `steps`: for each step, its `kind`, its `label` and its arguments.
#' * `label`: the name of the whole sequence, such as `"snv+deriv1"`.
#'
#' `print()` returns `x`, invisibly.
#' @examples
#' preprocess_derivative(order = 2, window = 15)
#'
#' steps <- list(preprocess_bands(c(870, 960), c(1000, 1040)), "snv", preprocess_smooth(7))
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, preprocess = steps)
#' @name preprocessing
NULL

#' @rdname preprocessing
#' @export
preprocess_snv <- function() {
  one_step("snv", "snv")
}

#' @rdname preprocessing
#' @export
preprocess_msc <- function() {
  one_step("msc", "msc")
}

#' @rdname preprocessing
#' @export
preprocess_derivative <- function(order = 1, window = 11, degree = max(2, order)) {
  order <- check_count(order, min = 1L, max = 4L)
  filter_step("derivative", paste0("deriv", order), order, window, degree)
}

#' @rdname preprocessing
#' @export
preprocess_smooth <- function(window = 11, degree = 2) {
  filter_step("smooth", "smooth", 0L, window, degree)
}

filter_step <- function(kind, stem, order, window, degree) {
  degree <- check_count(degree, min = order, max = 6L)
  window <- check_window(window, degree + 1L)
  label <- step_label(stem, c(window = window, degree = degree), c(11L, max(2L, order)))
  one_step(kind, label, order = order, window = window, degree = degree)
}

check_window <- function(window, least) {
  window <- check_count(window, min = least, max = 9999L)
  if (window %% 2L == 0L) {
    abort_argument("window", "odd", window)
  }
  window
}

#' @rdname preprocessing
#' @export
preprocess_detrend <- function(degree = 2) {
  degree <- check_count(degree, max = 6L)
  label <- step_label("detrend", c(degree = degree), 2L)
  one_step("detrend", label, degree = degree)
}

#' @rdname preprocessing
#' @export
preprocess_absorbance <- function(percent = FALSE) {
  percent <- check_flag(percent)
  one_step("absorbance", paste0("absorbance", if (percent) "_percent"), percent = percent)
}

#' @rdname preprocessing
#' @export
preprocess_bands <- function(..., exclude = FALSE) {
  exclude <- check_flag(exclude)
  bands <- band_pairs(list(...))
  if (length(bands) == 0L) {
    abort("argument", "preprocess_bands() needs at least one band, such as c(900, 950).")
  }
  from <- vapply(bands, min, 0)
  to <- vapply(bands, max, 0)
  label <- paste0(if (exclude) "without" else "bands", paste0("_", from, "-", to, collapse = ""))
  one_step("bands", label, from = from, to = to, exclude = exclude)
}

band_pairs <- function(bands) {
  if (is.matrix(bands) || is.data.frame(bands)) {
    bands <- asplit(as.matrix(bands), 1L)
  }
  if (is.list(bands)) {
    return(do.call(c, unname(lapply(bands, band_pairs))))
  }
  if (!is.numeric(bands) || length(bands) != 2L || anyNA(bands)) {
    abort(
      "argument", "Each band must be a pair of numbers, such as c(900, 950), not ",
      describe_value(bands), "."
    )
  }
  list(as.double(bands))
}

#' @rdname preprocessing
#' @export
print.fplm_preprocess <- function(x, ...) {
  cat("Preprocessing: ", x$label, "\n", sep = "")
  invisible(x)
}
