# What every fit has, and what every kind of model provides.
#
# A fit holds what was learned: the fields of fit_header(), the held-out `residuals`, the `errors`
# that were fitted to them, and the model's own. `y`, `residuals` and `errors` are on the scale of
# its `transform`. finish_fit() adds the training data, and the rest is derived on first use.
#
# A kind of model is a list of functions, each of which takes a fit first:
# * `title(fit)`, `describe(fit, digits)` and `findings(fit)`: a heading, named lines of text, and
#   sentences that call for care;
# * `choice(fit)`: a data frame with one row, which says what the fit chose.
# One that can be a member of an ensemble also has
# * `member(fit, views, threads)`: its part of the core's predictor; see predictor_parts();
# * `positions(fit)`: training curves as it sees them, a row for each, or NULL;
# * `scale_semimetric(fit)`: the semi-metric over which the scale of the errors may vary.
model_methods <- function(fit, classes = class(fit)) {
  kinds <- list(
    fplm_bayes = bayes_kind, fplm_learned = learned_kind, fplm_ensemble = ensemble_kind,
    fplm_classifier = classifier_kind, fplm_patterns = patterns_kind
  )
  kinds[[intersect(classes, names(kinds))[1L]]]()
}

fit_header <- function(data, options, groups) {
  list(
    format_version = format_version, package_version = package_version_text(), call = NULL,
    formula = data$blueprint$formula,
    options = options, blueprint = data$blueprint, y = data$y, groups = groups, rows = data$rows,
    row_names = data$row_names, na.action = data$na.action, levels = data$levels,
    transform = data$transform %||% "none",
    observed = data$observed %||% head_for(data$levels)$as_given(data$y, data$levels)
  )
}

package_version_text <- function() {
  unname(getNamespaceVersion("fplmbayes"))
}

# The fit and each of its members after `change`.
with_members <- function(fit, change) {
  for (k in which(lengths(fit[["fits"]]) > 0L)) {
    fit$fits[[k]] <- change(fit$fits[[k]])
  }
  change(fit)
}

# A single model is an ensemble of itself.
used_members <- function(fit) {
  if (inherits(fit, "fplm_ensemble")) fit$fits[fit$members$weight > 0] else list(fit)
}

used_weights <- function(fit) {
  if (inherits(fit, "fplm_ensemble")) fit$members$weight[fit$members$weight > 0] else 1
}

heaviest_member <- function(fit) {
  used_members(fit)[[which.max(used_weights(fit))]]
}

# Returns the fit in the present format.
check_any_fit <- function(fit, arg = deparse(substitute(fit)),
                          class = c("fplm_bayes", "fplm_ensemble", "fplm_learned")) {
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

check_ensemble <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_ensemble")
}

# For the methods that report on the paper's model. They are promised to every member of an
# ensemble, so they see a learned one as having no linear part and a single semi-metric.
check_fit <- function(fit, arg = deparse(substitute(fit))) {
  fit <- check_any_fit(fit, arg, "fplm_bayes")
  if (inherits(fit, "fplm_learned")) {
    none <- matrix(0, length(fit$y), 0L)
    fit$linear <- list(
      bases = list(), design = none, term = character(), coefficients = numeric(),
      spread = none[0L, ]
    )
    fit$evidence <- list(
      semimetric = fit$semimetric$label, n_components = 0L, lml = fit$lml, chib = NA_real_
    )
  }
  fit
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}
