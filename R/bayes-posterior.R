# The posterior of the paper's model: its draws, its evidence, and signs of trouble.

#' The bandwidths and their draws
#'
#' @param fit,x A fit from [fplm_bayes()] or [fpcr()].
#' @param ... Ignored.
#' @return `bandwidths()` gives a named vector of the estimates that the model has:
#' * `h`: the smoother's bandwidth, in the semi-metric's units.
#' * `k`: the number of neighbours, for `smoother = "knn"`.
#' * `ridge`: the ratio of noise to signal variance, for `smoother = "gp"`.
#' * `b`, or `tau` and `tau_eps`: the error density's bandwidth, relative to the residuals'
#'   standard deviation.
#' * `h_scale`: the bandwidth of the error scale, for heteroscedastic errors.
#' * `pacf1`, `pacf2`, ...: the partial autocorrelations of autoregressive errors. For order 1,
#'   `pacf1` is the coefficient.
#'
#' `h`, `b` and `tau` are root mean squares of the draws, `h_scale` is their median, and the others
#' are means.
#'
#' `as.matrix()` gives the draws, with a column for each of those names, and the chains one after
#' another.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' bandwidths(fit)
#' head(as.matrix(fit))
#' @export
bandwidths <- function(fit) {
  check_fit(fit)$parameters$estimate
}

#' @rdname bandwidths
#' @export
as.matrix.fplm_bayes <- function(x, ...) {
  check_fit(x)$draws
}

#' @export
as.matrix.fplm_ensemble <- function(x, ...) {
  abort(
    "unsupported", "An ensemble has no joint draws, as its members are fitted apart. For a ",
    "quantity, each member in `fit$fits` has its own. simulate() draws responses."
  )
}

#' The evidence for a model
#'
#' The marginal likelihood is computed in two ways that check each other. Models are chosen by
#' quadrature, which has no Monte Carlo error. Values can be compared between fits to the same
#' responses with the same samples left out together. That includes [fpcr()], whose evidence comes
#' from held-out residuals although its own are not. A smoother with
#' `fplm_control(leverage = FALSE)` compares only with its like.
#'
#' @param fit A fit from [fplm_bayes()] or [fpcr()].
#' @param method `"quadrature"` integrates the posterior on a grid. `"chib"` uses Chib's identity
#'   with a kernel estimate of the posterior density from the draws, and is `NA` for a learned
#'   member of an ensemble.
#' @return `log_marginal_likelihood()` gives one number, for the chosen model.
#'
#' `semimetric_table()` gives a data frame with a row for each semi-metric, best first:
#' * `semimetric`: its label.
#' * `n_components`: the best number of components with it.
#' * `lml`: the log marginal likelihood.
#' * `log_bayes_factor`: `lml` less that of the best, so 0 or negative.
#' * `probability`: the posterior probability, if all rows were equally likely beforehand.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat)
#' log_marginal_likelihood(fit)
#' log_marginal_likelihood(fit, method = "chib")
#' semimetric_table(fit)
#' @export
log_marginal_likelihood <- function(fit, method = c("quadrature", "chib")) {
  evidence <- comparable_evidence(check_fit(fit))
  if (check_choice(method, c("quadrature", "chib")) == "chib") evidence$chib else max(evidence$lml)
}

#' @rdname log_marginal_likelihood
#' @export
semimetric_table <- function(fit) {
  fit <- check_fit(fit)
  table <- comparable_evidence(fit)[c("semimetric", "n_components", "lml")]
  if (fit$options$smoother == "none") {
    table$semimetric <- "none"
  }
  table$log_bayes_factor <- table$lml - max(table$lml)
  table$probability <- exp(table$log_bayes_factor) / sum(exp(table$log_bayes_factor))
  list2DF(lapply(table, `[`, order(-table$lml)))
}

# fpcr() keeps the residuals of lm(), which shrink with every component. Its evidence must come from
# held-out ones, as that of every other fit does.
comparable_evidence <- function(fit) {
  if (fit$options$smoother != "none" || fit$options$control$leverage) {
    return(fit$evidence)
  }
  derived(fit, "evidence", function(fit) {
    options <- fit$options
    options$control$leverage <- TRUE
    # An old fit may have none, and only Chib's estimate needs one.
    options$seed <- draw_seed(options$seed %||% 1)
    width <- ncol(fit$linear$design)
    job <- fit_job(
      fit$y, list(design = fit$linear$design, widths = width),
      list(locator_geometry(sole_member(fit)$locator, options$threads)), fit$nesting, options,
      leverage_correction(fit$nesting, width, options), TRUE
    )
    found <- call_core("fit", jobs = list(job), threads = options$threads)[[1L]]
    replace(fit$evidence, c("lml", "chib"), found[c("lml", "chib")])
  })
}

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

# Diagnostics --------------------------------------------------------------------------------------

# What a user should know about a fit. Each finding is a sentence, or NULL if all is well.

# Gives a new fit its call, and reports what cannot wait for print().
announce_fit <- function(fit, call) {
  fit$call <- call
  trouble <- c(convergence_finding(fit), evidence_finding(fit))
  if (!is.null(trouble)) {
    warn("convergence", trouble[1L])
  }
  collapse <- collapse_finding(fit)
  if (!is.null(collapse)) {
    warn("collapse", collapse)
  }
  advise_on_design(fit)
  shortfall <- rank_finding(fit)
  if (!is.null(shortfall)) {
    inform("process_rank", shortfall)
  }
  plateau <- plateau_finding(fit)
  if (!is.null(plateau)) {
    inform("plateau", plateau)
  }
  fit
}

convergence_finding <- function(fit, largest_rhat = 1.05, smallest_ess = 100) {
  parameters <- fit$parameters
  mixed <- parameters$rhat <= largest_rhat & parameters$ess >= smallest_ess
  poor <- !(mixed %in% TRUE)
  if (any(poor)) {
    paste0(
      "The chains have not converged for ", toString(names(parameters$rhat)[poor]), " (R-hat ",
      toString(sprintf("%.2f", parameters$rhat[poor])), "; effective sample size ",
      toString(round(parameters$ess[poor])), "). Raise `n_iter`."
    )
  }
}

# R-hat cannot see a mode that every chain has missed, but the quadrature can.
evidence_finding <- function(fit, largest_gap = 5) {
  gap <- abs(fit$evidence$chib - max(fit$evidence$lml))
  if (!isTRUE(gap <= largest_gap)) {
    paste0(
      "The two estimates of the log marginal likelihood differ by ", sprintf("%.0f", gap),
      ", so the chains may have missed part of the posterior. Raise `chains` and `n_iter`."
    )
  }
}

# The smoother has become an overall mean, or for "local_linear" an overall plane.
plateau_finding <- function(fit) {
  typical <- as.list(fit$parameters$median)
  is_flat <- switch(fit$options$smoother,
    none = FALSE,
    knn = typical[["k"]] > 0.6 * length(fit$y),
    gp = typical[["ridge"]] > 4,
    typical[["h"]] > 3 * fit$typical_distance
  )
  if (is_flat && fit$options$smoother == "local_linear") {
    "The nonparametric part adds nothing but a linear trend: its bandwidth spans all the curves."
  } else if (is_flat) {
    "The nonparametric part adds nothing: the smoother averages over nearly all the curves."
  }
}

rank_finding <- function(fit) {
  if (isTRUE(fit$rank$unchecked_gain > 0.03)) {
    paste0(
      "The Gaussian process stopped at rank ", fit$rank$used, ", the largest allowed, although ",
      "its last doubling cut the error by ", round(100 * fit$rank$unchecked_gain), "%. The ",
      "reported accuracy holds, but the exact process may predict better."
    )
  }
}

collapse_finding <- function(fit) {
  width <- fit$parameters$median[names(fit$parameters$median) %in% c("b", "tau")]
  if (width < 0.005 && stats::sd(fit$residuals) > 1e-6 * stats::sd(fit$y)) {
    paste(
      "The error density has collapsed onto a few residual values, so do not trust the intervals.",
      "Is the response heavily tied, or are a few values far from the rest?"
    )
  }
}

# The training rows with a `response` far from its fitted value, or a `curve` far from the others.
wild_rows <- function(fit) {
  residuals <- fit$residuals / training_scales(fit)
  deviation <- abs(residuals - stats::median(residuals))
  usual <- max(stats::quantile(deviation, 0.9, names = FALSE), 1e-6 * stats::sd(fit$y))
  # One wild curve takes a component for itself, and sits alone at the end of it.
  scores <- fit$linear$design[, !is.na(fit$linear$term), drop = FALSE]
  offsets <- abs(scores - rep(apply(scores, 2L, stats::median), each = nrow(scores)))
  limits <- 8 * apply(offsets, 2L, stats::quantile, 0.9)
  far_out <- rowSums(offsets > rep(limits, each = nrow(scores))) > 0L
  list(
    response = which(deviation > 5 * usual),
    curve = which(far_out | fit$nearest_distances > reach_of_training(fit))
  )
}

parameter_table <- function(fit, level) {
  draws <- fit$draws
  bounds <- apply(draws, 2L, stats::quantile, c(1 - level, 1 + level) / 2)
  se <- apply(draws, 2L, stats::sd)
  batch_se <- fit$parameters$batch_se
  data.frame(
    mean = colMeans(draws), lower = bounds[1L, ], upper = bounds[2L, ], se = se,
    batch_se = batch_se, sif = nrow(draws) * (batch_se / se)^2,
    fit$parameters[c("ess", "rhat", "acceptance")],
    row.names = colnames(draws)
  )
}
