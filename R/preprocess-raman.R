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
