# The paper's model, as users call it and read of it.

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
#' quadratic kernel takes several times as long as the defaults, and `heteroscedastic = TRUE` tens
#' of times, as they cannot be interpolated.
#'
#' @param x The curves of the linear part, a curve in each row: anything that [as_curves()] takes,
#'   [irregular curves][irregular_curves], or a named list of [several blocks][fplm_ensemble].
#' @param y The response, a number for each curve. A matrix or data frame with several columns gives
#'   [a fit for each][fplm_multi].
#' @param z The curves that the smoother compares. By default, `x` or its first block.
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
#' @param bounds The lowest and highest possible response, such as `c(0, 100)` or `c(0, Inf)`.
#'   Predictions and intervals are cut off there. Several responses may have their own, in a list
#'   that names them.
#' @param formula A formula; see below.
#' @param data A data frame with matrix columns, or a list such as fda.usc's `ldata` and the result
#'   of [read_curves()] or [join_curves()].
#' @param subset The rows of `data` to use.
#' @param na.action What to do with incomplete rows: [na.omit()], [na.exclude()] or [na.fail()].
#' @return A list of class `fplm_bayes`. It holds the training curves, and [saveRDS()] keeps
#'   all that it needs. Use it through [predict()][predict.fplm_bayes], `print()`, `summary()`,
#'   `plot()`, [bandwidths()], [semimetric_table()], [error_density()], [coef()][coef.fplm_bayes],
#'   [confint()][confint.fplm_bayes], [anova()][anova.fplm_bayes], [terms()] and [update()].
#'   These fields may be read directly:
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
#' predicted <- predict(fit, x[161:215], interval = "prediction", level = 0.8)
#' head(predicted)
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
                               na.action = getOption("na.action"), bounds = NULL) {
  options <- fit_options(
    semimetric, n_components, error_bandwidth, smoother, prior, n_iter, burn_in, chains, seed,
    threads, control, ...,
    kernel = kernel, preprocess = preprocess, heteroscedastic = heteroscedastic,
    ar_order = ar_order, transform = transform, bounds = bounds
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

#' Functional principal component regression
#'
#' The linear baseline: least squares on the leading principal components of the curves, with no
#' smoother. Its intervals come from a kernel density of the residuals, as those of [fplm_bayes()]
#' do. The residuals are the ordinary ones, and the end points of the grid count as much as the
#' others, so on an even grid the results are those of [lm()] on the scores of [prcomp()]. With few
#' curves for the components, the intervals come from [nested cross-validation][fplm_model]. So do
#' the residuals, if the ordinary ones are under 0.8 times as large.
#'
#' @inheritParams fplm_bayes
#' @param y The response, a number for each curve.
#' @param formula A formula as for [fplm_bayes()], without `smooth_by()`: `Fat ~ absorp + Water`.
#' @param n_components The number of principal components. With 0 there is no linear part, and the
#'   result is the nonparametric baseline, `fplm_bayes(x, y, n_components = 0)`.
#' @param ... Further arguments of [fplm_bayes()] that concern the errors, the sampler or the
#'   preprocessing.
#' @return A fit of class `fplm_bayes`.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fpcr(x[1:160], fat[1:160], n_components = 3)
#' sqrt(mean((predict(fit, x[161:215]) - fat[161:215])^2))
#' fpcr(Fat ~ absorp + Water, list(df = tecator$y, absorp = x), n_components = 6)
#' @export
fpcr <- function(x, ...) {
  UseMethod("fpcr")
}

#' @rdname fpcr
#' @export
fpcr.default <- function(x, y, n_components = 3, covariates = NULL, ...,
                         na.action = getOption("na.action")) {
  options <- fpcr_options(n_components, ...)
  check_supplied(c(x = missing(x), y = missing(y)))
  data <- prepare_training(x, y, covariates = covariates, na.action = na.action)
  announce_fit(fit_bayes(data, options), generic_call(match.call(), "fpcr", parent.frame()))
}

#' @rdname fpcr
#' @export
fpcr.formula <- function(formula, data = NULL, n_components = 3, subset = NULL,
                         na.action = getOption("na.action"), groups = NULL, ...) {
  options <- fpcr_options(n_components, ...)
  smooths <- options$smoother != "none"
  if (!smooths && "smooth_by" %in% called_functions(formula)) {
    abort("unsupported", "fpcr() has no smoother, so `formula` cannot have smooth_by().")
  }
  prepared <- prepare_formula(
    formula, data, substitute(subset), na.action, substitute(groups),
    smooths = smooths
  )
  call <- generic_call(match.call(), "fpcr", parent.frame())
  fit_responses(prepared, fit_bayes, announce_fit, options, call)
}

fpcr_options <- function(n_components, ...) {
  options <- fit_options(n_components = check_count(n_components), ...)
  if (options$n_components > 0L) {
    unused <- intersect(...names(), c("semimetric", "smoother", "kernel"))
    if (length(unused) > 0L) {
      abort("unsupported", "fpcr() has no smoother, so it cannot use `", unused[1L], "`.")
    }
    options[c("smoother", "semimetrics")] <- list("none", as_semimetrics("pca"))
    options$control$leverage <- FALSE
  }
  options
}

#' The model, its priors, and where it departs from the paper
#'
#' [fplm_bayes()] fits the functional partial linear model of Shang (2020),
#' \deqn{y_i = \int x_i(t) \beta(t) dt + w_i^\top \alpha + m(z_i) + \varepsilon_i,}{
#'   y_i = integral of x_i(t) beta(t) dt + w_i'alpha + m(z_i) + e_i,}
#' for curves `x` and `z` and scalar covariates `w`. In a chemometrician's terms, it is principal
#' component regression plus a weighted mean of what that leaves in the samples with similar curves.
#' The errors' density is estimated too, and gives the prediction intervals.
#'
#' @section Estimation:
#' **The smoother** is the Nadaraya-Watson estimator. With a [semi-metric][semimetrics] d and a
#' bandwidth h, it takes the mean of a variable v with Gaussian weights:
#' \deqn{S_h v(z) = \sum_j k_j v_j / \sum_j k_j, \quad k_j = \exp(-d(z, z_j)^2 / 2h^2).}{
#'   S v(z) = sum(k_j v_j) / sum(k_j),  k_j = exp(-d(z, z_j)^2 / (2 h^2)).}
#'
#' **The linear part** uses the first K principal component scores of `x`, with trapezoid weights on
#' the grid. Its coefficients come from partialling out (Robinson's estimator): the smooth is
#' subtracted from the response and from each column of the design, and least squares is applied to
#' what is left. m is then the smooth of the response less the linear part.
#'
#' **The error density** is a kernel density estimate from the residuals r:
#' \deqn{f(\varepsilon) = \frac{1}{n} \sum_j \frac{1}{b_j} \phi((\varepsilon - r_j) / b_j).}{
#'   f(e) = mean(dnorm(e, r_j, b_j)).}
#' With s the residuals' standard deviation, each kernel's width is s b (a global bandwidth), or
#' s tau (1 + tau_eps |r - mean(r)| / s) (local ones).
#'
#' **The bandwidths** h and b get a posterior. The likelihood is the product of each residual's
#' density among the others, as in likelihood cross-validation. It is a pseudo-likelihood, so
#' credible intervals for the bandwidths are only approximate. An adaptive random-walk Metropolis
#' sampler updates one parameter at a time, aiming to accept 44% of its steps. The coefficients,
#' residuals and predictions are averages over the draws.
#'
#' **The semi-metric and K** are those with the largest marginal likelihood.
#'
#' @section What is left out:
#' Residuals are cross-validated: each is the error of a prediction that left out the sample's whole
#' group, so that no near copy can give its response away. A group is
#' * the samples with one label in `groups`;
#' * twins, which are identical in predictors and response;
#' * without `groups`, the replicate scans of one sample.
#'
#' Replicates are recognised as small, tight clusters of curves whose responses agree, or as
#' neighbours that share a response far more often than rounding explains. Two rules guard against
#' false ones:
#' * At least five samples, and 10% of the curves, must have replicates.
#' * One sample cannot hold over half of a class, or of a level of a designed experiment. A response
#'   counts as designed if it has up to 30 values in even steps or ratios, or up to 12 round ones.
#'
#' With `ar_order`, curves that drift are left out in windows of time, together with the windows on
#' either side. A window lasts as long as the curves stay alike, up to 64 rows or a twelfth of the
#' series.
#'
#' At fixed bandwidths, this is exact leave-group-out cross-validation: a prediction does not depend
#' on its group's responses, even through other rows' smooths. There is one shortcut, the usual
#' leverage correction r / (1 - leverage), as in PRESS. It is used if only twins are grouped, there
#' are at least eight groups for each column of the linear part, and the smoother is not `"gp"`. It
#' makes the residuals a little too small, the more so with many components.
#'
#' Choosing the semi-metric, K and the bandwidths also uses the responses, which flatters a small
#' sample. So its cross-validation is nested: every choice is made again without each of ten folds
#' (five for `"gp"` or a series), and those fits give the residuals and the error density. Such
#' residuals are if anything too large, so the density's bandwidth is cut by about a quarter.
#'
#' | Fit | Nested if the groups or windows are fewer than |
#' |---|---|
#' | To a response with up to five values | 300 |
#' | With a choice of semi-metric or K, `"gp"`, or under 8 groups for each linear column | 100 |
#' | Any other with a smoother | 20 |
#' | [fpcr()] | 10 for each coefficient |
#'
#' `fplm_control(refit = "always")` nests it for any sample, and takes no shortcut.
#'
#' Tied responses, as from rounding, would drive the bandwidth b to zero. So in the likelihood no
#' kernel is narrower than half the step of a rounded response, or than 2 s if that is less. In the
#' fitted density the kernels are wide enough for a 90% interval to be that of Student's t, at the
#' groups' effective sample size.
#'
#' @section Priors:
#' With d the median non-zero distance between training curves (of 2,000 of them, if there are
#' more):
#'
#' | Parameter | Prior | Range |
#' |---|---|---|
#' | `h`, `h_scale` | (h / d)^2 inverse gamma | 0.001 to 100 times d |
#' | `b`, `tau` | square inverse gamma | 0.001 to 10 |
#' | `tau_eps` | uniform | 0 to 1 |
#' | `k` | uniform on 1 to 10, then steps of a fifth | below the sample size |
#' | `ridge` | log-uniform | 1e-7 to 10 |
#' | `pacf1`, ... | uniform | -1 to 1 |
#'
#' @section Departures from the paper:
#' * **The semi-metric acts on `z` as given, and `z` defaults to `x`.** The paper's text takes the
#'   first derivative for `z`, but its tecator table is matched with the curves themselves.
#' * **The derivative semi-metric is integrated exactly.** The usual six Gauss points have rank six
#'   at most. [semimetric_deriv()] offers them for comparison.
#' * **A sample is left out of its own smooth, with its twins and its group.** Otherwise a small h
#'   fits perfectly, and duplicated rows make the intervals too narrow.
#' * **Residuals are corrected for leverage.** Otherwise they shrink as K grows.
#' * **K is chosen by marginal likelihood**, not fixed at 3.
#' * **Priors are free of units.** In nanometres, tecator's squared h is near 1e-7, where the
#'   paper's prior would swamp the data.
#' * **Priors have finite ranges.** When m is flat, so is the likelihood for large h, and an
#'   unrestricted chain drifts away.
#' * **The sampler walks on the log and logit scales**, and its step rule starts as if 20 sweeps had
#'   passed, as the first steps could otherwise turn negative.
#' * **Chains start spread over the posterior's mass.** Every 32nd sweep also proposes a jump across
#'   it, which a random walk seldom makes; with several modes, a plateau or a ridge, every fourth.
#' * **Models are chosen by quadrature**, with Chib's estimate as a check. The largest marginal
#'   likelihood wins; the paper's conclusion says the smallest, by mistake.
#' * **Quantiles are found by root search.** The paper's grid from -10 to 10 fails for a response in
#'   other units.
#'
#' [fplm_control()] and [prior_inverse_gamma()] turn off the twins, the replicates, the leverage
#' correction, the refits and the relative priors.
#'
#' @section Limits:
#' Rows are taken as a series only with `ar_order`, and batches as groups only with `groups`.
#' Without them, the reported error is that for new curves from the same times and batches. A
#' message says when the rows look like a series.
#'
#' @section Extensions:
#' * `smoother = "knn"` gives quadratic weights that reach zero at neighbour k + 1.
#' * `smoother = "local_linear"` fits a weighted plane, with a small ridge, on the four leading
#'   principal coordinates of the semi-metric.
#' * `smoother = "gp"` is kernel ridge regression with a Gaussian kernel, and its linear part is
#'   fitted by generalised least squares. It is exact up to 500 curves, and of low rank beyond. The
#'   rank starts at 300, and doubles while that cuts the held-out squared error by 0.2%, up to rank
#'   2,400 or 20 million values. If it grew, h and the ridge minimise that error, and their draws
#'   are shifted to have those medians.
#' * `heteroscedastic = TRUE` divides each residual by a kernel mean of the others' absolute values,
#'   in which the overall mean counts as one more neighbour.
#' * `ar_order` makes the errors a stationary autoregression, and the kernel density that of its
#'   innovations. The smoother's own error would dilute the coefficients, so they are estimated
#'   again from the final residuals, as an autoregression under white noise that has up to half of
#'   the variance. Intervals many steps ahead also allow for the small effective sample size of a
#'   persistent series.
#'
#' @references Shang, H. L. (2020). Bayesian bandwidth estimation and semi-metric selection for a
#'   functional partial linear model with unknown error density. arXiv:2002.10038.
#' @name fplm_model
NULL
