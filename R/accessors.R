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
#' responses with the same samples left out together.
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
  evidence <- check_fit(fit)$evidence
  if (check_choice(method, c("quadrature", "chib")) == "chib") evidence$chib else max(evidence$lml)
}

#' @rdname log_marginal_likelihood
#' @export
semimetric_table <- function(fit) {
  fit <- check_fit(fit)
  table <- fit$evidence[c("semimetric", "n_components", "lml")]
  if (fit$options$smoother == "none") {
    table$semimetric <- "none"
  }
  table$log_bayes_factor <- table$lml - max(table$lml)
  table$probability <- exp(table$log_bayes_factor) / sum(exp(table$log_bayes_factor))
  list2DF(lapply(table, `[`, order(-table$lml)))
}
