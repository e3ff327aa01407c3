# The ensemble as users call it, and the members that its arguments make.

#' Fit an ensemble, the most accurate model
#'
#' Fits several models, its *members*, and averages their predictions. By default they are five
#' Gaussian processes that [learn which bands of which derivatives matter][semimetric_learned], and
#' nothing needs tuning. See `vignette("choosing-a-model")`.
#'
#' @section Members:
#' There is a member for each combination of `semimetric`, `preprocess`, `smoother` and
#' `n_components`. The default is `semimetric = "learned"`, with no preprocessing:
#'
#' | `semimetric` | Members | Printed as |
#' |---|---|---|
#' | `"learned"` | [Five][semimetric_learned] Gaussian processes; fewer for many curves | `ard_gp` |
#' | [semimetric_patterns()] | A ridge regression on patterns that move | `ridge` |
#' | `"discriminant"` | Three linear discriminant analyses, for classes | `lda` |
#' | Any other | A fit of [fplm_bayes()] | Its `smoother` |
#'
#' The default [classifier][predict.fplm_classifier] has the first three kinds.
#'
#' Giving `smoother` or `n_components` changes the default `semimetric` to `"l2"`, `"deriv1"` and
#' `"deriv2"`. Members that are fits of [fplm_bayes()] try `"none"` and `"snv"` for `preprocess`.
#' Their smoother is `"gp"` with no linear part or, if the semi-metric is not Euclidean, `"nw"`. Any
#' smoother but `"gp"` has `n_components = "auto"`.
#'
#' A member that finds a new curve far from its training data gets no weight for that curve. A
#' learned member is down-weighted where its relative predictive standard deviation is over 1.5
#' times the smallest.
#'
#' @section Several blocks:
#' Several sets of curves for each sample, each on its own grid, go in a named list or in a formula
#' such as `y ~ nir + raman`. Every member that learns is then fitted to all the blocks together and
#' to each alone, and the weights say how much each matters. From three blocks, one more member sees
#' all but each. `preprocess` treats every block. [summary()][summary.fplm_ensemble] shows what each
#' adds.
#'
#' A new sample may lack a block: leave it out of `newdata`, or give `NA`. It is predicted from as
#' many of its blocks as possible, as the ensemble keeps weights and errors for each block alone and
#' for all but each. A transferred or exported model needs every block, as does a training sample.
#'
#' In a formula, a further plain matrix is a block if it has five columns that are named by grid
#' points, or ten that are unnamed or only numbered. Otherwise it is covariates. A message says
#' which.
#'
#' @section Errors:
#' Intervals come from a kernel density of the held-out residuals, and are wider for unusual curves.
#' Each residual combines the members' held-out predictions, with weights that were found without
#' the sample. It is divided by a scale that grows with the members' uncertainty and disagreement.
#' The density's bandwidth is then cut to about a third, which suits quantiles.
#'
#' `error_bandwidth`, `heteroscedastic` and `ar_order` apply to that density, and not to the
#' members. The error scale varies over the semi-metric of the heaviest member, or over `"pca"` if
#' that is learned.
#'
#' A message, and a line in `print()`, say when those errors cannot be trusted: with fewer than 20
#' samples, or if the rows seem to come in batches that `groups` does not name. The sign of batches
#' is a larger error when a sample's neighbours (up to 20 rows each side) are left out than when as
#' many other rows are. The first 400 samples are checked.
#'
#' @section Mistaken values:
#' Learned members give little weight to a response that the other samples contradict. It is also
#' *set aside* from the error density, so that it does not widen every interval, in two cases:
#'
#' | Held-out errors | Treatment |
#' |---|---|
#' | Two over 3 standard deviations, which would both be within that if swapped | Imputed |
#' | Up to two, or 3%, over 5 standard deviations and 1.5 times any other | Winsorised |
#'
#' Heavy tails stay covered: a winsorised error still counts as the largest, and two values are not
#' taken for swapped if there are so many large errors that chance explains it. `print()` gives the
#' RMSE with and without those rows, and [summary()][summary.fplm_ensemble] says whether the scan or
#' the laboratory is the likelier culprit.
#'
#' @section Beyond the training range:
#' A Gaussian process reverts to the mean beyond its data. So towards each end of the training
#' responses, learned members are blended with a linear model: a ridge regression of the response,
#' in its own units, on their bands. Its intervals allow for errors that grow with the level, and
#' for curvature. Blending starts in the outer tenth of the responses, and is complete 2.5 standard
#' deviations further on. The linear model's share depends on its RMSECV in that half of the
#' samples:
#'
#' | Its RMSECV, against the members' | Far beyond the range, the linear model |
#' |---|---|
#' | Up to 15% larger | Replaces the members |
#' | 15% to 60% larger | Gradually loses weight |
#' | Over 60% larger | Is only averaged in, by inverse variance |
#'
#' Intervals also widen towards an end at which the training responses stop abruptly. The samples
#' may have been selected by their values, which biases any model towards the middle. The added
#' error is up to three times the RMSECV, and less where R-squared is over 0.99. An end near zero or
#' near `bounds` gets none.
#'
#' An extreme prediction for a very unusual curve is pulled towards the training range, and its
#' interval widens to match. The curve must be flagged as [novel][curve_novelty], with a `residual`
#' over a limit that rises from 2 to 6 as the prediction gets more extreme. `predict()` warns of
#' every prediction outside the range.
#'
#' @section Faulty curves:
#' Faulty training scans are named in a warning, and left out of the fit, its reported error and its
#' novelty limits. `fitted()` and `residuals()` still have their rows. With `ar_order` they are only
#' named. `screen` in [fplm_control()] turns this off. There are four signs of a fault:
#' * a value 100 times as far from the median curve as is usual, such as a code for a missing one;
#' * a spike at one grid point, 10 times as sharp as any point of a usual curve;
#' * a curve that is upside down, as transmittance is among absorbance, or flat;
#' * a residual from the other curves' principal components (the root of the Q statistic) that is 20
#'   times the median, or 5 times in a curve 10 times as far out as is usual.
#'
#' A sign does not count if over 30% of the curves show it, if it goes with the response (half of a
#' class, or extreme values, however few), or if `preprocess` removes it.
#'
#' @inheritParams fplm_bayes
#' @param y The response for each curve: a number, [lab_values()] or a `Surv()` time; or for a
#'   [classifier][predict.fplm_classifier] a factor, text or a logical value. Several columns give
#'   [a fit for each][fplm_multi].
#' @param ... Other arguments of [fplm_bayes()]. For the formula method, also those of the default
#'   method.
#' @param semimetric,preprocess,smoother,n_components Vectors or lists of the values to combine. To
#'   chain steps of preprocessing, put them in one inner list: `list(list(first, second))`.
#' @param members Instead of those, a list with a list for each member, holding any of `semimetric`,
#'   `preprocess`, `smoother`, `n_components` and `kernel`. What it leaves out is as in
#'   [fplm_bayes()].
#' @param weights `"accuracy"` weights each member by its mean squared held-out residual to the
#'   power -4, with outliers winsorised. Small samples rank the members only roughly, so the power
#'   falls to -2 between 100 samples and 50. `"stacking"` finds the weights that minimise the
#'   squared held-out residuals. `"marginal"` weights by marginal likelihood, which often leaves a
#'   single member. `"auto"` is `"accuracy"` if a member learns its semi-metric, and otherwise, as
#'   always for classes, `"stacking"`.
#' @param transform As in [fplm_bayes()]. The default is `"auto"` if a member learns its
#'   semi-metric, and otherwise `"none"`.
#' @param case_weights A precision weight for each curve's response, as in [lm()]; see
#'   [lab_values()]. A weight of 0 leaves the row out. With a formula it is looked for in `data`.
#' @param total What [several responses][fplm_multi] must sum to, such as 100.
#' @param n_iter,burn_in,chains As in [fplm_bayes()], but fewer, as only averages are used.
#' @return A list of class `fplm_ensemble`, for [predict()][predict.fplm_bayes], `print()`,
#'   [summary()][summary.fplm_ensemble], `plot()`, `weights()`, `fitted()`, `residuals()`, `nobs()`,
#'   [error_density()], [model.frame()][model.frame.fplm_bayes] and [update()]. It holds the
#'   training curves, once. These fields may be read directly:
#' * `members`: a data frame with each member's `smoother`, `semimetric`, `preprocess`,
#'   `n_components`, log marginal likelihood `lml`, held-out `rmse` and `weight`. The `smoother` is
#'   as printed, except that `ard_gp` is `"gp"`. With several blocks, `block` names those that it
#'   sees, and is `NA` for all.
#' * `fits`: the fit of each member, or `NULL` for one that is never used.
#' * `call`, `formula`, `transform` and `format_version`, as for [fplm_bayes()].
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' ensemble <- fplm_ensemble(x[1:160], fat[1:160])
#' ensemble
#' plot(ensemble)
#' sqrt(mean((predict(ensemble, x[161:215]) - fat[161:215])^2))
#' @export
fplm_ensemble <- function(x, ...) {
  UseMethod("fplm_ensemble")
}

#' @rdname fplm_ensemble
#' @export
fplm_ensemble.default <- function(x, y, z = NULL, covariates = NULL, groups = NULL, ...,
                                  semimetric = NULL, preprocess = NULL, smoother = NULL,
                                  n_components = NULL, members = NULL,
                                  weights = c("auto", "accuracy", "stacking", "marginal"),
                                  n_iter = 500, burn_in = 100, chains = 1,
                                  transform = c("auto", "none", "log", "sqrt"),
                                  na.action = getOption("na.action"), bounds = NULL,
                                  case_weights = NULL, total = NULL) {
  options <- ensemble_options(
    ...,
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components, members = members, weights = weights, n_iter = n_iter,
    burn_in = burn_in, chains = chains, transform = transform, bounds = bounds
  )
  check_supplied(c(x = missing(x), y = missing(y)))
  call <- generic_call(match.call(), "fplm_ensemble", parent.frame())
  responses <- split_responses(y, call$y)
  prepared <- prepare_responses(
    x, responses$values, z, covariates, groups, na.action,
    classes = TRUE, case_weights = case_weights
  )
  fit_responses(
    prepared, fit_ensemble, announce_ensemble, options, call, responses$expressions, total
  )
}

#' @rdname fplm_ensemble
#' @export
fplm_ensemble.formula <- function(formula, data = NULL, subset = NULL,
                                  na.action = getOption("na.action"), groups = NULL, ...,
                                  case_weights = NULL, total = NULL) {
  options <- ensemble_options(...)
  prepared <- prepare_formula(
    formula, data, substitute(subset), na.action, substitute(groups),
    classes = TRUE, case_weights = substitute(case_weights)
  )
  call <- generic_call(match.call(), "fplm_ensemble", parent.frame())
  fit_responses(prepared, fit_ensemble, announce_ensemble, options, call, total = total)
}

announce_ensemble <- function(ensemble, call) {
  ensemble <- annotate(ensemble, "call", call)
  trouble <- ensemble_convergence_finding(ensemble)
  if (!is.null(trouble)) {
    warn("convergence", trouble)
  }
  if (!inherits(ensemble, "fplm_classifier")) {
    advise_on_design(ensemble)
  }
  prepare_predictor(ensemble, ensemble$options$threads)
  ensemble
}

# Averages need far fewer draws than the credible intervals of a single fit.
ensemble_convergence_finding <- function(ensemble) {
  fits <- c(used_members(ensemble), list(ensemble$error_fit))
  unlist(lapply(fits, convergence_finding, largest_rhat = 1.3, smallest_ess = 10))[1L]
}

#' @rdname print.fplm_ensemble
#' @importFrom stats weights
#' @export
weights.fplm_ensemble <- function(object, ...) {
  fit <- check_ensemble(object)
  members <- fit$members
  labels <- paste0(
    fit$model_names, " on ", members$semimetric,
    ifelse(members$preprocess == "none", "", paste(" after", members$preprocess)),
    ifelse(members$n_components == 0L, "", paste0(", K = ", members$n_components)),
    if (!is.null(members$block)) paste0(", ", member_blocks(members))
  )
  stats::setNames(members$weight, labels)
}

member_blocks <- function(members) {
  ifelse(is.na(members$block), "all blocks", members$block)
}

# Members ------------------------------------------------------------------------------------------

# The options of fit_options() in which members may differ, and the arguments that set them.
member_fields <- c(
  semimetric = "semimetrics", preprocess = "preprocess", smoother = "smoother",
  n_components = "n_components", kernel = "kernel"
)

# Those of shared_options(), with the `weights` and each of the `members`' own options.
ensemble_options <- function(..., semimetric = NULL, preprocess = NULL, smoother = NULL,
                             n_components = NULL, members = NULL,
                             weights = c("auto", "accuracy", "stacking", "marginal"),
                             n_iter = 500, burn_in = 100, chains = 1,
                             transform = c("auto", "none", "log", "sqrt"), bounds = NULL) {
  options <- shared_options(..., n_iter = n_iter, burn_in = burn_in, chains = chains)
  check_draws_size(options)
  options$bounds <- if (!is.null(bounds)) check_bounds(bounds)
  # That of the trial by which a transform is chosen.
  options$preprocess <- new_preprocess(list())
  crossed <- Filter(Negate(is.null), list(
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components
  ))
  if (!is.null(members) && length(crossed) > 0L) {
    abort("argument", "Give either `members` or `", names(crossed)[1L], "`, not both.")
  }
  options$named_pretreatments <- if (!is.object(preprocess)) names(preprocess)
  options$is_default <- is.null(members) && all(names(crossed) == "preprocess")
  options$members <- if (is.null(members) && length(crossed) == 0L) {
    check_smoother_support(c(options["kernel"], smoother = "gp"))
    lapply(default_learned(), learning_member, options$preprocess)
  } else {
    members <- members %||% do.call(cross_members, crossed)
    lapply(check_members(members), check_member, options$kernel)
  }
  options$semimetrics <- unique(do.call(c, lapply(options$members, `[[`, "semimetrics")))
  # Members from fplm_bayes() keep that function's default.
  if (length(transform) == 1L || has_learning(options$members)) {
    options$transform <- check_choice(transform, c("auto", "none", "log", "sqrt"))
  }
  weightings <- c("auto", "stacking", "marginal", "accuracy")
  options$weights <- check_choice(weights, weightings, several = TRUE)[1L]
  options
}

# A member's own options, and its `kind`: "bayes", or one of the `learning_kinds`.
check_member <- function(member, kernel) {
  member$kernel <- member$kernel %||% kernel
  semimetrics <- if (!is.null(member$semimetric)) as_semimetrics(member$semimetric)
  if (length(semimetrics) != 1L || !semimetrics[[1L]]$kind %in% learning_kinds) {
    return(c(do.call(fit_options, member)[member_fields], kind = "bayes"))
  }
  member$semimetric <- NULL
  learning_member(semimetrics[[1L]], do.call(fit_options, member)$preprocess)
}

learning_member <- function(semimetric, preprocess) {
  list(
    semimetrics = list(semimetric), preprocess = preprocess,
    smoother = c(learned = "gp", patterns = "ridge", discriminant = "lda")[[semimetric$kind]],
    n_components = 0L, kernel = "gaussian", kind = semimetric$kind
  )
}

cross_members <- function(semimetric = NULL, preprocess = NULL, smoother = NA, n_components = NA) {
  if (is.null(semimetric)) {
    is_open <- identical(smoother, NA) && identical(n_components, NA)
    semimetric <- if (is_open) "learned" else c("l2", "deriv1", "deriv2")
  }
  if (is.character(semimetric) || identical(class(semimetric), "list")) {
    sets <- list(learned = default_learned, discriminant = default_discriminants)
    place <- function(own) match(if (is_string(own)) own else "", names(sets))
    places <- vapply(semimetric, place, 0L)
    named <- lapply(unname(sets[sort(unique(places))]), function(members) members())
    semimetric <- c(do.call(c, named), as.list(semimetric[is.na(places)]))
  }
  semimetrics <- as_semimetrics(semimetric)
  learns <- vapply(semimetrics, `[[`, "", "kind") %in% learning_kinds
  if (is.object(preprocess)) {
    preprocess <- list(preprocess)
  }
  warn_of_unchained(preprocess)
  preprocess_or <- function(default) if (is.null(preprocess)) default else preprocess
  c(
    combine_values(semimetrics[learns], preprocess_or("none"), "gp", 0L),
    combine_values(semimetrics[!learns], preprocess_or(c("none", "snv")), smoother, n_components)
  )
}

# fplm_bayes() takes a list of steps as a sequence. Steps for one purpose, such as "snv" and "msc",
# are plainly meant as alternatives, and so is a list with "none" or with a list in it.
warn_of_unchained <- function(preprocess) {
  if (length(preprocess) < 2L || any(vapply(preprocess, inherits, NA, "list"))) {
    return(invisible())
  }
  alternatives <- lapply(preprocess, as_preprocess)
  kinds <- lapply(alternatives, function(own) step_kinds(own$steps))
  purposes <- sub("rolling_ball", "asls", sub("e?msc", "snv", unlist(kinds)))
  if (all(lengths(kinds) == 1L) && length(unique(purposes)) > 1L) {
    labels <- toString(vapply(alternatives, `[[`, "", "label"))
    warn(
      "alternatives", "The steps in `preprocess` (", labels, ") are alternatives here: each ",
      "member gets one of them. To chain them, use `preprocess = list(list(first, second))`. If ",
      "you mean alternatives, put each in its own list()."
    )
  }
}

combine_values <- function(semimetric, preprocess, smoother, n_components) {
  values <- list(
    semimetric = semimetric, preprocess = preprocess, smoother = smoother,
    n_components = n_components
  )
  combinations <- expand.grid(lapply(values, seq_along))
  lapply(seq_len(nrow(combinations)), function(row) {
    member <- Map(`[[`, values, combinations[row, ])
    if (identical(member$smoother, NA)) {
      member$smoother <- if (member$semimetric$euclidean) "gp" else "nw"
    }
    if (identical(member$n_components, NA)) {
      member$n_components <- if (identical(member$smoother, "gp")) 0L else "auto"
    }
    member
  })
}

check_members <- function(members, most = 200L) {
  is_plain_list <- function(value) identical(class(value), "list")
  if (!is_plain_list(members) || !all(vapply(members, is_plain_list, NA))) {
    abort_argument("members", "a list with a list of arguments for each member", members)
  }
  if (length(members) == 0L || length(members) > most) {
    abort("argument", "An ensemble needs 1 to ", most, " `members`, not ", length(members), ".")
  }
  for (k in seq_along(members)) {
    if (sum(names(members[[k]]) %in% names(member_fields)) != length(members[[k]])) {
      abort(
        "argument", "Member ", k, " of `members` may only name ",
        toString(backtick(names(member_fields))), "."
      )
    }
  }
  unname(members)
}

# Each member's options in full, unless its semi-metric is `retired`. The error model's options
# apply to the ensemble alone.
member_options <- function(options) {
  shared <- options[setdiff(names(options), c("members", "weights"))]
  shared[c("error_bandwidth", "heteroscedastic", "ar_order")] <- list("global", FALSE, 0L)
  is_retired <- function(member) any(member$semimetrics[[1L]]$label %in% options[["retired"]])
  lapply(Filter(Negate(is_retired), options$members), function(member) {
    replace(shared, names(member), member)
  })
}

member_kinds <- function(members) {
  vapply(members, `[[`, "", "kind")
}

has_learning <- function(members) {
  any(member_kinds(members) %in% learning_kinds)
}
