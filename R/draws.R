#' The draws, for posterior and coda
#'
#' These methods hand the draws to the posterior and coda packages, chain by chain, and through
#' them to bayesplot. posterior's `as_draws_df()`, `as_draws_matrix()`, `summarise_draws()` and the
#' like take a fit directly too.
#'
#' Their effective sample sizes and R-hats differ slightly from those of
#' [summary()][summary.fplm_bayes], which are computed on the sampler's log or logit scale.
#'
#' @param x A fit from [fplm_bayes()] or [fpcr()], or a member of an ensemble. The ensemble itself
#'   has no joint draws.
#' @param ... Ignored.
#' @return A `draws_array` or an `mcmc.list`, with a variable for each name in [bandwidths()].
#' @examplesIf requireNamespace("posterior") && requireNamespace("coda")
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' posterior::summarise_draws(fit)
#' coda::gelman.diag(coda::as.mcmc.list(fit))
#' @name fplm_draws
NULL

#' @rdname fplm_draws
#' @method as_draws fplm_bayes
#' @exportS3Method posterior::as_draws fplm_bayes
as_draws.fplm_bayes <- function(x, ...) { # nolint: object_name_linter.
  draws <- as.matrix(x)
  options <- check_fit(x)$options
  shape <- c(options$n_iter, options$chains, ncol(draws))
  posterior::as_draws_array(array(draws, shape, list(NULL, NULL, colnames(draws))))
}

#' @rdname fplm_draws
#' @method as.mcmc.list fplm_bayes
#' @exportS3Method coda::as.mcmc.list fplm_bayes
as.mcmc.list.fplm_bayes <- function(x, ...) { # nolint: object_name_linter.
  draws <- as.matrix(x)
  options <- check_fit(x)$options
  chains <- split.data.frame(draws, rep(seq_len(options$chains), each = options$n_iter))
  coda::mcmc.list(lapply(unname(chains), coda::mcmc, start = options$burn_in + 1))
}

#' @method as_draws fplm_ensemble
#' @exportS3Method posterior::as_draws fplm_ensemble
as_draws.fplm_ensemble <- as_draws.fplm_bayes # nolint: object_name_linter.

#' @method as.mcmc.list fplm_ensemble
#' @exportS3Method coda::as.mcmc.list fplm_ensemble
as.mcmc.list.fplm_ensemble <- as.mcmc.list.fplm_bayes # nolint: object_name_linter.
