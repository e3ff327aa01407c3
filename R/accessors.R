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

#' The evidence for a model
#'
#' The marginal likelihood is computed in two ways that check each other. Models are chosen by
#' quadrature, which has no Monte Carlo error. Values can be compared between fits to the same
#' responses with the same units left out together.
#'
#' @param fit A fit from [fplm_bayes()] or [fpcr()].
#' @param method `"quadrature"` integrates the posterior on a grid. `"chib"` uses Chib's identity
#'   with a kernel estimate of the posterior density from the draws.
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
  table <- check_fit(fit)$evidence[c("semimetric", "n_components", "lml")]
  if (fit$options$smoother == "none") {
    table$semimetric <- "none"
  }
  table$log_bayes_factor <- table$lml - max(table$lml)
  table$probability <- exp(table$log_bayes_factor) / sum(exp(table$log_bayes_factor))
  list2DF(lapply(table, `[`, order(-table$lml)))
}

#' Coefficients, fitted values and residuals
#'
#' Fitted values and residuals are leave-one-out: each unit is predicted without itself, its twins
#' or its group. So the residuals show the size of the errors to expect on new curves.
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()]. All but `coef()` also take an ensemble.
#' @param term The name of a `linear()` term, by default the first, or `"covariates"`.
#' @param ... Ignored.
#' @return `coef()` gives \eqn{\beta(t)}{beta(t)} as a numeric vector named by the grid points, or
#'   the named coefficients of the covariates. With preprocessing, \eqn{\beta}{beta} applies to the
#'   preprocessed curves. `fitted()` and `residuals()` give a value for each training unit, and
#'   `nobs()` their number.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x, tecator$y$Fat, covariates = tecator$y["Water"], semimetric = "deriv2")
#' head(coef(fit))
#' coef(fit, term = "covariates")
#' sd(residuals(fit))
#' @export
coef.fplm_bayes <- function(object, term = NULL, ...) {
  linear <- check_fit(object)$linear
  map <- coefficient_map(linear, term)
  stats::setNames(drop(map %*% linear$coefficients), rownames(map))
}

# The matrix that turns the design's coefficients into those of one term, with its rows named.
coefficient_map <- function(linear, term) {
  terms <- c(names(linear$bases), "covariates")
  term <- if (is.null(term)) terms[1L] else check_choice(term, terms)
  basis <- linear$bases[[term]]
  columns <- which(linear$term %in% if (is.null(basis)) NA else term)
  labels <- if (is.null(basis)) colnames(linear$design)[columns] else signif(basis$argvals, 7L)
  map <- matrix(0, length(labels), length(linear$term), dimnames = list(labels, NULL))
  map[, columns] <- if (is.null(basis)) diag(length(columns)) else basis$functions
  map
}

#' @rdname coef.fplm_bayes
#' @export
fitted.fplm_bayes <- function(object, ...) {
  fit <- check_any_fit(object)
  by_training_row(held_out_values(fit), fit)
}

#' @export
fitted.fplm_ensemble <- fitted.fplm_bayes

#' @rdname coef.fplm_bayes
#' @export
residuals.fplm_bayes <- function(object, ...) {
  fit <- check_any_fit(object)
  by_training_row(held_out_errors(fit), fit)
}

#' @export
residuals.fplm_ensemble <- residuals.fplm_bayes

#' @rdname coef.fplm_bayes
#' @importFrom stats nobs
#' @export
nobs.fplm_bayes <- function(object, ...) {
  length(check_any_fit(object)$y)
}

#' @export
nobs.fplm_ensemble <- nobs.fplm_bayes
