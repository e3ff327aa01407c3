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
#' * without `groups`, the replicate scans of one sample. They are known by curves in small, tight
#'   clusters whose responses agree, or by neighbours that share a response far more often than
#'   rounding explains. It takes five samples, and a tenth of the curves, to count. No sample takes
#'   over half of a class, or of a level of a designed experiment. A response counts as designed if
#'   it has up to 30 values in even steps or ratios, or up to 12 round ones.
#'
#' With `ar_order`, curves that drift also leave out their neighbours in time, for as long as the
#' curves stay alike: blocks of at most 64 rows and a twelfth of the series, with those beside them.
#'
#' At fixed bandwidths, this is exact leave-group-out cross-validation: a prediction does not depend
#' on its group's responses, even through other rows' smooths. There is one shortcut, the usual
#' leverage correction r / (1 - leverage), as in PRESS. It is used if only twins are grouped, there
#' are at least eight groups for each column of the linear part, and the smoother is not `"gp"`. On
#' tecator it makes the residuals 0.3% too small with 3 components, and 6% with 15.
#'
#' Choosing the semi-metric, K and the bandwidths also uses the responses. So with fewer than 100
#' groups or windows, the cross-validation is nested: every choice is made again without each of ten
#' folds (five for `"gp"` or a series), and the residuals and the error density are those of these
#' fits. The limit is 20 if only h is chosen, and 300 for a response with up to five values.
#' [fpcr()] does this if it has more than one coefficient for ten groups. `fplm_control(refit =
#' "always")` does it for any sample, and takes no shortcut. Such residuals are if anything too
#' large, so their kernels are narrowed, by about a quarter, to a width that suits quantiles.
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
#'   fitted by generalised least squares. It is exact up to 500 curves. Beyond that the posterior is
#'   found at rank 300, and the rank is doubled while that cuts the held-out squared error by 0.2%,
#'   up to 2,400 and 20 million values. If it grew, the fit is at the h and ridge with the least
#'   such error, and their draws are moved to have those as medians.
#' * `heteroscedastic = TRUE` divides each residual by a kernel mean of the others' absolute values,
#'   in which the overall mean counts as one more neighbour.
#' * `ar_order` makes the errors a stationary autoregression, and the kernel density that of its
#'   innovations. The smoother's own error would dilute the coefficients, so they are estimated
#'   again from the final residuals, as an autoregression under white noise that has up to half of
#'   the variance. Intervals for far steps also allow for how little a persistent series says.
#'
#' @references Shang, H. L. (2020). Bayesian bandwidth estimation and semi-metric selection for a
#'   functional partial linear model with unknown error density. arXiv:2002.10038.
#' @name fplm_model
NULL
