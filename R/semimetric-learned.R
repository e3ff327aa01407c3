#' A semi-metric that is learned from the response
#'
#' The default members of [fplm_ensemble()] are Gaussian process regressions with automatic
#' relevance determination (ARD). Each learns a weight for every band of the curves and of their
#' first two derivatives. That does the work of choosing a pretreatment and selecting wavelengths.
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
#' A curve and its first two Savitzky-Golay derivatives are averaged into bins, which are centred
#' and scaled. Those bins, and any covariates, are a sample's coordinates \eqn{v_j}. The response is
#' \deqn{y = \mu + f(v) + \varepsilon,}{y = mu + f(v) + e,}
#' where f is a Gaussian process with a linear part and a smooth one:
#' \deqn{\mathrm{cov}(f(v), f(v')) = \sigma^2 [\lambda \sum_j w_j v_j v'_j + M(d)], \quad
#'   d^2 = \sum_j w_j (v_j - v'_j)^2.}{
#'   cov(f(v), f(v')) = sigma^2 (lambda sum(w_j v_j v'_j) + M(d)),  d^2 = sum(w_j (v_j - v'_j)^2).}
#' M is the Matern 3/2 or the Gaussian correlation function, and d is the learned semi-metric. The
#' linear part alone would be ridge regression with a penalty for each bin. If the responses within
#' `groups` differ, each group also has a random intercept. The classes of a classifier are 0/1
#' responses that share one covariance.
#'
#' The log weights are smooth functions along the grid, with normal priors. They, \eqn{\lambda} and
#' the noise are set to their posterior mode, by L-BFGS on the restricted likelihood (REML). Such a
#' member prints as `ard_gp`.
#'
#' From 65 samples in a fold that search uses single precision, so a change of units or processor
#' can move a prediction: usually by under 2% of its own standard deviation, but by up to a third of
#' it for a novel curve if many responses are outlying. A step whose rounding error could matter is
#' repeated in double precision, and predictions are always computed in it.
#'
#' @section Errors and predictions:
#' The residuals are those of five-fold cross-validation (ten-fold for up to 100 samples), with the
#' weights learned afresh in each fold. So they overstate the error of the whole fit a little. A new
#' curve is predicted by kriging from all the training curves, with the geometric mean of the folds'
#' weights. Up to 100 curves, it is instead the mean of the predictions with each fold's weights.
#' Its interval widens with the kriging variance.
#'
#' The fit is robust to outliers: a response more than three standard deviations from its prediction
#' is given more noise, and so less weight. Where the process is very uncertain, a prediction beyond
#' the range of the training responses is shrunk towards it. The excess is halved if the predictive
#' standard deviation is half that range. See also "Beyond the training range" in [fplm_ensemble()].
#'
#' @section Many curves:
#' Large samples get fewer members and an approximate process, so time is linear in the number of
#' curves. The members are first compared on a third of the curves, and at most 2,000. Each fold's
#' weights are learned from a quarter of the curves, but from 500 to 1,000 if there are that many.
#'
#' | Curves | Default members that are fitted | Process |
#' |---|---|---|
#' | Up to 1,500 | All five | Exact |
#' | Up to 3,000 | The best, and the second if its mean absolute error is within 9% | Exact |
#' | More | The best, as for any set of learned members | Approximate |
#'
#' The approximation is the partially independent conditional (PIC), with 400 inducing points and
#' local blocks of up to 750 similar curves. It checks itself by predicting one fold with both sizes
#' doubled. If that lowers the estimated error against the true regression function by over 1.5%, it
#' keeps the larger sizes, up to four times the first. The member's `approximation_error` is the
#' last such gain. Cross-validation uses at most twice the first sizes, so beyond those the
#' residuals overstate the error by about that gain. If memory allows, the fit ends by factorising
#' the process, so that the first `predict()` is as quick as later ones.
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

learning_kinds <- c("learned", "patterns", "discriminant")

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

# The members that the name "discriminant" stands for.
default_discriminants <- function() {
  Map(
    new_semimetric, "discriminant",
    label = paste0("mahalanobis", c("", "_slopes", "_scatter")),
    description = paste0("the Mahalanobis distance", c("", " with slopes", " with scatter apart")),
    euclidean = TRUE, features = c("levels", "medium", "medium_scatter"), USE.NAMES = FALSE
  )
}

#' A member for patterns that move along the grid
#'
#' A distance between curves compares them point by point, so it misses a pattern whose place
#' varies, as in outlines, movements and heartbeats. This member of [fplm_ensemble()] finds such a
#' pattern wherever it is. The default classifier has it. For a number, ask for it with
#' `semimetric = list("learned", semimetric_patterns())`.
#'
#' It follows MultiRocket. Each curve is averaged down to at most 512 points. That curve and its
#' first difference go through 84 fixed filters of nine taps, at up to six dilations. For two
#' thresholds, which are quantiles of the training outputs, each output gives the share of its
#' points above and their mean excess. Those features, up to 4,032, are standardised and bounded.
#' They and any covariates enter a ridge regression, whose penalty is chosen by leave-one-out. So
#' the member prints as `ridge`.
#'
#' The regression is repeated without each fold, and the folds hold whole groups. It uses at most
#' 1,500 curves. The grid is taken as even.
#'
#' @return A [semi-metric][semimetrics], for [fplm_ensemble()] only.
#' @references Tan, C. W., Dempster, A., Bergmeir, C. and Webb, G. I. (2022). MultiRocket: multiple
#'   pooling operators and transformations for fast and effective time series classification. *Data
#'   Mining and Knowledge Discovery*, 36, 1623-1646.
#' @family semi-metrics
#' @examples
#' set.seed(1)
#' shape <- rep(c("peak", "dip"), 20)
#' x <- t(sapply(shape, function(own) {
#'   exp(-(1:100 - runif(1, 10, 90))^2 / 8) * if (own == "peak") 1 else -1
#' })) + rnorm(4000, sd = 0.1)
#' fplm_ensemble(unname(x), shape, semimetric = semimetric_patterns())
#' @export
semimetric_patterns <- function() {
  new_semimetric(
    "patterns",
    label = "patterns", description = "how much of each short pattern a curve has",
    euclidean = TRUE, features = "patterns"
  )
}
