# Evaluating a formula's terms on new data as they were in training.
#
# A term such as scale(x) learns from the training units, and must not learn again from new ones.

# The `model` with its predictors as prediction evaluates them, and their `inputs`: the variables
# that are `required` of `newdata`, the `forms` of those that held curves, and the `constants`, such
# as a grid or a helper function, that the fit keeps in place of the formula's environment.
learn_predictors <- function(model, variables, env, n) {
  expressions <- predictor_expressions(model)
  used <- unique(unlist(lapply(expressions, used_variables)))
  values <- sapply(used, simplify = FALSE, function(name) {
    if (name %in% names(variables)) variables[[name]] else get0(name, env)
  })
  values <- Filter(Negate(is.null), values)
  distinct <- unique(unname(expressions))
  terms <- lapply(distinct, learn_term, values, env, n)
  required <- unique(unlist(lapply(terms, `[[`, "required")))
  replay <- function(expr) terms[[Position(function(own) identical(own, expr), distinct)]]$expr

  model[c("linear", "smooth")] <- lapply(model[c("linear", "smooth")], lapply, replay)
  if (!is.null(model$covariates)) {
    covariates <- as.list(attr(model$covariates, "variables"))[-1L]
    attr(model$covariates, "predvars") <- as.call(c(quote(list), lapply(covariates, replay)))
  }
  constants <- values[setdiff(names(values), required)]
  helpers <- setdiff(unlist(lapply(expressions, called_functions)), names(constants))
  in_curves <- intersect(required, unlist(lapply(c(model$linear, model$smooth), used_variables)))
  list(model = model, inputs = list(
    required = required, forms = lapply(values[in_curves], variable_form),
    constants = without_frames(c(constants, Filter(is.function, local_values(helpers, env))))
  ))
}

# The `expr` that repeats a term on new units, and the variables that are `required` for each unit.
# It is tried on a few training units, which must get the values that they got among all.
learn_term <- function(expr, values, env, n) {
  values <- values[intersect(used_variables(expr), names(values))]
  per_unit <- names(Filter(function(value) describes_units(value, n), values))
  # A term such as `w[1:160]` has no variable of length `n`, yet must depend on the new units.
  if (!is.call(expr) || length(per_unit) == 0L) {
    return(list(expr = expr, required = names(values)))
  }
  whole <- function(part) try_term(part, values, env)
  expected <- whole(expr)
  # With as many curves as grid points, the scale() in t(scale(t(x))) only seems to learn.
  forms <- unique(list(with_predict_calls(expr, whole, n), expr))
  verdicts <- logical()
  for (required in readings_of(per_unit, values, n)) {
    trials <- lapply(trial_rows(n), function(rows) {
      few <- replace(values, required, lapply(values[required], variable_rows, rows, n))
      list(rows = rows, evaluate = function(part) try_term(part, few, env))
    })
    for (candidate in unique(c(lapply(forms, with_summaries, whole, trials), forms))) {
      verdicts <- c(verdicts, reproduces(candidate, expected, trials, n))
      if (isTRUE(verdicts[length(verdicts)])) {
        return(list(expr = candidate, required = required))
      }
    }
  }
  if (!all(is.na(verdicts))) {
    warn(
      "formula", "The value of `", deparse1(expr), "` for one sample depends on the other ",
      "samples, so a prediction will depend on what else is in `newdata`. Compute it before ",
      "fitting, or use `preprocess`."
    )
  }
  list(expr = forms[[1L]], required = per_unit)
}

# NULL if it fails. The term has been evaluated once, so it has said what it has to say.
try_term <- function(expr, values, env) {
  keeping_random_state(tryCatch(
    suppressMessages(suppressWarnings(eval(expr, values, env))),
    error = function(error) NULL
  ))
}

map_operands <- function(expr, change, ...) {
  if (!deparse1(expr[[1L]]) %in% c("function", "~", "quote")) {
    for (k in setdiff(which(vapply(as.list(expr), is.call, NA)), 1L)) {
      expr[[k]] <- change(expr[[k]], ...)
    }
  }
  expr
}

# What lm() does for a whole term, for every part of it that has a row for each of the `n` units.
with_predict_calls <- function(expr, evaluate, n) {
  expr <- map_operands(expr, with_predict_calls, evaluate, n)
  value <- evaluate(expr)
  if (NROW(value) != n) {
    return(expr)
  }
  if (!identical(evaluate(expr[[1L]]), base::scale)) {
    return(stats::makepredictcall(value, expr))
  }
  # R's method knows scale() only under that name, and with its arguments named.
  named <- match.call(base::scale, expr)
  named[[1L]] <- quote(scale)
  named <- stats::makepredictcall(value, named)
  named[[1L]] <- expr[[1L]]
  named
}

# A part such as colMeans(x), whose value depends on the units but whose size does not, is replaced
# by its value in training.
with_summaries <- function(expr, whole, trials) {
  map_operands(expr, function(part) {
    value <- whole(part)
    few <- lapply(trials, function(trial) trial$evaluate(part))
    size <- function(value) lengths(list(unclass(value), unlist(unclass(value))))
    is_summary <- !is.null(value) && !is.function(value) &&
      !deparse1(part[[1L]]) %in% c("dim", "length", "nrow", "NROW") &&
      identical(size(few[[1L]]), size(value)) && !all(vapply(few, identical, NA, value))
    if (is_summary) value else with_summaries(part, whole, trials)
  })
}

# NA if the term cannot be evaluated on a few units.
reproduces <- function(expr, expected, trials, n) {
  plain <- function(value) {
    value <- if (inherits(value, "fdata")) value$data else value
    if (is.factor(value)) as.character(value) else unname(c(unlist(unclass(value))))
  }
  agree <- vapply(trials, function(trial) {
    found <- plain(trial$evaluate(expr))
    wanted <- plain(variable_rows(expected, trial$rows, n))
    is_comparable <- is.atomic(found) && length(found) > 0L && length(found) == length(wanted)
    if (is_comparable) isTRUE(all.equal(wanted, found, tolerance = 1e-7)) else NA
  }, NA)
  if (all(is.na(agree))) NA else all(agree, na.rm = TRUE)
}

# The sets of variables that may be those with a value for each unit, the fullest first. With as
# many curves as grid points, a grid or a reference curve has that length too.
readings_of <- function(per_unit, values, n) {
  is_square <- vapply(values[per_unit], function(value) identical(dim(value), c(n, n)), NA)
  readings <- list(per_unit)
  for (name in if (any(is_square)) utils::head(rev(per_unit), 4L)) {
    readings <- c(readings, lapply(readings, setdiff, name))
  }
  Filter(length, readings[order(-lengths(readings))])
}

describes_units <- function(value, n) {
  if (is.matrix(value) || !holds_curves(value)) {
    NROW(value) == n || (is.list(value) && any(vapply(value, describes_units, NA, n)))
  } else {
    TRUE
  }
}

# Some of the `n` units of a variable.
variable_rows <- function(value, rows, n) {
  if (inherits(value, "fdata")) {
    value$data <- variable_rows(value$data, rows, n)
    value
  } else if (length(dim(value)) == 2L && nrow(value) == n) {
    if (isS4(value)) value[rows] else value[rows, , drop = FALSE]
  } else if (is.list(value) && !holds_curves(value) && length(value) != n) {
    `attributes<-`(lapply(unclass(value), variable_rows, rows, n), attributes(value))
  } else if (is.null(dim(value)) && length(value) == n) {
    value[rows]
  } else {
    value
  }
}

# Like resolve_new(), for a blueprint with a formula.
formula_new <- function(blueprint, newdata, may_lack_blocks) {
  required <- blueprint$inputs$required
  scope <- formula_scope(name_new_curves(newdata, blueprint), "newdata", required)
  absent <- setdiff(required, names(scope$variables))
  model <- blueprint$model
  is_lacking <- function(term) any(used_variables(term) %in% absent)
  covariates <- as.list(attr(model$covariates, "variables"))[-1L]
  can_do_without <- may_lack_blocks && !any(vapply(covariates, is_lacking, NA)) &&
    !all(vapply(c(model$linear, model$smooth), is_lacking, NA))
  if (length(absent) > 0L && !can_do_without) {
    abort("formula", "`newdata` must hold the ", name_some("variable", backtick(absent)), ".")
  }
  for (role in c("linear", "smooth")) {
    model[[role]][vapply(model[[role]], is_lacking, NA)] <- list(NULL)
  }
  env <- list2env(blueprint$inputs$constants, parent = environment(blueprint$formula))
  variables <- with_training_forms(scope$variables[setdiff(required, absent)], blueprint)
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
