# What every fit has.

# A fit starts with these fields. `y` and its held-out `residuals` are on the scale of its
# `transform`, and `observed` is what the user gave. What was learned is its `model`.
fit_header <- function(data, options, transform) {
  values <- data$response$value
  list(
    format_version = format_version, package_version = package_version_text(), call = NULL,
    formula = data$blueprint$formula, options = options, blueprint = data$blueprint,
    y = transforms[[transform]]$forward(values), observed = as_observed(values, data$levels),
    levels = data$levels, transform = transform, nesting = data$nesting, rows = data$rows,
    row_names = data$row_names, na.action = data$na.action,
    axes = lapply(data$blocks, `[[`, "names")
  )
}

# Adds the training `data`, of which the fit has left out any `faults`. New curves are judged for
# novelty under these `pretreatments`.
finish_fit <- function(fit, data, pretreatments, faults = NULL) {
  fit <- with_training(replace(fit, "pretreatments", list(pretreatments)), keep_training(data))
  if (!is.null(faults)) {
    fit <- with_faults(fit, data, faults)
  }
  if ("custom" %in% step_kinds(pretreatment_steps(fit))) with_custom_steps_frozen(fit) else fit
}

# Gives a fit to the sound rows of `data` its `whole`: the fields that differ when the faulty ones
# are counted too, each of them predicted as a new row would be.
with_faults <- function(fit, data, faults) {
  places <- faults$place
  fit <- with_members(fit, function(own) replace(own, "left_out", list(places)))
  values <- data$response$value
  whole <- c(data[c("rows", "row_names", "nesting")], list(
    observed = as_observed(values, data$levels),
    # A transform was chosen without these responses, and may not allow them.
    y = suppressWarnings(transforms[[fit$transform]]$forward(values))
  ))
  # The faulty rows' forecasts are blank until the fit can make them.
  among_sound <- match(seq_along(values), seq_along(values)[-places])
  whole$forecast <- lapply(held_out_forecast(fit), take_rows, among_sound)
  fit[c("faults", "whole")] <- list(faults, whole)
  forecast <- forecast_units(fit, as_new_units(dataset_rows(data, places)), fit$options$threads)
  clear_cache(cache_of(fit))
  fit$whole$forecast$centre[places, ] <- forecast$centre
  fit$whole$forecast$scale[places] <- forecast$scale
  fit
}

# A user's function may treat the training curves differently later, as with a new white reference,
# so what rests on them is derived now.
with_custom_steps_frozen <- function(fit) {
  fit$model$novelty <- learn_novelty(fit, fit$options$threads)
  for (k in which(lengths(fit[["fits"]]) > 0L)) {
    if (!is.null(process_of(fit$fits[[k]]))) {
      fit$fits[[k]]$model$members[[1L]]$points <- training_points(fit$fits[[k]])
    }
  }
  fit
}

# A pretreatment that is only named has no custom step.
pretreatment_steps <- function(fit) {
  do.call(c, lapply(Filter(is.list, unname(fit$pretreatments)), `[[`, "steps"))
}

# What the methods of the paper's model read, for one that has no linear part and one semi-metric.
nonparametric_fields <- function(fit, lml) {
  none <- matrix(0, length(fit$y), 0L)
  list(
    linear = list(
      bases = list(), design = none, term = character(), coefficients = numeric(), spread = none[0L, ]
    ),
    evidence = list(semimetric = fit$semimetric$label, n_components = 0L, lml = lml, chib = NA_real_),
    engine = fit$options$control$engine
  )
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
  if (fit$format_version < format_version) derived(fit, "upgraded", upgrade_fit) else fit
}

check_ensemble <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_ensemble")
}

check_fit <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_bayes")
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}

# Each training unit's row in the user's data, with its name if that says more: "12 (sample_b)".
unit_labels <- function(fit) {
  row_labels(fit$rows, fit$row_names)
}

# Each training unit's name, or else its row in the user's data.
unit_ids <- function(fit) {
  if (is.null(fit$row_names)) fit$rows else fit$row_names
}
