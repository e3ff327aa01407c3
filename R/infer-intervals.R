# Confidence intervals: for covariates, for beta(t) and for the regression function.

#' Confidence intervals and bands
#'
#' Intervals for the coefficients of the covariates, and a band for \eqn{\beta(t)}{beta(t)}. They
#' allow for the choice of semi-metric and components, and for what the smoother misses.
#' [fplm_inference] says how, and what each of them covers. A message says when
#' \eqn{\beta}{beta} is not identified.
#'
#' An ensemble has only intervals for [the effects of its covariates][summary.fplm_ensemble].
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()].
#' @param parm The names or positions of the coefficients wanted. By default, all of `term`.
#' @param level The confidence level.
#' @param term The name of a `linear()` term or `"covariates"`, as for [coef()][coef.fplm_bayes]. By
#'   default the first `linear()` term, or the covariates if `parm` names only covariates.
#' @param ... Must be empty.
#' @param simultaneous Whether the band holds the whole of \eqn{\beta(t)}{beta(t)} at once.
#'   Intervals for covariates are then Bonferroni's.
#' @return `confint()` gives a matrix of lower and upper limits. `vcov()` gives the covariance of
#'   the debiased estimates, or the posterior covariance of \eqn{\beta(t)}{beta(t)}. Each has a row
#'   for each value of `coef(object, term)`: a grid point or a covariate.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x, tecator$y$Fat, covariates = tecator$y["Water"], semimetric = "deriv2")
#' confint(fit, "Water")
#' vcov(fit, term = "covariates")
#' head(confint(fpcr(x, tecator$y$Fat), level = 0.9, simultaneous = TRUE))
#' @export
confint.fplm_bayes <- function(object, parm = NULL, level = 0.95, term = NULL, ...,
                               simultaneous = FALSE) {
  check_dots_empty(...)
  fit <- check_fit(object)
  level <- check_level(level)
  simultaneous <- check_flag(simultaneous)
  if (is.null(term) && is.character(parm) && all(parm %in% covariate_names(fit$linear))) {
    term <- "covariates"
  }
  term <- check_term(term, fit$linear)
  labels <- rownames(coefficient_map(fit$linear, term))
  wanted <- wanted_coefficients(parm, labels)
  table <- if (is_curve_term(term, fit$linear)) {
    beta_table(fit, term, level, simultaneous)
  } else {
    covariate_table(fit, 1 - (1 - level) / if (simultaneous) max(1L, length(wanted)) else 1L)
  }
  report_notes(fit, term)
  limit_matrix(table, labels, level)[wanted, , drop = FALSE]
}

#' @export
confint.fplm_ensemble <- function(object, parm = NULL, level = 0.95, ...) {
  check_dots_empty(...)
  fit <- check_ensemble(object)
  level <- check_level(level)
  effects <- covariate_effects(fit, level) %||% coef.fplm_ensemble(fit)
  wanted <- wanted_coefficients(parm, effects$term)
  limit_matrix(effects, effects$term, level)[wanted, , drop = FALSE]
}

#' @rdname confint.fplm_bayes
#' @export
vcov.fplm_bayes <- function(object, term = NULL, ...) {
  check_dots_empty(...)
  fit <- check_fit(object)
  term <- check_term(term, fit$linear)
  labels <- rownames(coefficient_map(fit$linear, term))
  covariance <- if (is_curve_term(term, fit$linear)) {
    check_memory(24 * length(labels)^2, "The covariance of beta(t)")
    band <- beta_band(fit, term, 0.95, FALSE)
    band$functions %*% tcrossprod(band$covariance, band$functions)
  } else {
    debiased_covariates(fit)$covariance
  }
  report_notes(fit, term)
  array((covariance + t(covariance)) / 2, dim(covariance), list(labels, labels))
}

wanted_coefficients <- function(parm, labels) {
  resolve_index(parm %||% seq_along(labels), length(labels), labels, "parm", "coefficients")
}

limit_matrix <- function(table, labels, level) {
  tails <- paste(signif(50 * c(1 - level, 1 + level), 7L), "%")
  matrix(c(table$lower, table$upper), ncol = 2L, dimnames = list(labels, tails))
}

report_notes <- function(fit, term = character()) {
  unidentified <- identification_note(fit, intersect(term, names(fit$linear$bases)))
  if (!is.null(unidentified)) {
    inform("not_identified", unidentified)
  }
  if (!is.null(old_fit_note(fit))) {
    inform("old_format", old_fit_note(fit))
  }
  if (!is.null(completion_note(fit))) {
    inform("completed", completion_note(fit))
  }
}

# Covariates ---------------------------------------------------------------------------------------

# Their debiased `estimates`, `covariance` and `degrees` of freedom, and for each of the `sets` of
# columns the Wald test's `statistics` and `test_degrees`.
debiased_covariates <- function(fit, response = fit$y, sets = list(),
                                threads = fit$options$threads) {
  if (!inherits(fit, "fplm_ensemble") && length(c(covariate_names(fit$linear), sets)) == 0L) {
    return(list(estimates = numeric(), covariance = matrix(0, 0L, 0L), degrees = numeric()))
  }
  call_core(
    "covariate_effects",
    model = mixed_model(fit, response = response),
    sets = lapply(unname(sets), function(columns) list(columns = columns)), threads = threads
  )
}

covariate_table <- function(fit, level) {
  estimate <- fit$linear$coefficients[is.na(fit$linear$term)]
  table <- covariate_intervals(estimate, debiased_covariates(fit), level)
  `row.names<-`(table, make.unique(as.character(covariate_names(fit$linear))))
}

# For the fit's own `estimate` of each covariate's effect, from the `debiased` ones.
covariate_intervals <- function(estimate, debiased, level) {
  centre <- debiased$estimates
  se <- sqrt(diag(debiased$covariance))
  margin <- stats::qt((1 + level) / 2, debiased$degrees) * se
  data.frame(
    estimate, se,
    lower = pmin(centre - margin, estimate), upper = pmax(centre + margin, estimate),
    debiased = centre, p_value = 2 * stats::pt(-abs(centre / se), debiased$degrees)
  )
}

# Effects of an ensemble's covariates --------------------------------------------------------------

# What each column of the covariates does to an ensemble's predictions, at fixed curves: the average
# marginal effect over some training samples.

# A data frame with each `term`, its mean `effect` with the columns of covariate_intervals(), and
# its quantiles among the samples, `q10` and `q90`. For classes the effect is on the probability of
# the `class` that it moves most. NULL if there are no covariates, or the fit kept no training data.
covariate_effects <- function(fit, level = 0.95) {
  if (!has_effects(fit)) {
    return(NULL)
  }
  effects <- marginal_effects(fit)
  intervals_for <- function(response) {
    unknown <- list(estimates = NA_real_, covariance = matrix(NA_real_), degrees = NA_real_)
    debiased <- if (is_censored_fit(fit)) unknown else debiased_covariates(fit, response)
    covariate_intervals(effects$effect, debiased, level)
  }
  first <- if (is.null(fit$levels)) fit$observed else fit$observed == effects$class[1L]
  intervals <- intervals_for(first)
  for (class in unique(effects$class)[-1L]) {
    is_own <- effects$class == class
    intervals[is_own, ] <- intervals_for(fit$observed == class)[is_own, ]
  }
  data.frame(effects[1:2], intervals[c("lower", "upper", "debiased", "p_value")], effects[-(1:2)])
}

marginal_effects <- function(fit, threads = fit$options$threads, most = 100L) {
  data <- without_points(training_data(fit, "to see the effects of its covariates"))
  design <- data$covariates
  data <- dataset_rows(data, order_by_response(data)[spread_over(count_rows(data), most)])
  predict_with <- function(covariates) {
    units <- as_new_units(replace(data, "covariates", list(covariates)))
    wanted <- if (is.null(fit$levels)) list(mean = NULL) else list()
    forecast <- forecast_units(fit, units, threads, wanted, check_novelty = FALSE)
    forecast$mean %||% forecast$centre
  }
  do.call(rbind, lapply(seq_len(ncol(design)), function(column) {
    ends <- contrast_ends(data$covariates, design, column)
    changes <- (predict_with(ends$upper) - predict_with(ends$lower)) / ends$step
    moved <- which.max(abs(colMeans(changes)) + 1e-9 * seq_len(ncol(changes)))
    spread <- stats::quantile(changes[, moved], c(0.1, 0.9), names = FALSE)
    effect <- data.frame(
      term = colnames(design)[column], effect = mean(changes[, moved]), q10 = spread[1L],
      q90 = spread[2L], step = ends$step
    )
    effect$class <- fit$levels[moved]
    effect
  }))
}

has_effects <- function(fit) {
  length(fit$blueprint$coding$kept) > 0L && !is.null(fit$training)
}

# The `covariates` with one column at its `lower` and `upper` value, which are a `step` apart. An
# indicator goes from the reference level to its own, and a number by its standard deviation.
contrast_ends <- function(covariates, design, column) {
  is_indicator <- colSums(design != 0 & design != 1) == 0
  lower <- upper <- covariates
  if (is_indicator[column]) {
    # The other levels of its factor are the indicators that never occur with it.
    same_factor <- is_indicator & c(crossprod(design[, column], design)) == 0
    lower[, same_factor] <- upper[, same_factor] <- 0
    lower[, column] <- 0
    upper[, column] <- 1
    return(list(lower = lower, upper = upper, step = 1))
  }
  step <- stats::sd(design[, column])
  lower[, column] <- lower[, column] - step / 2
  upper[, column] <- upper[, column] + step / 2
  list(lower = lower, upper = upper, step = step)
}

# beta(t) ------------------------------------------------------------------------------------------

# The `lower` and `upper` limits, and the `covariance` of the coefficients of the `functions`. All
# are NA for curves that have no components, or an old fit that kept none.
beta_band <- function(fit, term, level, simultaneous) {
  spaces <- curve_spaces(fit)
  own <- score_space_of(spaces, term)
  if (is.null(own)) {
    unknown <- rep(NA_real_, length(fit$linear$bases[[term]]$argvals))
    return(list(lower = unknown, upper = unknown, functions = matrix(unknown), covariance = 1))
  }
  unadjusted <- c(term, if (can_absorb(fit, term)) fit$blueprint$smooth)
  adjusted <- Filter(function(space) !space$block %in% unadjusted, spaces)
  functions <- own$basis$functions
  c(list(functions = functions), call_core(
    "beta_band",
    model = mixed_model(fit, c(list(own), adjusted)), functions = functions, level = level,
    simultaneous = simultaneous, threads = fit$options$threads
  ))
}

# The fit's `estimate` at each grid point, with its `se`, `lower` and `upper`.
beta_table <- function(fit, term, level, simultaneous = FALSE) {
  estimate <- c(coefficient_map(fit$linear, term) %*% fit$linear$coefficients)
  band <- beta_band(fit, term, level, simultaneous)
  data.frame(
    estimate,
    se = sqrt(pmax(0, rowSums(band$functions %*% band$covariance * band$functions))),
    lower = pmin(band$lower, estimate), upper = pmax(band$upper, estimate)
  )
}

# The regression function --------------------------------------------------------------------------

# Its limits on the model's scale, in two columns: at the `units`, or else at the training rows.
# The relative `scale` of each one's errors widens them.
regression_limits <- function(fit, units, level, scale, threads, distances = NULL) {
  if (inherits(fit, c("fplm_ensemble", "fplm_learned"))) {
    abort(
      "unsupported", "`interval = \"confidence\"` needs a fit from fplm_bayes() or fpcr(). An ",
      "ensemble has \"prediction\" and \"conformal\" intervals."
    )
  }
  covariates <- training_data(fit, "for a confidence interval")$covariates
  spaces <- curve_spaces(fit)
  estimate <- function(covariates, points) {
    found <- call_core(
      "mean_estimates",
      model = mixed_model(fit), new = list(covariates = covariates, spaces = points),
      threads = threads
    )
    list(centre = found$estimates, margin = stats::qt((1 + level) / 2, found$degrees) * found$se)
  }
  found <- if (is.null(units)) {
    estimate(covariates, spaces)
  } else if (any(units$usable)) {
    distances <- usable_distances(distances, fit, units$usable)
    size <- if (is.null(distances)) chunk_size(fit) else Inf
    in_chunks(units, size, shows_progress(fit), function(data, progress) {
      if (!all(names(data$points) %in% irregular_blocks(fit$blueprint))) {
        abort("unsupported", "A confidence interval needs curves as whole as the training ones.")
      }
      estimate(data$covariates, locate_in_spaces(spaces, data, fit, threads, distances))
    })
  } else {
    list(centre = NA, margin = NA)
  }
  found$centre + outer(found$margin * scale, c(-1, 1))
}
