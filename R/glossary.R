#' Glossary
#'
#' The words that the help pages, vignettes and messages use, each in one sense.
#'
#' @section Data:
#' \describe{
#'   \item{curve}{The values of one function, such as a spectrum: a row of `x` or `z`. See
#'     [as_curves()].}
#'   \item{grid}{The points at which every curve of a set was measured, such as the wavelengths.}
#'   \item{unit}{One row of the data: its curves, its covariates and its response.}
#'   \item{twins}{Units that are identical in predictors and response, such as a row that was
#'     entered twice or that a bootstrap drew twice.}
#'   \item{replicates}{Repeated scans of one physical sample, whose curves are close but not
#'     identical. A *replication* is something else: one run of a [study][simulation_study].}
#'   \item{groups}{Sets of units that are left out together, as one would give away another's
#'     response: twins, and the units with one label in `groups` or, without that argument, the
#'     replicates that the fit finds. [fplm_model] has the rules.}
#' }
#'
#' @section Models:
#' \describe{
#'   \item{semi-metric}{A distance between curves, which may be zero for curves that differ: one on
#'     derivatives ignores a shift of the baseline. See [semimetrics].}
#'   \item{member}{One of the models whose forecasts [fplm_ensemble()] averages.}
#'   \item{forecast}{A model's prediction of a unit's response. It need not lie in the future.}
#' }
#'
#' @section Checking a model:
#' \describe{
#'   \item{held out}{A unit is held out, or left out, when its forecast is made without its response
#'     and those of its group. The residuals of [fplm_bayes()] and [fplm_ensemble()] are the errors
#'     of such forecasts, though settings such as a bandwidth may have been chosen on all units.}
#'   \item{fold}{Several whole groups that are held out at once, while the model is fitted again to
#'     the rest, as in [fplm_cv()].}
#'   \item{novelty}{How unlike the training curves a curve is, whatever its response. See
#'     [curve_novelty()].}
#'   \item{faulty scan}{A training curve so unlike the others that [fplm_ensemble()] leaves it out,
#'     and names it: a spectral outlier.}
#' }
#' @name fplm_glossary
NULL
