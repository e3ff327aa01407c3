# Fits data from prepare_training() with options from ensemble_options(), without any report.
fit_ensemble <- function(data, options) {
  check_data_support(data, options)
  options$weights <- choose_weighting(options, data)
  options$seed <- draw_seed(options$seed)
  groups <- leave_out_groups(data, options$control, options$ar_order > 0L)
  combine <- if (is.null(data$levels)) fit_combination else fit_classifier
  finish_fit(combine(data, options, groups), data, member_views(options$members))
}

fit_combination <- function(data, options, groups) {
  data <- transform_response(data, options, groups)
  fits <- fit_members(data, options, groups)
  residuals <- vapply(fits, `[[`, data$y, "residuals")
  combined <- weightings()[[options$weights]](residuals, fits, groups)
  ensemble <- c(fit_header(data, options, groups), list(
    members = member_table(fits, combined$weights),
    fits = replace(fits, combined$weights == 0, list(NULL)), residuals = combined$residuals,
    n_folds = max(0L, unlist(lapply(fits, `[[`, "n_folds")))
  ))
  scales <- combined_scale(
    residuals, vapply(fits, training_scales, data$y), by_unit(combined$weights, data$y),
    combined$residuals
  )
  ensemble[c("errors", "error_fit")] <- fit_combined_errors(ensemble, data, scales)
  structure(ensemble, class = "fplm_ensemble")
}

# Members of one kind are fitted side by side, but only one table of distances is held at a time.
fit_members <- function(data, options, groups) {
  members <- member_options(options)
  learns <- vapply(members, function(member) is_learned(member$semimetrics), NA)
  losers <- race_losers(members[learns], data, list(data$y), groups, options)
  members[which(learns)[losers]] <- NULL
  kinds <- vapply(seq_along(members), function(k) {
    semimetrics <- members[[k]]$semimetrics
    if (is_learned(semimetrics)) "learned" else if (has_table(semimetrics)) paste(k) else "embedded"
  }, "")
  outcomes <- lapply(split(members, kinds), fit_alike, data, groups, options)
  without_failures(unsplit(outcomes, kinds), "A member of the ensemble was dropped.")
}

# A fit for each member, or the error that says it sees no differences between the curves.
fit_alike <- function(members, data, groups, options) {
  learns <- is_learned(members[[1L]]$semimetrics)
  outcomes <- lapply(members, function(member) {
    or_no_spread(if (learns) plan_learned(data, member) else plan_fit(data, member, groups))
  })
  planned <- !vapply(outcomes, inherits, NA, "error")
  if (any(planned)) {
    plans <- outcomes[planned]
    outcomes[planned] <-
      if (learns) fit_learned(plans, data, groups, options) else fit_plans(plans, options)
  }
  outcomes
}

or_no_spread <- function(plan) {
  tryCatch(plan, fplm_error_no_spread = identity)
}

# The preprocessing under which new curves are compared with the training curves. Learned members
# look at shapes and slopes, whatever their own.
member_views <- function(members) {
  implied <- if (any_learned(members)) lapply(c("snv", "deriv1"), as_preprocess)
  c(lapply(members, `[[`, "preprocess"), implied)
}

member_table <- function(fits, weights) {
  data.frame(
    member_labels(fits),
    n_components = vapply(fits, `[[`, 0L, "n_components"),
    lml = vapply(fits, log_marginal_likelihood, 0),
    rmse = vapply(fits, function(fit) root_mean_square(held_out_errors(fit)), 0), weight = weights
  )
}

member_labels <- function(fits) {
  list(
    smoother = vapply(fits, function(fit) fit$options$smoother, ""),
    semimetric = vapply(fits, function(fit) fit$semimetric$label, ""),
    preprocess = vapply(fits, function(fit) fit$options$preprocess$label, "")
  )
}

# The `errors` of the residuals over their `scales`, and what else that fit leaves.
fit_combined_errors <- function(ensemble, data, scales) {
  options <- ensemble$options
  space <- if (options$heteroscedastic) train_scale_space(ensemble, data)
  training <- if (!is.null(space)) geometry(space$semimetric, space$semimetric$positions)
  error_fit <- fit_errors(ensemble$residuals / scales, ensemble$groups, options, training, data$y)
  # Residuals from folds run a little large already, so the kernels must add next to nothing.
  errors <- narrow_for_quantiles(error_fit$errors, constant = 0.6)
  errors$scales <- scales * if (options$heteroscedastic) errors$scales else 1
  if (isFALSE(space$semimetric$euclidean)) {
    space$semimetric$positions <- NULL
  }
  list(errors, c(error_fit, space))
}

# Heteroscedastic errors vary over the heaviest member's space.
train_scale_space <- function(ensemble, data) {
  heaviest <- heaviest_member(ensemble)
  semimetric <- model_methods(heaviest)$space(heaviest)$semimetric
  threads <- ensemble$options$threads
  units <- preprocess_units(data, heaviest$preprocess, data$blueprint, threads)
  list(
    preprocess = heaviest$preprocess,
    semimetric = train_candidates(list(semimetric), units, ensemble$groups, threads)[[1L]]
  )
}
