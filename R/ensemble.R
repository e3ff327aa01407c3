#' Combine several fits
#'
#' Fits the model of [fplm_bayes()] with several semi-metrics, preprocessings, smoothers and numbers
#' of components, and averages the forecasts. It is usually the most accurate model in the package;
#' `vignette("choosing-a-model")` has the figures.
#'
#' @section Members:
#' The default members are
#' * Gaussian processes on `"l2"`, `"deriv1"` and `"deriv2"`, each with and without `"snv"`;
#' * Gaussian processes on three coarse views of the curves, which suit rough or noisy ones:
#'   `"pca"`, and splines with 4 and with 12 knots;
#' * the default model of [fplm_bayes()].
#'
#' If any of `semimetric`, `preprocess`, `smoother` and `n_components` is given, there is instead a
#' member for each combination of their values. Those not given are then `"l2"`, `"deriv1"` and
#' `"deriv2"`; `"none"` and `"snv"`; `"gp"`, or `"nw"` for a semi-metric that is not Euclidean; and
#' 0 components for a Gaussian process, which needs no linear part, but `"auto"` otherwise.
#'
#' A member that finds a new curve far from its training data, in distance or in the scores of its
#' linear part, leaves that curve to the others. So a large linear part cannot run away with the
#' forecast.
#'
#' @section Errors:
#' Intervals widen where the members disagree: the weighted variance of their forecasts is added to
#' the mean squared residual. The error density is fitted to the leave-one-out residuals on that
#' scale, each combined with stacking weights that were found without it. So [error_density()]
#' describes a unit on which the members agree. Its kernels are then narrowed, by about a third, to
#' a width that suits quantiles.
#'
#' `error_bandwidth`, `heteroscedastic` and `ar_order` apply to that fit, on the semi-metric of the
#' heaviest member, and not to the members.
#'
#' @inheritParams fplm_bayes
#' @param ... Other arguments of [fplm_bayes()]. For the formula method, also those of the default
#'   method.
#' @param semimetric,preprocess,smoother,n_components Vectors or lists of the values to combine.
#' @param members Instead of those, a list with a list for each member, holding any of `semimetric`,
#'   `preprocess`, `smoother`, `n_components` and `kernel`. What it leaves out is as in
#'   [fplm_bayes()].
#' @param weights `"stacking"` finds the weights that minimise the squared leave-one-out residuals.
#'   `"marginal"` weights by marginal likelihood, which often leaves a single member.
#' @param n_iter,burn_in,chains As in [fplm_bayes()], but fewer, as only averages are used.
#' @return A list of class `fplm_ensemble`, for [predict()][predict.fplm_bayes], `print()`,
#'   `plot()`, `weights()`, `fitted()`, `residuals()`, `nobs()`, [error_density()] and [update()].
#'   These fields may be read directly:
#' * `members`: a data frame with each member's `smoother`, `semimetric`, `preprocess`,
#'   `n_components`, log marginal likelihood `lml`, leave-one-out `rmse` and `weight`.
#' * `fits`: the `fplm_bayes` fit of each member, or `NULL` where the weight is 0.
#' * `call`, `formula` and `format_version`, as for [fplm_bayes()].
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' ensemble <- fplm_ensemble(x[1:160], fat[1:160])
#' ensemble
#' plot(ensemble)
#' sqrt(mean((predict(ensemble, x[161:215]) - fat[161:215])^2))
#' @export
fplm_ensemble <- function(x, ...) {
  UseMethod("fplm_ensemble")
}

#' @rdname fplm_ensemble
#' @export
fplm_ensemble.default <- function(x, y, z = NULL, covariates = NULL, groups = NULL, ...,
                                  semimetric = NULL, preprocess = NULL, smoother = NULL,
                                  n_components = NULL, members = NULL,
                                  weights = c("stacking", "marginal"), n_iter = 500,
                                  burn_in = 100, chains = 1, na.action = getOption("na.action")) {
  options <- ensemble_options(
    ...,
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components, members = members, weights = weights, n_iter = n_iter,
    burn_in = burn_in, chains = chains
  )
  check_supplied(c(x = missing(x), y = missing(y)))
  data <- prepare_training(x, y, z, covariates, groups, na.action)
  call <- generic_call(match.call(), "fplm_ensemble", parent.frame())
  announce_ensemble(fit_ensemble(data, options), call)
}

#' @rdname fplm_ensemble
#' @export
fplm_ensemble.formula <- function(formula, data = NULL, subset = NULL,
                                  na.action = getOption("na.action"), groups = NULL, ...) {
  options <- ensemble_options(...)
  data <- formula_training(formula, data, substitute(subset), na.action, substitute(groups))
  call <- generic_call(match.call(), "fplm_ensemble", parent.frame())
  announce_ensemble(fit_ensemble(data, options), call)
}

fit_ensemble <- function(data, options) {
  check_data_support(data, options)
  groups <- leave_out_groups(data, options$control)
  fits <- run_fits(plan_members(data, options, groups), options)
  residuals <- vapply(fits, `[[`, data$y, "residuals")
  lml <- vapply(fits, log_marginal_likelihood, 0)
  combined <- if (options$weights == "stacking") {
    call_core("stack", residuals = residuals, groups = groups)
  } else {
    weights <- exp(lml - max(lml))
    weights <- prop.table(replace(weights, weights < 1e-6, 0))
    list(weights = weights, residuals = drop(residuals %*% weights))
  }
  scales <- disagreement_scale(residuals, by_unit(combined$weights, residuals), combined$residuals)
  error_fit <- fit_combined_errors(
    data, options, groups, combined$residuals / scales, fits[[which.max(combined$weights)]]
  )
  errors <- error_fit$errors
  errors$scales <- scales * training_scales(error_fit)
  # Quantiles need less smoothing than a density: widths that fall as n^(-1/3), not as n^(-1/5).
  errors$widths <- errors$widths * 1.2 * length(data$y)^(-2 / 15)
  ensemble <- c(fit_header(data, options, groups), list(
    members = list2DF(list(
      smoother = vapply(fits, function(fit) fit$options$smoother, ""),
      semimetric = vapply(fits, function(fit) fit$semimetric$label, ""),
      preprocess = vapply(fits, function(fit) fit$options$preprocess$label, ""),
      n_components = vapply(fits, `[[`, 0L, "n_components"),
      lml = lml, rmse = sqrt(colMeans(residuals^2)), weight = combined$weights
    )),
    fits = replace(fits, combined$weights == 0, list(NULL)),
    residuals = combined$residuals, errors = errors, error_fit = error_fit
  ))
  class(ensemble) <- "fplm_ensemble"
  ensemble
}

# A model with neither a linear part nor a smoother, so that all of its response is error.
fit_combined_errors <- function(data, options, groups, residuals, heaviest) {
  data$y <- residuals
  data$covariates <- data$covariates[, 0L, drop = FALSE]
  options[c("smoother", "n_components", "semimetrics", "preprocess")] <-
    list("none", 0L, list(heaviest$semimetric$semimetric), heaviest$options$preprocess)
  run_fits(list(plan_fit(data, options, groups)), options)[[1L]]
}

announce_ensemble <- function(ensemble, call) {
  ensemble$call <- call
  trouble <- ensemble_convergence_finding(ensemble)
  if (!is.null(trouble)) {
    warn("convergence", trouble)
  }
  ensemble
}

# Averages need far fewer draws than the credible intervals of a single fit.
ensemble_convergence_finding <- function(ensemble) {
  fits <- c(ensemble$fits[ensemble$members$weight > 0], list(ensemble$error_fit))
  unlist(lapply(fits, convergence_finding, largest_rhat = 1.3, smallest_ess = 10))[1L]
}
