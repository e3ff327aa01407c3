# A fit as the core's one predictor, which takes curves to forecasts, intervals and flags.

# The predictor's `slot` in the core, the `recipes` of the tables that R must derive for it, and
# whether it `is_whole`, with every factor kept.
build_predictor <- function(fit, threads) {
  model <- whole_model(fit)
  model["novelty"] <- list(novelty_reference(fit, threads))
  processes <- Filter(function(member) member$kind == "process", model$members)
  unlocated <- Filter(function(own) is.null(own$points), processes)
  blocks <- do.call(c, lapply(unlocated, function(own) own$source$features$blocks))
  data <- if (length(blocks) > 0L) training_data(fit, "to use it") else training_responses(fit)
  call_core(
    "build_predictor",
    model = model, data = with_derived(data, recipes_of(blocks), threads),
    room = room_for_factors(sum(vapply(processes, factor_bytes, 0, fit))), threads = threads,
    progress = shows_progress(fit)
  )
}

# A process that needs landmarks takes seconds to factorise, too long for a first prediction. So
# its fit ends with that, unless there is no room to keep the factors.
prepare_predictor <- function(fit, threads) {
  processes <- lapply(process_members(fit), process_of)
  if (!any(vapply(processes, function(own) own$models[[1L]]$size$landmarks > 0L, NA))) {
    return(invisible())
  }
  is_kept <- function() 2 * sum(vapply(processes, factor_bytes, 0, fit)) < min(memory_room())
  tryCatch(if (is_kept()) with_predictor(fit, threads, invisible), fplm_error_size = invisible)
}

# What the factors of a process would take. Refuses one that would not fit even without them.
factor_bytes <- function(process, fit) {
  n <- length(fit$y)
  width <- as.double(length(process$source$scaling$centres))
  size <- function(name) vapply(process$models, function(model) model$size[[name]], 0L)
  sides <- pmin(size("cell"), n) + size("landmarks") + max(1L, length(fit$levels)) + 1
  counts <- lengths(lapply(process$models, `[[`, "hyperparameters"))
  # Several cells are factorised at once, each with its moments.
  working <- max(sides^2 * ifelse(size("landmarks") > 0L, 6, 1))
  check_memory(8 * ((1 + sum(counts)) * n * width + working), "The Gaussian process")
  8 * sum(counts * n * (width + sides))
}

# A forecast has a row for each of the `units`, and NA for an unusable one:
# * `centre`: a matrix of the regression function on the model's scale, of class probabilities, or
#   of an identity model's scores and preferences;
# * `scale`: the relative scale of the error;
# * `far`: whether the unit is unlike the training data, and `shrunk`: whether it was therefore
#   drawn back towards the range of the responses;
# * `has_gaps`: whether it lacks points that the training units had;
# * `fallback`: for one that lacks a block, the place of the fallback that was used, or else 0;
# * a matrix for each of the `summaries`: see summarise().
forecast_units <- function(fit, units, threads, summaries = list(), distances = NULL,
                           check_novelty = TRUE) {
  n <- length(units$usable)
  if (!is.null(units$forecast)) {
    return(c(units$forecast, summarise(fit, units$forecast, summaries)))
  }
  if (!any(units$usable)) {
    centre <- matrix(NA_real_, n, ncol(held_out_forecast(fit)$centre))
    forecast <- list(centre = centre, scale = rep(NA_real_, n), far = rep(NA, n))
    forecast$shrunk <- forecast$far
    return(c(forecast, summarise(fit, forecast, summaries)))
  }
  distances <- usable_distances(distances, fit, units$usable)
  size <- if (n > 1L && is.null(distances)) chunk_size(fit, n) else n
  with_predictor(fit, threads, function(predictor) {
    in_chunks(units, size, shows_progress(fit), function(data, progress) {
      if (is_incomplete(data)) {
        forecast <- forecast_incomplete(fit, data, threads, check_novelty)
        return(c(forecast, summarise(fit, forecast, summaries)))
      }
      data <- with_derived(data, predictor$recipes, threads, distances)
      found <- naming_refused_rows(data, used_members(fit), call_core(
        "predict",
        slot = predictor$slot, data = data, summaries = summaries, check_novelty = check_novelty,
        threads = threads, progress = progress
      ))
      whole <- list(has_gaps = logical(length(found$far)), fallback = integer(length(found$far)))
      c(found[c("centre", "scale", "far", "shrunk")], whole, found$summaries)
    })
  })
}

# The forecast from the curves of a dataset as they stand, whether or not they were completed.
forecast_as_whole <- function(fit, data, threads, check_novelty = FALSE) {
  forecast_units(fit, as_new_units(without_points(data)), threads, check_novelty = check_novelty)
}

# A chunk holds up to `values` numbers in its curves, its features or its table of distances, and
# fewer if memory is short.
chunk_size <- function(fit, n = Inf, values = 8e6) {
  width <- sum(vapply(fit$blueprint$layouts, function(layout) length(layout$argvals), 0L))
  widest <- max(width, 500, if (has_table(fit$options$semimetrics)) length(fit$y))
  if (8 * n * widest <= small_request) {
    return(n)
  }
  as.integer(max(100, min(values, min(memory_room()) / 100) %/% widest))
}

usable_distances <- function(distances, fit, usable) {
  if (is.null(distances)) {
    return(NULL)
  }
  if (!has_user_matrix(fit$options$semimetrics)) {
    abort("argument", "`distances` was given, but the model was not fitted to a distance matrix.")
  }
  has_every_row <- is.matrix(distances) && nrow(distances) == length(usable)
  if (has_every_row) distances[usable, , drop = FALSE] else distances
}

# The regression function at the training rows, none of them left out.
training_regression <- function(fit, threads) {
  has_patterns <- weight_of(fit, "fplm_patterns") > 0
  if (has_patterns || !is.null(fit$model$extrapolation) || !is.null(fit$whole)) {
    data <- training_data(with_faulty_rows(fit), "to use it")
    return(c(forecast_as_whole(fit, data, threads, check_novelty = TRUE)$centre))
  }
  with_predictor(fit, threads, function(predictor) {
    data <- training_responses(fit)
    data$derived <- lapply(predictor$recipes, function(recipe) {
      trained <- recipe$semimetric
      list(data = if (is.null(trained)) data$covariates else training_positions(trained, threads))
    })
    call_core("training_regression", slot = predictor$slot, data = data, threads = threads)
  })
}

# A matrix in the user's units for each of the `summaries`, with a row for each of the forecast's.
# Their names are `regression`, `mean` and `mode`; `quantile` or `prediction`, with probabilities;
# `conformal` or `conformal_by_class`, with a level; `crps` and `pit`, with the responses;
# `own_quantile`, with a probability for each row;
# `scale`, that of the intervals' errors; and for an identity model `p_values` and `match`.
summarise <- function(fit, forecast, summaries) {
  found <- call_core(
    "summarise",
    model = fit$model, centre = forecast$centre, scale = forecast$scale, summaries = summaries
  )
  if (is.null(fit$fallbacks)) found else with_fallback_summaries(found, fit, forecast, summaries)
}

# From the model's scale.
to_user <- function(fit, values) {
  forecast <- list(centre = matrix(values), scale = rep(1, length(values)))
  replace(values, TRUE, summarise(fit, forecast, list(regression = NULL))$regression)
}

# Adds the errors that autoregression expects, and widens the scale by what it leaves unknown.
# `observed` holds the new responses, with NA where they are not yet known.
continue_series <- function(fit, forecast, observed = NA_real_ * forecast$scale) {
  if (is_autoregressive(fit)) {
    forecast[c("centre", "scale")] <- call_core(
      "continue_series",
      model = fit$model, history = fit$residuals / training_scales(fit), centre = forecast$centre,
      scale = forecast$scale, observed = as.double(observed)
    )
  }
  forecast
}
