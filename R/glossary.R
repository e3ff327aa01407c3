#' Glossary
#'
#' The words of the help pages, vignettes and messages, with their names in chemometrics.
#'
#' @section Data:
#' \describe{
#'   \item{curve}{A spectrum, or any other function: a row of `x` or `z`. See [as_curves()].}
#'   \item{grid}{The wavelengths, wavenumbers or times at which every curve was measured.}
#'   \item{response}{The reference value or class, which is to be predicted.}
#'   \item{sample}{One row of the data: its curves, its covariates and its response.}
#'   \item{training set}{The calibration set.}
#'   \item{twins}{Duplicates: rows that are identical in predictors and response, such as one that
#'     was entered twice or that a bootstrap drew twice.}
#'   \item{replicates}{Repeated scans of one physical sample, whose curves are close but not
#'     identical. A *replication* is something else: one run of a [study][simulation_study].}
#'   \item{groups}{Rows that cross-validation leaves out together, as one would give away another's
#'     response: twins, and the rows with one label in `groups` or, without that argument, the
#'     replicates that the fit finds. [fplm_model] has the rules.}
#' }
#'
#' @section Models:
#' \describe{
#'   \item{fit}{A calibration.}
#'   \item{preprocessing}{Pretreatment, such as SNV or a derivative. See [preprocessing].}
#'   \item{semi-metric}{A distance between curves, which may be zero for curves that differ: one on
#'     derivatives ignores a shift of the baseline. See [semimetrics].}
#'   \item{member}{One of the models whose predictions [fplm_ensemble()] averages.}
#'   \item{importance}{How much each wavelength matters: the role that VIP scores have for PLS. See
#'     [curve_importance()].}
#'   \item{transfer}{Calibration transfer, by *standards* that were scanned on both instruments, or
#'   by *references*: samples with laboratory values on the new one. See [fplm_transfer()].}
#' }
#'
#' @section Checking a model:
#' \describe{
#'   \item{held out}{Cross-validated: predicted without the responses of the sample and its group.
#'     The residuals of [fplm_bayes()] and [fplm_ensemble()] are the errors of such predictions,
#'     though settings such as a bandwidth may have been chosen on all samples.}
#'   \item{fold}{A segment: several whole groups that are held out at once, as in [fplm_cv()].}
#'   \item{RMSE}{The root mean squared error. Held out, it is the RMSECV, which `sigma()` gives. On
#'   a test set it is the RMSEP, or RMSPE, from [fplm_validate()]. In-sample, it is the RMSEC.}
#'   \item{coverage}{The share of prediction intervals that hold the reference value.}
#'   \item{novel curve}{A spectral outlier among new curves, by Hotelling's T-squared and the Q
#'     residual. Its prediction *extrapolates*. See [curve_novelty()].}
#'   \item{faulty scan}{A spectral outlier among the training curves, so gross that
#'   [fplm_ensemble()] leaves it out and names it.}
#'   \item{wild response}{An outlier in the reference values.}
#' }
#' @name fplm_glossary
NULL
