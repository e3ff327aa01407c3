# What every model provides. Prediction, printing, validation and plots are written against this.
#
# A fit is plain data: the fields of fit_header(), the held-out `residuals`, the `errors` that were
# fitted to them, and the model's own. `y`, `residuals` and `errors` are on the scale of the fit's
# `transform`. finish_fit() adds the `novelty` reference, and a `sample` of units for importance.
#
# A kind of model is a list of functions, each of which takes a fit first:
# * `forecast(fit, units, threads, distances, rows)`: for units from prepare_new() or
#   subset_training(), the `regression` function (for classes, a matrix of probabilities), the
#   relative `scale` of the error, and whether the unit is too `far` from the training data;
# * `regression(fit, threads)`: the regression function at the training units;
# * `title(fit)`, `describe(fit, digits)` and `findings(fit)`: a heading, named lines of text, and
#   sentences that call for care;
# * `choice(fit)`: a data frame with one row, which says what the fit chose;
# * `space(fit)`, if it can be a member of an ensemble: the `positions` of training curves as it
#   sees them, or NULL, and the `semimetric` over which the scale of the errors may vary.
model_kinds <- function() {
  list(
    fplm_bayes = bayes_kind, fplm_learned = learned_kind, fplm_ensemble = ensemble_kind,
    fplm_classifier = classifier_kind
  )
}

model_methods <- function(fit) {
  kinds <- model_kinds()
  kinds[[intersect(class(fit), names(kinds))[1L]]]()
}

# The layout of a fit. A change that old fits do not follow needs a new number, and a step in
# upgrade_fit().
format_version <- 2L

fit_header <- function(data, options, groups) {
  list(
    format_version = format_version, call = NULL, formula = data$blueprint$formula,
    options = options, blueprint = data$blueprint, y = data$y, groups = groups, rows = data$rows,
    row_names = data$row_names, na.action = data$na.action,
    transform = if (is.null(data$transform)) "none" else data$transform,
    observed = if (is.null(data$transform)) data$y else data$observed
  )
}

# `preprocess` lists the sequences under which the model sees the curves.
finish_fit <- function(fit, data, preprocess) {
  fit$novelty <- share_work(
    data, list("novelty", preprocess, fit$groups$labels),
    train_novelty(data, preprocess, fit$groups, fit$options$threads)
  )
  fit$sample <- keep_sample(fit, data)
  fit
}

# Returns the fit in the present format.
check_fit <- function(fit, arg = deparse(substitute(fit)), class = "fplm_bayes") {
  if (is_multi(fit)) {
    abort_several(fit, arg)
  }
  check_class(fit, class, class[1L], arg)
  if (!is_number(fit$format_version)) {
    abort("malformed", "`", arg, "` has no format version. Was the fitted object altered?")
  }
  if (fit$format_version > format_version) {
    abort(
      "format", "`", arg, "` was saved by a newer version of fplmbayes, in format ",
      fit$format_version, ". This version reads up to format ", format_version,
      ": update the package to use it."
    )
  }
  upgrade_fit(fit)
}

check_any_fit <- function(fit, arg = deparse(substitute(fit))) {
  check_fit(fit, arg, c("fplm_bayes", "fplm_ensemble"))
}

# Format 1 has no transform, and kept nothing from which a `novelty` reference could be made.
upgrade_fit <- function(fit) {
  if (fit$format_version == 1L) {
    fit[c("transform", "observed", "format_version")] <- list("none", fit$y, 2L)
    fit$options$transform <- "none"
    for (k in which(lengths(fit[["fits"]]) > 0L)) {
      fit$fits[[k]] <- upgrade_fit(fit$fits[[k]])
    }
  }
  fit
}
