# A fit as the core's one predictor, which takes curves to forecasts, intervals and flags.

# The predictor's `slot` in the core, the `inputs` that R must give it, and whether it `is_whole`,
# with every factor kept.
build_predictor <- function(fit, threads) {
  views <- new_views(fit$blueprint)
  parts <- predictor_parts(fit, views, threads)
  room <- room_for_factors(sum(unlist(lapply(parts$members, `[[`, "bytes"))))
  parts$views <- views$all()
  built <- call_core(
    "build_predictor",
    parts = parts, room = room, threads = threads, progress = shows_progress(fit)
  )
  c(built, list(inputs = views$inputs()))
}

predictor_parts <- function(fit, views, threads) {
  members <- used_members(fit)
  if (any(lengths(members) == 0L)) {
    abort("malformed", "A member with weight has no fit. Was the fitted object altered?")
  }
  scale_model <- fit$errors$scale_model
  reference <- novelty_reference(fit, threads)
  list(
    members = lapply(members, function(own) model_methods(own)$member(own, views, threads)),
    weights = used_weights(fit), head = core_head(fit),
    error_scale = if (!is.null(scale_model)) {
      c(scale_model, list(locator = locator_part(fit$error_fit %||% fit, views)))
    },
    novelty = if (!is.null(reference)) novelty_part(reference, views),
    extrapolation = extrapolation_part(fit, views)
  )
}

# Collects the distinct views that a predictor's parts ask for, and gives each one's place from
# zero. A view is an input after the core's steps. What only R can do makes an input of its own: a
# `set` of curves after the `steps` up to the last custom one, or its distances by a `semimetric`.
new_views <- function(blueprint) {
  known <- list(inputs = list(), views = list())
  place <- function(kind, item) {
    same <- Position(function(other) identical(other, item), known[[kind]])
    if (is.na(same)) {
      same <- length(known[[kind]]) + 1L
      known[[kind]][[same]] <<- item
    }
    same - 1L
  }
  view <- function(input, steps = list()) {
    place("views", list(input = place("inputs", input), steps = steps))
  }
  curves <- function(set, preprocess) {
    steps <- with_grids(preprocess$steps, blueprint$layouts[[set]]$argvals)
    in_r <- seq_along(steps) <= max(0L, which(step_kinds(steps) == "custom"))
    view(list(set = set, steps = steps[in_r]), steps[!in_r])
  }
  list(
    covariates = function() view(list()), curves = curves,
    smoothed = function(preprocess) curves(blueprint$smooth, preprocess[[blueprint$smooth]]),
    distances = function(preprocess, semimetric) {
      set <- blueprint$smooth
      view(list(set = set, steps = preprocess[[set]]$steps, semimetric = semimetric))
    },
    inputs = function() known$inputs, all = function() known$views
  )
}

# A matrix for each of the `inputs` of new_views(), from some `units`.
input_values <- function(inputs, units, blueprint, threads, distances = NULL) {
  sets <- curve_sets(units, blueprint)
  lapply(inputs, function(input) {
    if (is.null(input$set)) {
      return(units$covariates)
    }
    curves <- apply_preprocess(input, sets[[input$set]], threads)
    if (is.null(input$semimetric)) {
      return(curves$data)
    }
    locate_curves(input$semimetric, curves, threads, distances, units$rows)
  })
}

# A forecast has a row for each of the `units`, and NA for an unusable one:
# * `centre`: a matrix of the regression function on the model's scale, or of class probabilities;
# * `scale`: the relative scale of the error;
# * `far`: whether the unit is unlike the training data, and `restrained`: whether it was therefore
#   drawn back towards the range of the responses;
# * a matrix for each of the `summaries`: see summarise().
forecast_units <- function(fit, units, threads, summaries = list(), distances = NULL,
                           check_novelty = TRUE) {
  n <- length(units$usable)
  if (!any(units$usable)) {
    centre <- matrix(NA_real_, n, max(1L, length(fit$levels)))
    forecast <- list(centre = centre, scale = rep(NA_real_, n), far = rep(NA, n))
    forecast$restrained <- forecast$far
    return(c(forecast, summarise(fit, forecast, summaries)))
  }
  distances <- usable_distances(distances, fit, units$usable)
  size <- if (is.null(distances)) block_size(fit, n) else n
  with_predictor(fit, threads, function(predictor) {
    in_blocks(units, size, shows_progress(fit), function(block, progress) {
      inputs <- input_values(predictor$inputs, block, fit$blueprint, threads, distances)
      found <- naming_faulty_rows(fit, block, call_core(
        "predict",
        slot = predictor$slot, inputs = inputs, summaries = summaries,
        check_novelty = check_novelty, threads = threads, progress = progress
      ))
      c(found[c("centre", "scale", "far", "restrained")], found$summaries)
    })
  })
}

# The core refuses curves that a step cannot take, but only R can say which rows they are.
naming_faulty_rows <- function(fit, units, code) {
  withCallingHandlers(code, fplm_error_preprocess = function(error) {
    for (member in used_members(fit)) {
      preprocess_units(units, member$preprocess, fit$blueprint, 1L)
    }
  })
}

# The regression function at the training units, none of them left out.
training_regression <- function(fit, threads) {
  if (patterns_weight(fit) > 0 || !is.null(fit$straight_line) || !is.null(fit$whole)) {
    units <- as_new_units(training_data(with_faulty_rows(fit), "to use it"))
    return(c(forecast_units(fit, units, threads)$centre))
  }
  with_predictor(fit, threads, function(predictor) {
    none <- matrix(0, length(fit$y), 0L)
    tables <- lapply(predictor$inputs, function(input) {
      if (is.null(input$semimetric)) none else training_positions(input$semimetric, threads)
    })
    call_core("training_regression", slot = predictor$slot, inputs = tables, threads = threads)
  })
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
