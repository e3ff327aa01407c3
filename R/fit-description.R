# What was learned has one description, a fit's `model`. Its types are the core's, and
# src/rust/src/description.rs lists their fields. The core writes an ensemble's. Those of the
# paper's model, and of old fits, are put together here and pass through the same writer.

new_model <- function(members, head, errors, ...) {
  model <- list(
    version = format_version, members = members, weights = rep(1, length(members)), head = head,
    errors = errors, ...
  )
  ask_core("new_model", model = model)
}

# An ensemble's members are described once, in their own fits.
whole_model <- function(fit) {
  members <- used_members(fit)
  if (any(lengths(members) == 0L)) {
    abort("malformed", "A member with weight has no fit. Was the fitted object altered?")
  }
  replace(fit$model, c("members", "weights"), list(lapply(members, sole_member), used_weights(fit)))
}

# The description of a fit that is not an ensemble.
sole_member <- function(fit) {
  fit$model$members[[1L]]
}

quantity_head <- function(fit) {
  list(
    kind = "quantity", transform = fit$transform, bounds = fit$options$bounds %||% c(-Inf, Inf),
    response_sd = stats::sd(fit$y), mean_square = mean(fit$residuals^2)
  )
}

# A view is a block of curves after some trained steps. The core takes them from after the last
# custom one. Up to there R makes a table, and `derived` is its recipe.
curve_view <- function(block, preprocess, blueprint) {
  steps <- with_grids(preprocess$steps, blueprint$layouts[[block]]$argvals)
  in_r <- seq_along(steps) <= max(0L, which(step_kinds(steps) == "custom"))
  derived <- if (any(in_r)) list(block = block, steps = steps[in_r])
  list(block = block, derived = derived, steps = steps[!in_r])
}

covariate_view <- list(block = NULL, derived = NULL, steps = list())

# Gives `data` the tables that these `recipes` describe: curves after steps, or their distances by a
# `semimetric`. Those of a precomputed matrix are the user's `distances`.
with_derived <- function(data, recipes, threads, distances = NULL) {
  recipes <- recipes[lengths(recipes) > 0L]
  data$derived <- lapply(if (length(recipes) > 1L) unique(recipes) else recipes, function(recipe) {
    curves <- apply_preprocess(recipe, data$blocks[[recipe$block]], threads)
    list(recipe = recipe, data = if (is.null(recipe$semimetric)) {
      curves$data
    } else {
      locate_curves(recipe$semimetric, curves, threads, distances, data$rows)
    })
  })
  data
}

# The recipes that some parts of a description need, each of which has a `view`.
recipes_of <- function(parts) {
  lapply(parts, function(part) part$view$derived)
}

# The features of this `name`, of all the blocks after their trained `preprocess`.
feature_plan <- function(name, preprocess, blueprint) {
  blocks <- lapply(names(preprocess), function(block) {
    grid <- Reduce(grid_after, preprocess[[block]]$steps, blueprint$layouts[[block]]$argvals)
    list(view = curve_view(block, preprocess[[block]], blueprint), grid = grid)
  })
  list(
    name = name, blocks = blocks, covariates = covariate_view,
    covariate_count = length(blueprint$coding$kept)
  )
}

# The paper's model, from a fit that has its `linear` part and its `semimetric` with all that the
# two have learned.
partial_linear_member <- function(fit, smooth) {
  linear <- fit$linear
  terms <- lapply(unique(linear$term), function(block) {
    origin <- if (is.na(block)) {
      list(kind = "covariates", view = covariate_view)
    } else {
      list(kind = "components", projection = projection(linear$bases[[block]], block, fit))
    }
    list(origin = origin, columns = which(linear$term %in% block))
  })
  list(
    kind = "partial_linear", terms = terms, design = linear$design,
    coefficients = linear$coefficients, intercept = mean(fit$y),
    locator = locator(fit$semimetric, fit), smoother = fit$options$smoother,
    kernel = fit$options$kernel, smooth = smooth, reach = reach_of_training(fit)
  )
}

# A curve farther than this from every training curve is unlike any of them.
reach_of_training <- function(fit) {
  usual_gap <- stats::quantile(fit$nearest_distances, 0.95, names = FALSE)
  max(3 * usual_gap, 2 * fit$typical_distance)
}

# Of a block as this `fit` pretreats it. Loadings that are a vector stand for a diagonal matrix.
projection <- function(basis, block, fit) {
  list(
    view = curve_view(block, fit$preprocess[[block]], fit$blueprint),
    embedding = list(centre = basis$centre, span = basis$span),
    loadings = as.matrix(basis$loadings), is_diagonal = !is.matrix(basis$loadings)
  )
}

# How distances to the training curves are found, by a `trained` semi-metric.
locator <- function(trained, fit) {
  block <- fit$blueprint$smooth
  if (trained$euclidean) {
    own <- projection(trained, block, fit)
    return(list(kind = "euclidean", projection = own, positions = trained$positions))
  }
  # The table of the training curves is too large to keep.
  trained$positions <- NULL
  recipe <- list(block = block, steps = fit$preprocess[[block]]$steps, semimetric = trained)
  list(kind = "table", view = list(block = block, derived = recipe, steps = list()))
}

# The distances among the training curves, as the core takes them.
locator_geometry <- function(locator, threads) {
  if (locator$kind == "euclidean") {
    list(training = locator$positions)
  } else {
    list(table = training_positions(locator$view$derived$semimetric, threads))
  }
}

# NULL unless the `parameters` of the error model have a bandwidth for its scale.
error_scale <- function(locator, residuals, parameters) {
  if ("h_scale" %in% names(parameters$estimate)) {
    list(locator = locator, residuals = residuals, bandwidth = parameters$estimate[["h_scale"]])
  }
}

# Trains the `preprocess` of these `options`, and plans `features` of this `name` on its result for
# their `blocks`, which by default are all.
plan_features <- function(name, data, options) {
  train <- function(curves) train_preprocess(options$preprocess, curves, options$threads)
  preprocess <- lapply(data$blocks, train)
  seen <- preprocess[options[["blocks"]] %||% names(preprocess)]
  list(preprocess = preprocess, features = feature_plan(name, seen, data$blueprint))
}

# A transform that is "auto" is chosen by a trial of a coarse learned member on all the blocks, and
# on each that some members see alone.
plan_transform <- function(data, transform, options) {
  if (transform == "auto") {
    plan <- c(list(kind = "auto"), plan_features("coarse", data, options))
    alone <- lapply(unique(unlist(lapply(options$members, `[[`, "blocks"))), function(block) {
      feature_plan("coarse", plan$preprocess[block], data$blueprint)
    })
    plan$features <- c(list(plan$features), alone)
    return(plan)
  }
  to_model(transform, data$response$value, "y", data$rows)
  list(kind = "fixed", transform = transform)
}

# The name of the transform, for a model that R fits.
settle_transform <- function(data, options) {
  plan <- plan_transform(data, options$transform, options)
  plan$transform %||% naming_refused_rows(data, list(plan), call_core(
    "choose_transform",
    data = with_derived(data, recipes_of(plan$features[[1L]]$blocks), options$threads),
    features = plan$features, in_time = options$ar_order > 0L, threads = options$threads,
    progress = options$control$progress
  ))
}

# The core refuses curves that a step cannot take, but only R can say which rows they are. Each of
# the `members` has its trained `preprocess`.
naming_refused_rows <- function(data, members, code) {
  withCallingHandlers(code, fplm_error_preprocess = function(error) {
    for (preprocess in Filter(length, lapply(members, `[[`, "preprocess"))) {
      preprocess_blocks(data, preprocess, 1L)
    }
  })
}
