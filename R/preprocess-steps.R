# The built-in preprocessing steps, as a user names them.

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
#' * `preprocess_splice()` removes the step where one detector takes over from another. In each
#'   curve it fits a straight line on either side of the splice, and adds a constant to one side so
#'   that the lines meet. Put it before any filter, which would spread the step.
#'
#' @section Gaps:
#' A filter treats each unbroken stretch of the grid on its own. A gap is what `preprocess_bands()`
#' has taken out, or a step over four times as long as those on both sides of it. A stretch with too
#' few points to have the derivative is dropped.
#'
#' @param order The order of the derivative, from 1 to 4.
#' @param window The number of grid points in each fit: odd, and greater than `degree`. A wider
#'   window smooths more. A shorter stretch is used whole. For a splice, the points on each side:
#'   2 or more, and few enough for the curve to be straight there.
#' @param at The splices, in the units of the grid. A grid point at a splice belongs to the detector
#'   below it, so `c(1000, 1800)` parts 1000 nm from 1001 nm, and 1800 nm from 1801 nm.
#' @param fixed Which detector keeps its values, counted from the low end of the grid.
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
  one_step("detrend", step_label("detrend", c(degree = degree), 2L), degree = degree)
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

#' @rdname preprocessing
#' @export
preprocess_splice <- function(at, window = 5, fixed = 1) {
  check_supplied(c(at = missing(at)))
  if (!is.numeric(at) || length(at) == 0L || !all(is.finite(at))) {
    abort_argument("at", "one or more places on the grid", at)
  }
  at <- sort(unique(as.double(at)))
  window <- check_count(window, min = 2L, max = 9999L)
  fixed <- check_count(fixed, min = 1L, max = length(at) + 1L)
  stem <- paste(c("splice", at), collapse = "_")
  label <- step_label(stem, c(window = window, fixed = fixed), c(5L, 1L))
  one_step("splice", label, at = at, window = window, fixed = fixed)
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

#' Preprocessing: baselines, EMSC and spikes
#'
#' The [preprocessing] steps that Raman spectra usually need. Each takes time in proportion to the
#' length of the grid. The default [fplm_ensemble()] looks at the curves less a baseline by itself.
#'
#' * `preprocess_baseline()` subtracts a baseline from under the peaks. `"asls"`, asymmetric least
#'   squares, is a Whittaker smoother in which points above the baseline have the weight `p` and the
#'   others `1 - p`. It is repeated until no weight changes, or 50 times. `"rolling_ball"` is a
#'   rolling minimum, then maximum, then mean.
#' * `preprocess_emsc()`, extended multiplicative signal correction, regresses each curve on a
#'   polynomial in the grid and on the mean of the training curves. It subtracts the polynomial and
#'   divides by the mean's coefficient. Degree 0 is [preprocess_msc()].
#' * `preprocess_despike()` removes cosmic-ray spikes by Whitaker and Hayes's method. A point is
#'   suspect if the step to it has a modified z-score beyond the `threshold`, among that curve's
#'   steps. It is replaced by the mean of the other points in the `window`. The flanks of a very
#'   sharp band can be taken for spikes, so look at the result with [preprocess_curves()].
#'
#' Baselines and spikes are sought in each unbroken stretch of the grid on its own, by the order of
#' the points and not their spacing.
#'
#' @param method The kind of baseline.
#' @param lambda For `"asls"`, the penalty on the baseline's second differences, up to 1e12. A
#'   larger one gives a stiffer baseline. Twice as many points on the same range need 16 times the
#'   penalty.
#' @param p For `"asls"`, the weight of points above the baseline, between 0 and 1.
#' @param window An odd number of grid points. For `"rolling_ball"` it should be wider than the
#'   widest peak.
#' @param degree The degree of the polynomial, at most 8.
#' @param threshold The modified z-score beyond which a step is suspect.
#' @return A list of steps, as for other [preprocessing].
#' @references Afseth, N. K. and Kohler, A. (2012). Extended multiplicative signal correction in
#'   vibrational spectroscopy, a tutorial. *Chemometrics and Intelligent Laboratory Systems*, 117,
#'   92-99.
#'
#' Eilers, P. H. C. and Boelens, H. F. M. (2005). *Baseline correction with asymmetric least squares
#'   smoothing*. Leiden University Medical Centre.
#'
#' Kneen, M. A. and Annegarn, H. J. (1996). Algorithm for fitting XRF, SEM and PIXE X-ray spectra
#'   backgrounds. *Nuclear Instruments and Methods in Physics Research B*, 109, 209-213.
#'
#' Whitaker, D. A. and Hayes, K. (2018). A simple algorithm for despiking Raman spectra.
#'   *Chemometrics and Intelligent Laboratory Systems*, 179, 82-84.
#' @examples
#' set.seed(1)
#' shift <- 1:500
#' peaks <- outer(runif(5), dnorm(shift, 200, 8))
#' x <- peaks + outer(runif(5), shift / 5000) + rnorm(2500, sd = 5e-4)
#' x[2, 350] <- 0.3
#' plot(preprocess_curves(x, list(preprocess_despike(threshold = 20), "baseline")))
#' @export
preprocess_baseline <- function(method = c("asls", "rolling_ball"), lambda = 1e5, p = 0.01,
                                window = 101) {
  method <- check_choice(method, c("asls", "rolling_ball"))
  given <- c(lambda = !missing(lambda), p = !missing(p), window = !missing(window))
  idle <- names(which(given & (method == "asls") == (names(given) == "window")))
  if (length(idle) > 0L) {
    abort("argument", "`", idle[1L], "` does not apply to `method = \"", method, "\"`.")
  }
  if (method == "rolling_ball") {
    window <- check_window(window, 3L)
    return(one_step(method, step_label(method, c(window = window), 101L), window = window))
  }
  if (!is_number(lambda) || lambda <= 0 || lambda > 1e12) {
    abort_argument("lambda", "a number above 0 and at most 1e12", lambda)
  }
  p <- check_level(p)
  label <- step_label("baseline", c(lambda = lambda, p = p), c(1e5, 0.01))
  one_step(method, label, lambda = as.double(lambda), p = p)
}

#' @rdname preprocess_baseline
#' @export
preprocess_emsc <- function(degree = 2) {
  degree <- check_count(degree, max = 8L)
  one_step("emsc", step_label("emsc", c(degree = degree), 2L), degree = degree)
}

#' @rdname preprocess_baseline
#' @export
preprocess_despike <- function(threshold = 6, window = 11) {
  threshold <- check_positive(threshold)
  window <- check_window(window, 3L)
  label <- step_label("despike", c(threshold = threshold, window = window), c(6, 11))
  one_step("despike", label, threshold = threshold, window = window)
}

new_preprocess <- function(steps) {
  labels <- if (length(steps) > 0L) vapply(steps, `[[`, "", "label") else "none"
  structure(list(steps = steps, label = paste(labels, collapse = "+")), class = "fplm_preprocess")
}

one_step <- function(kind, label, ...) {
  new_preprocess(list(list(kind = kind, label = label, ...)))
}

# The `stem`, and those of the named `settings` that are not the `defaults`. A "+" joins two labels.
step_label <- function(stem, settings, defaults) {
  changed <- paste0("_", names(settings), settings)[settings != defaults]
  gsub("+", "", paste(c(stem, changed), collapse = ""), fixed = TRUE)
}

# Whatever a user may pass as `preprocess`, as one sequence of steps.
as_preprocess <- function(preprocess) {
  if (inherits(preprocess, "fplm_preprocess")) {
    return(preprocess)
  }
  if (is.character(preprocess) && length(preprocess) == 1L) {
    return(preprocess_named(preprocess))
  }
  if (!is.null(preprocess) && !is.character(preprocess) && !identical(class(preprocess), "list")) {
    abort_argument(
      "preprocess", "a name, the result of a preprocess_*() call, or a list of these", preprocess
    )
  }
  steps <- lapply(unname(preprocess), function(item) as_preprocess(item)$steps)
  new_preprocess(as.list(unlist(steps, recursive = FALSE)))
}

# Also reads a label such as "snv+deriv1".
preprocess_named <- function(name) {
  if (grepl("[^+][+][^+]", name)) {
    return(as_preprocess(trimws(strsplit(name, "+", fixed = TRUE)[[1L]])))
  }
  switch(tolower(name),
    none = new_preprocess(list()),
    snv = preprocess_snv(),
    msc = preprocess_msc(),
    emsc = preprocess_emsc(),
    baseline = preprocess_baseline(),
    despike = preprocess_despike(),
    deriv1 = preprocess_derivative(1L),
    deriv2 = preprocess_derivative(2L),
    detrend = preprocess_detrend(),
    absorbance = preprocess_absorbance(),
    abort_argument("preprocess", paste(
      'among "snv", "msc", "emsc", "deriv1", "deriv2", "detrend", "baseline", "despike",',
      '"absorbance" and "none", or the result of a call such as preprocess_smooth()'
    ), name)
  )
}
