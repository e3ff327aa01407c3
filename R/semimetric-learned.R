#' A semi-metric that is learned from the response
#'
#' For [fplm_ensemble()], whose default members use it. The distance between two curves is a
#' weighted sum over the bands of the curves and of their first two derivatives, and the marginal
#' likelihood of a Gaussian process chooses the weights.
#'
#' The name `"learned"` stands for the five default members, which get weight by their held-out
#' errors:
#'
#' | `resolution` | With | Suits |
#' |---|---|---|
#' | `"fine"` | | narrow bands |
#' | `"medium"` | `separate_scatter` | powders and other samples that scatter light |
#' | `"medium"` | `remove_baseline` | Raman and NMR spectra, and those with a saturated region |
#' | `"coarse"` | | noisy curves, and a response that draws on much of the curve |
#' | `"coarse"` | `separate_scatter` | the same, under scatter |
#'
#' @section The model:
#' The curve and its Savitzky-Golay derivatives are averaged into bins and put on a common scale.
#' Those bins, and any covariates, are the coordinates v. With u the weighted coordinates, the
#' response is a constant, plus a linear function of u, plus a smooth process in u, plus noise, and
#' plus an offset for each of the `groups` if their responses differ. This is automatic relevance
#' determination (ARD), so such a member prints as `ard_gp`. The log weights are smooth along the
#' grid, with normal priors, and are set to their posterior mode. With several sets of curves, each
#' has its own weights and enters both parts. All the classes of a classifier share one kernel.
#'
#' The weights are learned afresh without each of five folds (ten for up to 100 units), and each
#' fold is forecast from the others alone. Those forecasts give the residuals, so they overstate the
#' error of the whole fit a little. A new curve's forecast uses all the training curves, with the
#' geometric mean of the folds' weights. Up to 100 curves it is instead the mean of the forecasts
#' with each fold's weights. Its interval widens with the process's own uncertainty.
#'
#' A response more than three standard deviations from its forecast counts for less. A forecast
#' beyond the range of the training responses is drawn back towards it only where the process knows
#' next to nothing: by half, where its standard deviation is half that range. [fplm_ensemble()] says
#' how a straight line takes over at the ends.
#'
#' @section Many curves:
#' Each fold's weights are learned from at most 500 to 1,000 curves. Beyond 1,500 curves the default
#' members race on a third of them, and only the best is fitted, with the second if its mean
#' absolute error is within 9%. Beyond 3,000 curves any learned members race, on at most 2,000, and
#' only the best is fitted.
#'
#' Up to 3,000 curves the process is exact. Beyond that it is the partially independent conditional
#' (PIC) approximation, with 400 inducing points and local blocks of up to 750 similar curves, so
#' time is linear in the number of curves. Both sizes double, up to twice, while the shift in one
#' fold's forecasts implies a gain of 1.5% in the error against the true regression function. The
#' member's `approximation_error` is the last such gain. The folds double at most once, so after a
#' second doubling the residuals overstate the error by about that gain too.
#'
#' @param resolution `"fine"` has up to 240 bins for each derivative, and can pick out narrow bands.
#'   `"medium"` has 100, and wider filters. The prior of both lets whole regions drop out, and leans
#'   towards the linear part, which keeps small samples from overfitting. `"coarse"` has 40 bins,
#'   wider filters still, more even weights and a Gaussian covariance in place of Matern's 3/2.
#' @param separate_scatter If `TRUE`, each curve is split into its [standard normal
#'   variate][preprocessing], its mean and its log standard deviation, which are weighted apart.
#' @param remove_baseline If `TRUE`, a [rolling-ball baseline][preprocess_baseline] over a twelfth
#'   of the grid is subtracted first. Every bin is then scaled to the same spread, so that a region
#'   of pure noise cannot drown out weak peaks.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' fplm_ensemble(x[1:80], tecator$y$Fat[1:80], semimetric = semimetric_learned("coarse"))
#' @export
semimetric_learned <- function(resolution = c("fine", "coarse", "medium"), separate_scatter = FALSE,
                               remove_baseline = FALSE) {
  resolution <- check_choice(resolution, c("fine", "coarse", "medium"), several = TRUE)[1L]
  separate_scatter <- check_flag(separate_scatter)
  remove_baseline <- check_flag(remove_baseline)
  features <- paste0(resolution, if (separate_scatter) "_scatter", if (remove_baseline) "_baseline")
  new_semimetric(
    "learned",
    label = sub("_fine", "", paste0("learned_", features), fixed = TRUE),
    description = paste0(
      "weights for ", c(fine = "narrow", medium = "medium", coarse = "broad")[[resolution]],
      " bands of the curve and two derivatives", if (remove_baseline) ", less a baseline",
      if (separate_scatter) ", with scatter set apart"
    ),
    euclidean = TRUE, resolution = resolution, separate_scatter = separate_scatter,
    remove_baseline = remove_baseline, features = features
  )
}

learning_kinds <- c("learned", "patterns")

# A learned semi-metric names a kind of member, and gives no distances without that member.
check_not_learned <- function(semimetrics) {
  for (semimetric in Filter(function(own) own$kind %in% learning_kinds, semimetrics)) {
    abort(
      "unsupported", "The semi-metric ", semimetric$label, " is learned together with its own ",
      "model. Use fplm_ensemble(), with it as the only semi-metric of a member."
    )
  }
  semimetrics
}

default_learned <- function() {
  list(
    semimetric_learned("fine"), semimetric_learned("medium", separate_scatter = TRUE),
    semimetric_learned("coarse"), semimetric_learned("coarse", separate_scatter = TRUE),
    semimetric_learned("medium", remove_baseline = TRUE)
  )
}
