#' Test one fit against another that it does not nest
#'
#' Davidson and MacKinnon's J test. If `fit` is the right model, the fitted values of `rival` can
#' add nothing to it. So they join its linear part, and a positive coefficient speaks against it.
#' Run the test both ways: either model may be rejected, or both, or neither.
#'
#' The rival's fitted values are leave-one-out, both models keep their median bandwidths, and the
#' statistic is the coefficient over its sandwich standard error. The fitted values depend on the
#' responses, so that ratio is not normal, and the p-value comes from a wild bootstrap. Each
#' replicate gives the residuals of `fit` a random sign for each sample, set of twins or group, and
#' refits both models. That allows for unequal variances. The residuals are those left after fitting
#' the model twice, to the responses and then to its own residuals, so that the replicates have as
#' much smoothing bias as the data.
#'
#' Where the smoother of `fit` follows the data closely, few residuals are left to resample, and the
#' test loses power: a large p-value is then no proof that `fit` is right. The simulated size and
#' power are in `system.file("bench", "results", "extensions.csv", package = "fplmbayes")`.
#'
#' Ensembles, autoregressive errors and semi-metrics that are learned from the responses, such as
#' PLS, are not supported.
#'
#' @param fit The fit to test, from [fplm_bayes()] or [fpcr()].
#' @param rival Another fit to the same responses, with other curves, covariates, semi-metric or
#'   smoother.
#' @param n_boot The number of bootstrap replicates.
#' @inheritParams fplm_bayes
#' @return A list of class `htest`:
#' * `statistic`: the ratio, J.
#' * `p.value`: the share of replicates, with the data as one more, whose J is at least as large.
#' * `estimate`: the coefficient of the rival's fitted values, near 0 if `fit` is right and near 1
#'   if `rival` is.
#' * `parameter`: `n_boot`.
#' * `null.value`, `alternative`, `method`, `data.name`: what `print()` needs besides.
#' @references Davidson, R. and MacKinnon, J. G. (1981). Several tests for model specification in
#'   the presence of alternative hypotheses. *Econometrica*, 49, 781-793.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' linear <- fpcr(x, fat, n_components = 6)
#' nonparametric <- fplm_bayes(x, fat, n_components = 0)
#' j_test(linear, nonparametric, seed = 1)
#' @export
j_test <- function(fit, rival, n_boot = 999, seed = NULL, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), rival = missing(rival)))
  labels <- c(describe_argument(substitute(fit)), describe_argument(substitute(rival)))
  fit <- check_testable(fit, "fit")
  rival <- check_testable(rival, "rival")
  check_same_responses(fit, rival)
  check_not_nested(fit, rival)
  n_boot <- check_count(n_boot, min = 19L, max = 1e6)
  seed <- check_seed(seed)
  threads <- check_threads(threads)
  result <- call_core(
    "j_test",
    model = fixed_model(fit, threads), rival = fixed_model(rival, threads),
    nesting = pool_nestings(fit$nesting, rival$nesting), response = fit$y,
    replicates = n_boot, seed = draw_seed(seed),
    threads = threads, progress = shows_progress(fit)
  )
  if (!is.finite(result$statistic)) {
    abort(
      "nested", "The J test is undefined: `fit` has no residual error, or the fitted values of ",
      "`rival` lie within its linear part."
    )
  }
  n_larger <- sum(result$replicates >= result$statistic | is.na(result$replicates))
  test <- list(
    statistic = c(J = result$statistic), parameter = c(n_boot = n_boot),
    p.value = (1 + n_larger) / (1 + n_boot),
    estimate = c(`weight of the rival` = result$coefficient),
    null.value = c(`weight of the rival` = 0), alternative = "greater",
    method = "Davidson-MacKinnon J test, by wild bootstrap",
    data.name = paste(labels, collapse = " against ")
  )
  class(test) <- "htest"
  test
}

check_testable <- function(fit, arg) {
  refuse <- function(what) {
    abort("unsupported", "j_test() does not support ", what, ", which `", arg, "` has.")
  }
  if (inherits(fit, "fplm_ensemble")) {
    abort("unsupported", "j_test() does not support ensembles, and `", arg, "` is one.")
  }
  fit <- check_fit(fit, arg)
  if (inherits(fit, "fplm_learned")) {
    refuse("a learned semi-metric")
  }
  if (fit$options$ar_order > 0L) {
    refuse("`ar_order` above 0")
  }
  if (fit$semimetric$semimetric$kind == "pls") {
    refuse("the semi-metric \"pls\"")
  }
  fit
}

check_same_responses <- function(fit, rival) {
  if (length(fit$y) != length(rival$y)) {
    abort(
      "length", "`fit` has ", count_of(length(fit$y), "sample"), ", but `rival` has ",
      length(rival$y), ". They must be fitted to the same responses."
    )
  }
  if (fit$transform != rival$transform) {
    abort(
      "response", "`fit` and `rival` must have the same `transform`, not \"", fit$transform,
      "\" and \"", rival$transform, "\"."
    )
  }
  differ <- which(fit$y != rival$y)
  if (length(differ) > 0L) {
    abort(
      "response", "`fit` and `rival` must be fitted to the same responses in the same order, but ",
      "these differ in ", name_some("row", fit$rows[differ]), "."
    )
  }
}

check_not_nested <- function(fit, rival) {
  smoother_of <- function(fit) {
    own <- sole_member(fit)
    space <- own$locator$positions %||% own$locator$view$derived$semimetric
    list(own[c("smoother", "kernel")], fit$semimetric, space)
  }
  if (rival$options$smoother != "none" && !identical(smoother_of(fit), smoother_of(rival))) {
    return(invisible())
  }
  design <- centre_design(rival$linear, rival$linear$design)
  beyond <- qr.resid(qr(cbind(1, centre_design(fit$linear, fit$linear$design))), design)
  is_spanned <- colSums(beyond^2) <= 1e-12 * colSums(design^2)
  if (all(is_spanned | rival$linear$term %in% shared_terms(rival$linear, fit$linear))) {
    abort(
      "nested", "`rival` is nested in `fit`: it has no predictor or smoother that `fit` lacks. ",
      "Swap them, or compare their log_marginal_likelihood()."
    )
  }
}

# The terms of `linear` of which `other` has the same curves and at least as many components. Their
# scores need not be equal, as fpcr() weighs the ends of the grid differently.
shared_terms <- function(linear, other) {
  holds <- function(larger, basis) {
    identical(larger$centre, basis$centre) && ncol(larger$functions) >= ncol(basis$functions)
  }
  names(Filter(function(basis) any(vapply(other$bases, holds, NA, basis)), linear$bases))
}
