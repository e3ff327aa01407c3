# Tests: of a fit's terms, and of one fit against another.

#' Test the terms of a fit, or compare two fits
#'
#' `anova(fit)` asks whether each covariate matters, whether the curves matter at all, and whether
#' their effect is more than linear. The tests rest on [a model][fplm_inference] that makes no
#' choices, so they do not depend on the fit's semi-metric, components or smoother.
#'
#' @section One fit:
#' * **A covariate** gets a Wald test of its debiased estimates, given all the other terms. A
#'   factor's levels are tested together. Beside an interaction, it is tested where the other
#'   variable is zero or at its first level.
#' * **`curves`** tests that the response is linear in the covariates, and unrelated to the curves.
#' * **`nonlinear`** tests that it is linear in the covariates and in all the curves.
#'
#' The last two take the score statistic of each variance component as a z-score, and keep the
#' largest. A wild bootstrap, which allows unequal variances, repeats that search. Its p-value is at
#' least `1 / (n_boot + 1)`. It is `NA`, with a message, if the null model leaves nothing to test.
#'
#' @section Two fits:
#' Each row tests whether its fit adds anything to the other. A fit that is nested in the other
#' comes first, and has no test. Fits that differ only by some covariates get the Wald test of
#' those, and all others get the [J test][j_test].
#'
#' @param object A fit from [fplm_bayes()] or [fpcr()]. Without a second fit, it may also be an
#'   ensemble for a number, or have several responses.
#' @param ... One more fit to the same responses, or nothing.
#' @inheritParams j_test
#' @return A data frame of class `anova`, whose last column is the p-value.
#' * For one fit it has the columns `Df`, `Den Df` and `Statistic`, which is F for a covariate.
#'   Several responses give a list of these tables.
#' * For two it has `Log evidence` (`NA` if they left out different groups), `RMSE` and `Statistic`.
#' @examples
#' meat <- list(df = tecator$y, absorp = tecator$absorp.fdata)
#' fit <- fplm_bayes(Fat ~ absorp + Protein, meat)
#' anova(fit, seed = 1)
#' anova(fpcr(Fat ~ absorp + Protein, meat), fit, n_boot = 199, seed = 1)
#' @importFrom stats anova
#' @export
anova.fplm_bayes <- function(object, ..., n_boot = 999, seed = NULL,
                             threads = getOption("mc.cores", 2L)) {
  bootstrap <- bootstrap_options(n_boot, seed, threads)
  if (...length() == 0L) {
    return(test_terms(check_any_fit(object), bootstrap))
  }
  if (...length() > 1L || !is.object(..1)) {
    abort("argument", "anova() takes one fit or two, and `n_boot`, `seed` and `threads` by name.")
  }
  labels <- vapply(as.list(substitute(list(object, ...)))[-1L], describe_argument, "")
  compare_fits(list(check_single(object, "object"), check_single(..1, "...")), labels, bootstrap)
}

#' @export
anova.fplm_ensemble <- anova.fplm_bayes

#' @export
anova.fplm_multi <- function(object, ...) {
  if (any(vapply(list(...), is.object, NA))) {
    abort_several(object, "object")
  }
  for_each_response(object, stats::anova, ...)
}

#' @importFrom stats logLik
#' @export
logLik.fplm_bayes <- function(object, ...) {
  abort(
    "unsupported", "The fit has no log likelihood for AIC() or BIC(), as its errors are ",
    "cross-validated and its parameters integrated out. Compare fits of fplm_bayes() and fpcr() ",
    "by log_marginal_likelihood() or anova(), and any fits by fplm_compare()."
  )
}

#' @export
logLik.fplm_ensemble <- logLik.fplm_bayes

#' @export
logLik.fplm_multi <- logLik.fplm_bayes

bootstrap_options <- function(n_boot, seed, threads) {
  list(
    replicates = check_count(n_boot, min = 19L, max = 1e6), seed = check_seed(seed),
    threads = check_threads(threads)
  )
}

call_bootstrap <- function(routine, fit, bootstrap, ...) {
  call_core(
    routine, ...,
    replicates = bootstrap$replicates, seed = draw_seed(bootstrap$seed),
    threads = bootstrap$threads, progress = shows_progress(fit)
  )
}

new_anova <- function(table, labels, fit, ...) {
  names(table)[ncol(table)] <- "Pr(>Statistic)"
  scale <- if (fit$transform != "none") paste0(fit$transform, " ")
  heading <- c(paste0("Response: ", scale, response_name(fit)), strwrap(c(...)), "")
  structure(table, row.names = labels, heading = heading, class = c("anova", "data.frame"))
}

# The terms of one fit -----------------------------------------------------------------------------

test_terms <- function(fit, bootstrap) {
  if (!is.null(fit$levels)) {
    abort("unsupported", "anova() does not support classes. See fplm_cv() and summary().")
  }
  model <- mixed_model(fit)
  terms <- covariate_terms(fit$blueprint$coding)
  sets <- split(seq_along(terms), factor(terms, unique(terms)))
  scores <- vapply(c(curves = FALSE, nonlinear = TRUE), function(linear) {
    unlist(call_bootstrap("score_test", fit, bootstrap, model = model, linear = linear))
  }, c(statistic = 0, p_value = 0))
  if (anyNA(scores)) {
    scores[is.na(scores)] <- NA
    inform(
      "untestable", "There is no p-value for ", toString(colnames(scores)[is.na(scores[1L, ])]),
      ": the null model leaves no error, or too few degrees of freedom."
    )
  }
  report_notes(fit)
  table <- rbind(
    if (length(sets) > 0L) wald_tests(fit, sets, bootstrap$threads),
    data.frame(df = NA_integer_, degrees = NA_real_, t(scores))
  )
  names(table)[1:3] <- c("Df", "Den Df", "Statistic")
  labels <- rev(make.unique(rev(c(names(sets), colnames(scores)))))
  new_anova(
    table, labels, fit, if (length(sets) > 0L) "Covariates: F tests of the debiased estimates",
    paste(
      "Curves: the largest z-score of a variance component, against",
      count_of(bootstrap$replicates, "bootstrap replicate")
    )
  )
}

wald_tests <- function(fit, sets, threads) {
  found <- debiased_covariates(fit, sets = sets, threads = threads)
  df <- lengths(sets, use.names = FALSE)
  data.frame(
    df,
    degrees = found$test_degrees, statistic = found$statistics,
    p_value = stats::pf(found$statistics, df, found$test_degrees, lower.tail = FALSE)
  )
}

# Two fits -----------------------------------------------------------------------------------------

compare_fits <- function(fits, labels, bootstrap) {
  check_same_responses(fits[[1L]], fits[[2L]], c("object", "..."))
  models <- lapply(fits, candidate_model, bootstrap$threads)
  is_within <- c(is_nested(models[[1L]], models[[2L]]), is_nested(models[[2L]], models[[1L]]))
  if (all(is_within)) {
    abort("nested", "The two fits are of the same model, so there is nothing to test.")
  }
  order <- order(!is_within)
  tests <- lapply(order, function(k) {
    added <- added_covariates(models[[3L - k]], models[[k]])
    if (is_within[k]) {
      list(statistic = NA_real_, p_value = NA_real_)
    } else if (length(added) > 0L) {
      report_notes(fits[[k]])
      c(wald_tests(fits[[k]], list(added), bootstrap$threads), method = "F test of its covariates")
    } else {
      Map(check_testable, fits, c("object", "..."), "anova() of two fits")
      found <- run_j_test(fits[c(3L - k, k)], models[c(3L - k, k)], bootstrap)
      c(found, method = paste("J test with", count_of(bootstrap$replicates, "replicate")))
    }
  })
  fits <- fits[order]
  is_comparable <- identical(fits[[1L]]$nesting$holdout, fits[[2L]]$nesting$holdout)
  table <- data.frame(
    `Log evidence` = if (is_comparable) vapply(fits, log_marginal_likelihood, 0) else NA_real_,
    RMSE = vapply(fits, stats::sigma, 0), Statistic = vapply(tests, `[[`, 0, "statistic"),
    p_value = vapply(tests, `[[`, 0, "p_value"),
    check.names = FALSE
  )
  new_anova(
    table, 1:2, fits[[1L]], paste0("Model ", 1:2, ": ", labels[order]),
    paste("Whether each adds to the other:", tests[[2L]]$method)
  )
}

# What a fit chose among: its linear part with the `widths` of its designs, and the `geometries` of
# its `smoother`, which is NULL if it has none.
candidate_model <- function(fit, threads) {
  if (is.null(fit$training)) {
    return(chosen_model(fit, threads))
  }
  options <- replace(fit$options, "threads", threads)
  data <- training_data(fit, "to test it")
  plan <- suppressMessages(train_plan(data, options, fit$transform), "fplm_message")
  model_of(fit, plan$linear, lapply(plan$semimetrics, geometry))
}

chosen_model <- function(fit, threads) {
  linear <- c(fit$linear, widths = ncol(fit$linear$design))
  model_of(fit, linear, list(locator_geometry(sole_member(fit)$locator, threads)))
}

model_of <- function(fit, linear, geometries) {
  smoother <- if (fit$options$smoother != "none") fit$options[c("smoother", "kernel")]
  own <- list(geometries = geometries, smoother = smoother, options = fit$options)
  c(linear[c("bases", "design", "term", "widths")], own)
}

# Whether the model `small` has no smoother and no column that `large` lacks, of those `counted`.
is_nested <- function(small, large, counted = TRUE) {
  is_shared <- function(geometry) any(vapply(large$geometries, identical, NA, geometry))
  is_smoothed_alike <- identical(small$smoother, large$smoother) &&
    all(vapply(small$geometries, is_shared, NA))
  is_held <- is_spanned(small, large) | small$term %in% shared_terms(small, large)
  (is.null(small$smoother) || is_smoothed_alike) && all(is_held[counted])
}

is_spanned <- function(small, large) {
  design <- centre_design(small, small$design)
  beyond <- qr.resid(qr(cbind(1, centre_design(large, large$design))), design)
  colSums(beyond^2) <= 1e-12 * colSums(design^2)
}

# The terms of `linear` of which `other` has the same curves and at least as many components. Their
# scores need not be equal, as fpcr() weighs the ends of the grid differently.
shared_terms <- function(linear, other) {
  holds <- function(larger, basis) {
    identical(larger$centre, basis$centre) && ncol(larger$functions) >= ncol(basis$functions)
  }
  names(Filter(function(basis) any(vapply(other$bases, holds, NA, basis)), linear$bases))
}

# The covariates of `large`, if they are all that it adds to `small` and it has those of `small`.
added_covariates <- function(small, large) {
  is_covariate <- is.na(large$term)
  is_added <- !is_spanned(large, small)[is_covariate]
  is_only_change <- is_nested(small, large) && is_nested(large, small, !is_covariate) &&
    sum(!is_added) == sum(is.na(small$term))
  if (is_only_change) which(is_added)
}

# The J test ---------------------------------------------------------------------------------------

#' Test one fit against another that it does not nest
#'
#' Davidson and MacKinnon's J test. If `fit` is the right model, the fitted values of `rival` can
#' add nothing to it. So they join its linear part, and a positive coefficient speaks against it.
#' Run the test both ways: either model may be rejected, or both, or neither.
#'
#' The null hypothesis is the whole model that `fit` chose from: its widest linear part, plus any
#' smooth function on its semi-metrics. It is fitted as [a mixed model][fplm_inference], so a rival
#' gains nothing from the bias of one bandwidth. The statistic is the coefficient of the rival's
#' leave-one-out fitted values, over its sandwich standard error.
#'
#' Those values depend on the responses, so the p-value comes from a bootstrap. Each replicate draws
#' a regression function from the null's posterior, and gives its residuals random signs, which
#' allows unequal variances. For the data and for each replicate, the rival chooses its semi-metric,
#' bandwidth and components afresh, by leave-one-out error on a grid. After 63 replicates, it
#' chooses among the semi-metrics and bandwidths that have won so far.
#'
#' A large p-value is no proof that `fit` is right.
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
  fits <- list(check_testable(fit, "fit"), check_testable(rival, "rival"))
  check_same_responses(fits[[1L]], fits[[2L]], c("fit", "rival"))
  bootstrap <- bootstrap_options(n_boot, seed, threads)
  models <- lapply(fits, candidate_model, bootstrap$threads)
  chosen <- lapply(fits, chosen_model, bootstrap$threads)
  if (is_nested(models[[2L]], models[[1L]]) && is_nested(chosen[[2L]], chosen[[1L]])) {
    abort(
      "nested", "`rival` is nested in `fit`: it has no predictor or smoother that `fit` lacks. ",
      "Swap them, or compare their log_marginal_likelihood()."
    )
  }
  result <- run_j_test(fits, models, bootstrap)
  test <- list(
    statistic = c(J = result$statistic), parameter = c(n_boot = bootstrap$replicates),
    p.value = result$p_value,
    estimate = c(`weight of the rival` = result$coefficient),
    null.value = c(`weight of the rival` = 0), alternative = "greater",
    method = "Davidson-MacKinnon J test, by wild bootstrap",
    data.name = paste(labels, collapse = " against ")
  )
  class(test) <- "htest"
  test
}

# Of the first of the `fits` against the second, with the `models` that they chose from.
run_j_test <- function(fits, models, bootstrap) {
  null <- models[[1L]]
  spaces <- c(
    lapply(intersect(names(null$bases), null$term), function(term) {
      list(kind = "linear_scores", points = null$design[, null$term %in% term, drop = FALSE])
    }),
    if (!is.null(null$smoother)) lapply(null$geometries, distance_space)
  )
  nesting <- pool_nestings(fits[[1L]]$nesting, fits[[2L]]$nesting)
  result <- call_bootstrap(
    "j_test", fits[[1L]], bootstrap,
    model = mixed_model(fits[[1L]], spaces, covariates = null$design, nesting = nesting),
    n_covariates = sum(is.na(null$term)), rival = models[[2L]]
  )
  if (is.na(result$statistic)) {
    abort(
      "nested", "The J test is undefined: `fit` has no residual error, or the fitted values of ",
      "`rival` lie within its linear part."
    )
  }
  report_notes(Find(function(fit) is.null(fit$training), fits) %||% fits[[1L]])
  result
}

check_single <- function(fit, arg, caller = "anova() of two fits") {
  if (inherits(fit, "fplm_ensemble")) {
    abort("unsupported", caller, " does not support ensembles, and `", arg, "` is one.")
  }
  fit <- check_fit(fit, arg)
  if (inherits(fit, "fplm_learned")) {
    abort("unsupported", caller, " does not support a learned semi-metric, which `", arg, "` has.")
  }
  fit
}

check_testable <- function(fit, arg, caller = "j_test()") {
  refuse <- function(what) {
    abort("unsupported", caller, " does not support ", what, ", which `", arg, "` has.")
  }
  fit <- check_single(fit, arg, caller)
  if (fit$options$ar_order > 0L) {
    refuse("`ar_order` above 0")
  }
  if (fit$semimetric$semimetric$kind == "pls") {
    refuse("the semi-metric \"pls\"")
  }
  fit
}

check_same_responses <- function(fit, rival, args) {
  args <- backtick(args)
  if (length(fit$y) != length(rival$y)) {
    abort(
      "length", args[1L], " has ", count_of(length(fit$y), "sample"), ", but ", args[2L], " has ",
      length(rival$y), ". They must be fitted to the same responses."
    )
  }
  if (fit$transform != rival$transform) {
    abort(
      "response", args[1L], " and ", args[2L], " must have the same `transform`, not \"",
      fit$transform, "\" and \"", rival$transform, "\"."
    )
  }
  differ <- which(fit$y != rival$y)
  if (length(differ) > 0L) {
    abort(
      "response", args[1L], " and ", args[2L], " must be fitted to the same responses in the same ",
      "order, but these differ in ", name_some("row", fit$rows[differ]), "."
    )
  }
}
