#' Fit a Bayesian functional partial linear model
#'
#' Predicts a number from a curve by a linear term plus a smoother,
#' \deqn{y = \int x(t) \beta(t) dt + w^\top \alpha + m(z) + \varepsilon,}{
#'   y = integral of x(t) beta(t) + w'alpha + m(z) + error,}
#' with a kernel estimate of the error density. The bandwidths are sampled by Markov chain Monte
#' Carlo. The semi-metric and the number of components are chosen by marginal likelihood.
#' [fplm_model] gives the details, and [fplm_ensemble()] usually predicts better still.
#'
#' @section Formulas:
#' A formula has any number of `linear()` terms and one `smooth_by()` term, each holding curves, and
#' may have numeric and factor covariates: `Fat ~ linear(absorp) + smooth_by(absorp) + Water`. Every
#' `linear()` term gets the same number of components. Without `smooth_by()` the model is linear.
#' `cbind(Fat, Water) ~` gives [several responses][fplm_multi].
#'
#' A formula with neither may name its curves bare, as for pls: `Fat ~ absorp + Water` is the
#' formula above. Among plain matrices, the widest is taken for the curves.
#'
#' @section Limits:
#' At most 200,000 training curves and 250 million values; 20,000 for `smoother = "gp"`; 10,000 for
#' a semi-metric that is not Euclidean. Time grows with the square of the number of curves. The
#' quadratic kernel and `heteroscedastic = TRUE` are ten to a hundred times slower than the
#' defaults, as they cannot be interpolated.
#'
#' @param x The curves of the linear part, a curve in each row: anything that [as_curves()] takes.
#' @param y The response, a number for each curve. A matrix or data frame with several columns gives
#'   [a fit for each][fplm_multi].
#' @param z The curves that the smoother compares. By default, `x`.
#' @param covariates Scalar covariates for the linear part: a data frame, matrix or vector.
#' @param groups A label for each curve. Curves with the same label, such as replicate scans of one
#'   sample, are left out together.
#' @param semimetric How curves are compared: one or more [semimetrics], by name or as objects. The
#'   one with the largest marginal likelihood is used.
#' @param n_components The number of principal components of `x` in the linear part, or several to
#'   choose among. `"auto"` tries 0, 1, 2, 3, 4, 6, 8, 10, 12 and 15, up to a tenth of the sample
#'   size but at least 3. With 0 the model is nonparametric regression.
#' @param error_bandwidth `"global"` gives the error density one bandwidth. `"local"` widens it in
#'   the tails, which suits heavy-tailed errors.
#' @param smoother The estimator of m: `"nw"` (a Nadaraya-Watson kernel mean), `"knn"` (the k
#'   nearest neighbours, with quadratic weights), `"local_linear"` or `"gp"` (a Gaussian process).
#'   The last two need a Euclidean semi-metric.
#' @param prior The result of [prior_inverse_gamma()].
#' @param n_iter,burn_in The numbers of draws that each chain keeps, and discards before those.
#' @param chains The number of chains.
#' @param seed A whole number, or `NULL` to take one from R's generator, so that [set.seed()] works.
#' @param threads The number of threads. The results do not depend on it.
#' @param control The result of [fplm_control()].
#' @param ... For the formula method, the other arguments of the default method.
#' @param kernel The kernel of `"nw"` and `"local_linear"`. `"quadratic"` is Epanechnikov's.
#' @param preprocess [Preprocessing][preprocessing] for all curves, such as `"snv"`. It is stored in
#'   the fit and repeated on new curves.
#' @param heteroscedastic If `TRUE`, the scale of the errors is a kernel estimate over `z`, so that
#'   intervals widen where the data are noisy.
#' @param ar_order The order, up to 8, of autoregressive errors, for curves in time order.
#' @param transform The scale on which the model sees the response: as it is, or its `"log"` or
#'   `"sqrt"`, which suit a skewed response and keep predictions from being negative. `"auto"` takes
#'   one of these if it makes held-out responses more probable and predicts them about as well or
#'   better. Predictions, intervals and residuals are in the response's own units; coefficients and
#'   the marginal likelihood are on the model's scale.
#' @param formula A formula; see below.
#' @param data A data frame with matrix columns, or a list such as fda.usc's `ldata` and the result
#'   of [read_curves()] or [join_curves()].
#' @param subset The rows of `data` to use.
#' @param na.action What to do with incomplete rows: [na.omit()], [na.exclude()] or [na.fail()].
#' @return A list of class `fplm_bayes`. It holds the training curves, and [saveRDS()] keeps
#'   all that it needs. Use it through [predict()][predict.fplm_bayes], `print()`, `summary()`,
#'   `plot()`, [bandwidths()], [semimetric_table()], [error_density()], [coef()][coef.fplm_bayes]
#'   and [update()]. These fields may be read directly:
#' * `call`, and `formula` if there was one.
#' * `n_components`, `transform`: those chosen.
#' * `engine`: `"auto"`, or `"direct"` if that was asked for or fallen back on.
#' * `approximation_error`: the largest error in log posterior that the engine's checks found.
#' * `format_version`: the version of the object's layout.
#' @inherit fplm_model references
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' fit
#' forecast <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' head(forecast)
#'
#' meat <- list(df = tecator$y, absorp = x)
#' fplm_bayes(Fat ~ linear(absorp) + smooth_by(absorp) + Water, meat, subset = 1:160)
#' @export
fplm_bayes <- function(x, ...) {
  UseMethod("fplm_bayes")
}

#' @rdname fplm_bayes
#' @export
fplm_bayes.default <- function(x, y, z = NULL, covariates = NULL, groups = NULL,
                               semimetric = c("deriv1", "deriv2", "pca"), n_components = "auto",
                               error_bandwidth = c("global", "local"), smoother = "nw",
                               prior = prior_inverse_gamma(), n_iter = 10000, burn_in = 1000,
                               chains = 2, seed = NULL, threads = getOption("mc.cores", 2L),
                               control = fplm_control(), ..., kernel = c("gaussian", "quadratic"),
                               preprocess = NULL, heteroscedastic = FALSE, ar_order = 0,
                               transform = c("none", "auto", "log", "sqrt"),
                               na.action = getOption("na.action")) {
  options <- fit_options(
    semimetric, n_components, error_bandwidth, smoother, prior, n_iter, burn_in, chains, seed,
    threads, control, ...,
    kernel = kernel, preprocess = preprocess, heteroscedastic = heteroscedastic,
    ar_order = ar_order, transform = transform
  )
  check_supplied(c(x = missing(x), y = missing(y)))
  call <- generic_call(match.call(), "fplm_bayes", parent.frame())
  responses <- split_responses(y, call$y)
  prepared <- prepare_responses(x, responses$values, z, covariates, groups, na.action)
  fit_responses(prepared, fit_bayes, announce_fit, options, call, responses$expressions)
}

#' @rdname fplm_bayes
#' @export
fplm_bayes.formula <- function(formula, data = NULL, subset = NULL,
                               na.action = getOption("na.action"), groups = NULL, ...) {
  options <- fit_options(...)
  prepared <- prepare_formula(formula, data, substitute(subset), na.action, substitute(groups))
  call <- generic_call(match.call(), "fplm_bayes", parent.frame())
  fit_responses(prepared, fit_bayes, announce_fit, options, call)
}
