# Fits data from prepare_training() with options from ensemble_options(), without any report.
fit_ensemble <- function(data, options) {
  check_data_support(data, options)
  head <- head_for(data$levels)
  if (isTRUE(options$is_default)) {
    options$members <- head$default_members(options$members)
  }
  learns <- has_learning(options$members)
  if (options$weights == "auto") {
    # Learned members are few and alike, and stacking them fits the noise in their residuals.
    options$weights <- if (learns) head$weighting else "stacking"
  }
  options$seed <- draw_seed(options$seed)
  # Learned members look at shapes and slopes, whatever their own preprocessing.
  implied <- if (learns) lapply(c("snv", "deriv1"), as_preprocess)
  fit_sound_units(data, options, function(data, groups) {
    data <- head$prepare(data, options, groups)
    ensemble <- structure(fit_header(data, options, groups), class = "fplm_ensemble")
    ensemble <- head$combine(ensemble, fit_members(data, options, groups), data)
    ensemble <- with_members(ensemble, function(own) replace(own, "fold_weights", NULL))
    finish_fit(ensemble, data, c(lapply(options$members, `[[`, "preprocess"), implied))
  })
}

# Each kind of member, with its `name` in print and the function that fits several of them.
member_methods <- function(kind) {
  switch(kind,
    learned = list(fit = fit_learned, name = function(options) "ard_gp"),
    patterns = list(fit = fit_patterns, name = function(options) "ridge"),
    bayes = list(fit = fit_bayes_members, name = function(options) options$smoother)
  )
}

member_kinds <- function(members) {
  vapply(members, `[[`, "", "kind")
}

has_learning <- function(members) {
  any(member_kinds(members) %in% learning_kinds)
}

fit_members <- function(data, options, groups) {
  members <- member_options(options)
  kinds <- member_kinds(members)
  outcomes <- vector("list", length(members))
  for (kind in unique(kinds)) {
    own <- kinds == kind
    outcomes[own] <- member_methods(kind)$fit(members[own], data, groups, options)
  }
  without_failures(Filter(length, outcomes), "A member of the ensemble was dropped.")
}

# They are fitted side by side, but only one table of distances is held at a time.
fit_bayes_members <- function(members, data, groups, options) {
  batches <- seq_along(members) * vapply(members, function(own) has_table(own$semimetrics), NA)
  plan <- function(data, member) plan_fit(data, member, groups)
  fit <- function(plans) fit_plans(plans, options)
  unsplit(lapply(split(members, batches), fit_plannable, plan, data, fit), batches)
}

# For each member, what `fit` makes of its `plan`, or the error that says it sees no differences
# between the curves.
fit_plannable <- function(members, plan, data, fit) {
  outcomes <- lapply(members, function(member) or_no_spread(plan(data, member)))
  planned <- !vapply(outcomes, inherits, NA, "error")
  if (any(planned)) {
    outcomes[planned] <- fit(outcomes[planned])
  }
  outcomes
}

or_no_spread <- function(plan) {
  tryCatch(plan, fplm_error_no_spread = identity)
}

with_weights <- function(ensemble, fits, lml, rmse, weights) {
  each <- function(field, type = "") vapply(fits, field, type)
  ensemble$members <- data.frame(
    smoother = each(function(fit) fit$options$smoother),
    semimetric = each(function(fit) fit$semimetric$label),
    preprocess = each(function(fit) fit$options$preprocess$label),
    n_components = each(function(fit) fit$n_components, 0L), lml = lml, rmse = rmse,
    weight = weights
  )
  ensemble$model_names <- each(function(fit) member_methods(fit$options$kind)$name(fit$options))
  ensemble$n_folds <- max(each(function(fit) fit$n_folds, 0L))
  ensemble$fits <- replace(fits, weights == 0, list(NULL))
  ensemble
}
