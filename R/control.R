#' Details of the fitting method
#'
#' `fplm_control(twins = FALSE, leverage = FALSE)` gives the estimator as Shang (2020) describes it.
#'
#' @param twins Whether samples that are identical in predictors and response are left out together.
#'   Otherwise each predicts its twins perfectly, and the intervals become too narrow.
#' @param leverage Whether residuals are corrected for each sample's influence on the linear part.
#'   Otherwise they shrink as `n_components` grows, and the largest number is favoured.
#' @param engine `"auto"` interpolates between exact fits and checks that the log posterior is
#'   within 0.001 of its exact value. If it is not, the engine refines the interpolation, and then
#'   falls back on `"direct"`, which evaluates the posterior in full at every step.
#' @param progress Whether work that takes over a second shows a progress bar.
#' @param replicates Whether, if no `groups` are given, replicate scans of one sample are looked for
#'   and left out together. A message says when they are found; [fplm_model] says how.
#' @param refit Whether the residuals come from fits that repeat every choice without their own
#'   fold, which takes up to ten times as long. `"auto"` does so where the choices would flatter the
#'   fit, as they do with fewer than 100 independent samples: see [fplm_model].
#' @param screen Whether [fplm_ensemble()] looks for faulty training curves, and leaves them out.
#' @return A list of class `fplm_control` with the arguments as its fields.
#' @inherit fplm_model references
#' @examples
#' as_published <- fplm_control(twins = FALSE, leverage = FALSE)
#' fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, n_components = 3, control = as_published)
#' @export
fplm_control <- function(twins = TRUE, leverage = TRUE, engine = c("auto", "direct"),
                         progress = interactive(), replicates = twins,
                         refit = c("auto", "always", "never"), screen = TRUE) {
  control <- list(
    twins = check_flag(twins), leverage = check_flag(leverage),
    engine = check_choice(engine, c("auto", "direct")), progress = check_flag(progress),
    replicates = check_flag(replicates), refit = check_choice(refit, c("auto", "always", "never")),
    screen = check_flag(screen)
  )
  class(control) <- "fplm_control"
  control
}
