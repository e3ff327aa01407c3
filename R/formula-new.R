# Like resolve_new(), for a blueprint with a formula.
formula_new <- function(blueprint, newdata) {
  required <- blueprint$inputs$required
  scope <- formula_scope(name_new_curves(newdata, blueprint), "newdata", required)
  absent <- setdiff(required, names(scope$variables))
  if (length(absent) > 0L) {
    abort("formula", "`newdata` must hold the ", name_some("variable", backtick(absent)), ".")
  }
  model <- blueprint$model
  env <- list2env(blueprint$inputs$constants, parent = environment(blueprint$formula))
  variables <- with_training_forms(scope$variables[required], blueprint)
  sets <- evaluate_curves(model, variables, env)
  list(
    x = curve_terms(sets[names(model$linear)]), z = curve_terms(sets[names(model$smooth)]),
    covariates = evaluate_covariates(model$covariates, variables, env), frame = scope$frame
  )
}

# What is needed to put new curves in the place of a training variable. A term may pick or scale the
# columns of a matrix by position, so they need its `layout`.
variable_form <- function(value) {
  layout <- if (is.matrix(value)) {
    tryCatch(curve_layout(list(data = value), "data"), fplm_error = function(error) NULL)
  }
  list(is_matrix = is.matrix(value), layout = layout, is_samples = is_samples(value))
}

# `newdata` under the names that the formula uses. Bare curves, or those from read_curves(), take
# the place of the only variable that they can stand for.
name_new_curves <- function(newdata, blueprint) {
  required <- blueprint$inputs$required
  if (length(required) == 1L && (holds_curves(newdata) || is.numeric(newdata))) {
    return(stats::setNames(list(newdata), required))
  }
  if (!is_samples(newdata) || "curves" %in% required) {
    return(newdata)
  }
  in_curves <- unlist(lapply(c(blueprint$model$linear, blueprint$model$smooth), used_variables))
  absent <- setdiff(intersect(required, in_curves), c(names(newdata), names(newdata$df)))
  if (length(absent) == 1L) {
    is_whole <- isTRUE(blueprint$inputs$forms[[absent]]$is_samples)
    newdata[[absent]] <- if (is_whole) newdata else newdata$curves
  }
  newdata
}

# A term that is just a variable takes curves in any form. One that computes needs the form that it
# was written for.
with_training_forms <- function(variables, blueprint) {
  computed <- Filter(is.call, c(blueprint$model$linear, blueprint$model$smooth))
  for (name in intersect(unlist(lapply(computed, used_variables)), names(variables))) {
    form <- blueprint$inputs$forms[[name]]
    if (isTRUE(form$is_matrix) && inherits(variables[[name]], "fdata")) {
      variables[[name]] <- as_training_matrix(variables[[name]], form$layout, name)
    }
  }
  variables
}

as_training_matrix <- function(curves, layout, name) {
  points <- layout$column_points
  if (all(points == seq_along(points))) {
    return(curves$data)
  }
  layout$argvals <- sort(unique(points))
  aligned <- align_curves(curve_parts(curves, name), layout, name)$take(seq_len(nrow(curves$data)))
  values <- aligned$data[, match(points, layout$argvals), drop = FALSE]
  colnames(values) <- layout$labels
  values
}
