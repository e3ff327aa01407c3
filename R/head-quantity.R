# The head for a response that is a number: see head_for().
quantity_head <- function() {
  list(
    check = function(y, levels, arg) check_response_varies(y, arg),
    as_given = function(y, levels) y,
    read = function(observed, levels) check_response(observed, "observed"),
    strata = function(y) NULL, explains = are_extreme, kind = "quantity",
    models = c("bayes", "ensemble"),
    prepare = prepare_quantity, targets = matrix, finish = finish_quantity,
    default_members = identity, weighting = "accuracy", combine = combine_quantities,
    restraint = function(member) member[c("y", "typical_variance", "tolerated_sd", "transform")],
    core = function(fit) {
      c(fit[c("transform", "errors", "y", "residuals")], list(bounds = response_bounds(fit)))
    },
    with_held_out = function(fit, forecast) {
      fit$residuals <- fit$y - c(forecast$centre)
      fit$errors$scales <- forecast$scale
      fit
    },
    expected = function(fit, forecast) summarise(fit, forecast, list(mean = NULL))$mean,
    has_skill = function(fit) fit_accuracy(fit)[["r_squared"]] >= 0.05,
    doubted = doubted_numbers, coverage = coverage_by_prediction,
    held_out = held_out_quantity, figures = fit_accuracy, panel = response_panel,
    held_out_columns = function(fit) {
      list(response = matrix(fit$y), forecasts = matrix(fit$y - fit$residuals))
    },
    in_columns = function(fit, y) matrix(y), point = point_values,
    centre_columns = function(fit, forecast) forecast$centre,
    error = function(fit) fit_accuracy(fit)[["rmse"]], error_name = "RMSE",
    error_on = function(fit, forecast, y) root_mean_square(y - point_values(fit, forecast)),
    error_beside = function(fit, forecast, other) {
      sqrt(stats::sigma(fit)^2 + mean((point_values(fit, forecast) - point_values(fit, other))^2))
    },
    after_transfer = widen_for_transfer, check_scores = number_scores, sides = c(1, -1),
    tests = agreement_tests, assess = assess_numbers, dress = dress_numbers,
    score = score_numbers, by_fold = c("rmse", "coverage"), losses = number_losses,
    describe = describe_number_scores, listing = list_numbers,
    scope = function(fit) list(range = range(fit$observed)), main_panels = c("fitted", "residuals"),
    panels = list(
      fitted = agreement_panel, intervals = report_interval_panel, residuals = residual_panel,
      qq = quantile_panel
    )
  )
}

# Whether the responses at these places are higher or lower than chance allows, by their rank sum.
are_extreme <- function(y, places, significance = 0.001) {
  share <- length(places) / length(y)
  score <- (mean(rank(y)[places]) / (length(y) + 1) - 0.5) * sqrt(12 * length(places) / (1 - share))
  rep(2 * stats::pnorm(-abs(score)) < significance, length(places))
}

prepare_quantity <- function(data, options, groups) {
  check_within_bounds(data, options$bounds)
  transform_response(data, options, groups)
}

# `lml` is the marginal likelihood of the held-out residuals.
finish_quantity <- function(member, held_out) {
  member[c("typical_variance", "tolerated_sd")] <- list(stats::median(held_out$variances), 0.5)
  restraint <- quantity_head()$restraint(member)
  held_out <- call_core(
    "restrain",
    restraint = restraint, held_out = held_out, folds = member$folds
  )
  scales <- sqrt(held_out$variances)
  member$residuals <- member$y - held_out$means
  fitted <- fit_errors(member$residuals / scales, member$groups, member$options, y = member$y)
  fitted$errors$scales <- scales
  fitted$lml <- fitted$lml - sum(log(scales))
  structure(c(member, fitted), class = c(class(member), "fplm_bayes"))
}

combine_quantities <- function(ensemble, fits, data) {
  residuals <- vapply(fits, `[[`, data$y, "residuals")
  lml <- vapply(fits, log_marginal_likelihood, 0)
  combined <- weigh_members(ensemble$options$weights, residuals, fits, lml, ensemble$groups)
  rmse <- vapply(fits, function(fit) root_mean_square(held_out_errors(fit)), 0)
  ensemble <- with_weights(ensemble, fits, lml, rmse, combined$weights)
  ensemble$residuals <- combined$residuals
  ensemble$errors$scales <- call_core(
    "combined_scales",
    residuals = residuals, variances = vapply(fits, training_scales, data$y)^2,
    weights = combined$weights, mean_square = mean(combined$residuals^2)
  )
  learned <- Filter(function(fit) !is.null(fit$fold_weights), fits)
  if (length(learned) > 0L) {
    ensemble <- with_line(ensemble, learned, data)
  }
  ensemble[c("errors", "error_fit")] <- fit_combined_errors(ensemble, data, ensemble$errors$scales)
  ensemble
}

# The members' `weights`, and the combined `residuals`, each by weights found without its group.
weigh_members <- function(method, residuals, fits, lml, groups) {
  if (method == "marginal") {
    weights <- exp(lml - max(lml))
    weights <- prop.table(replace(weights, weights < 1e-6, 0))
    return(list(weights = weights, residuals = drop(residuals %*% weights)))
  }
  # In stacking, a response that every member takes for an outlier has little say.
  doubt <- if (method == "stacking") sqrt(least_noise_factors(fits)) else 1
  scaled <- residuals / doubt
  found <- call_core("weigh_members", method = method, residuals = scaled, groups = groups)
  list(weights = found$weights, residuals = found$residuals * doubt)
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
  semimetric <- model_methods(heaviest)$scale_semimetric(heaviest)
  threads <- ensemble$options$threads
  units <- preprocess_units(data, heaviest$preprocess, data$blueprint, threads)
  list(
    preprocess = heaviest$preprocess,
    semimetric = train_candidates(list(semimetric), units, ensemble$groups, threads)[[1L]]
  )
}

# Held-out forecasts do not use neighbours in time, so they have the whole series' spread.
held_out_quantity <- function(fit) {
  scale <- training_scales(fit)
  if (length(fit$errors$ar) > 0L) {
    scale <- scale * stats::sd(fit$residuals / scale) / stats::sd(fit$errors$innovations)
  }
  list(centre = matrix(fit$y - fit$residuals), scale = scale)
}

# Adds the errors that autoregression expects, and widens the scale by what it leaves unknown.
# `observed` holds the new responses, with NA where they are not yet known.
continue_series <- function(fit, forecast, observed = NA_real_ * forecast$scale) {
  if (length(fit$errors$ar) > 0L) {
    forecast[c("centre", "scale")] <- call_core(
      "continue_series",
      errors = fit$errors, history = fit$residuals / training_scales(fit),
      centre = forecast$centre, scale = forecast$scale, observed = as.double(observed)
    )
  }
  forecast
}
