# Like prepare_responses(), from a formula. `subset` and `groups` are values, or expressions from
# substitute() that are evaluated as the formula's variables are. Each response's blueprint gains a
# `formula` of its own, and `has_smoother`: without smooth_by(), the first linear set stands in as
# the smooth one. The attribute `formula` is that of them all.
prepare_formula <- function(formula, data, subset, na.action, groups, classes = FALSE) {
  used <- unlist(lapply(list(formula, subset, groups), used_variables))
  scope <- formula_scope(data, "data", used)
  env <- if (is.null(environment(formula))) globalenv() else environment(formula)
  evaluate <- function(expr) evaluate_term(expr, scope$variables, env)
  formula <- with_marked_curves(formula, evaluate)
  model <- parse_formula(formula, setdiff(scope$columns, used_variables(groups)))

  responses <- formula_responses(model$response, evaluate)
  values <- Map(only_column, responses$values, names(responses$values))
  response <- names(values)[1L]
  y <- values[[1L]]
  n <- length(y)
  sets <- evaluate_curves(model, scope$variables, env)
  sets <- Map(term_parts, sets, names(sets), n, response)
  check_no_bare_curves(model, evaluate)
  check_no_random_effects(model, evaluate)
  covariates <- evaluate_covariates(model$covariates, scope$variables, env)
  model["covariates"] <- list(attr(covariates, "terms"))
  if (!is.null(covariates) && nrow(covariates) != n) {
    abort(
      "length", "`", names(covariates)[1L], "` has ", count_of(nrow(covariates), "row"), ", but `",
      response, "` has length ", n, "."
    )
  }
  groups <- check_groups(evaluate(groups) %||% scan_groups(sets), n)
  if (length(scope$row_names) == n) {
    names(y) <- scope$row_names
  }
  row_names <- unit_names(c(curve_names(sets), stats::setNames(list(names(y)), response)))
  check_frame_order(scope$frame, row_names)
  row_names <- if (length(scope$row_names) == n) scope$row_names else row_names

  rows <- subset_rows(evaluate(subset), n, row_names)
  if (!is.null(rows)) {
    row_names <- if (is.null(row_names)) as.character(rows) else row_names[rows]
    values <- lapply(values, `[`, rows)
    groups <- groups[rows]
    covariates <- covariates[rows, , drop = FALSE]
  }
  sets <- lapply(sets, as_term_curves, rows, row_names)
  prepared <- prepare_responses(
    curve_terms(sets[names(model$linear)]), lapply(values, stats::setNames, row_names),
    curve_terms(sets[names(model$smooth)]), covariates, groups, na.action, model$covariates, classes
  )
  predictors <- learn_predictors(model, scope$variables, env, n)
  prepared <- Map(function(training, response) {
    if (!is.null(rows)) {
      training$rows <- rows[training$rows]
    }
    training$blueprint[c("formula", "n_given", "has_smoother")] <-
      list(portable_formula(with_response(formula, response), env), n, model$has_smoother)
    training$blueprint[c("model", "inputs")] <- predictors
    training
  }, prepared, responses$expressions)
  structure(prepared, formula = portable_formula(formula, env))
}

# The formula of one of its responses. The others must not come to be covariates through `.`.
with_response <- function(formula, response) {
  if ("." %in% all.vars(formula[[3L]])) {
    for (other in setdiff(used_variables(formula[[2L]]), used_variables(response))) {
      formula[[3L]] <- call("-", formula[[3L]], as.name(other))
    }
  }
  formula[[2L]] <- response
  formula
}

portable_formula <- function(formula, env) {
  structure(portable_call(formula), class = "formula", .Environment = topenv(env))
}

term_parts <- function(value, label, n, response) {
  if (is.atomic(value) && is.null(dim(value)) && length(value) == n) {
    abort(
      "formula", "`", label, "` has one value for each sample, not a curve. Write it in `formula` ",
      "without linear() or smooth_by()."
    )
  }
  parts <- curve_parts(value, label)
  check_one_curve_each(parts$data, label, n, response)
  parts
}

# Parts in a form that curve_parts() takes back unchanged, so that the columns keep their order.
as_term_curves <- function(parts, rows, row_names) {
  if (!is.null(rows)) {
    parts$data <- parts$data[rows, , drop = FALSE]
  }
  if (!is.null(rownames(parts$data)) && !identical(rownames(parts$data), row_names)) {
    rownames(parts$data) <- row_names
  }
  structure(parts, class = "fdata")
}

# In fda.usc a bare name is a linear term. Here it would become a covariate for each grid point.
check_no_bare_curves <- function(model, evaluate) {
  for (name in Filter(is.name, as.list(attr(model$covariates, "variables"))[-1L])) {
    value <- evaluate(name)
    label <- as.character(name)
    if ((holds_curves(value) && !is.matrix(value)) || label %in% names(model$smooth)) {
      abort("formula", "`", label, "` holds curves. Write it in `formula` as linear(", label, ").")
    }
  }
}

# R would take the (1 | id) of a mixed model for a logical OR.
check_no_random_effects <- function(model, evaluate) {
  is_logical <- function(operand) {
    is.logical(tryCatch(suppressWarnings(evaluate(operand)), fplm_error = function(error) NULL))
  }
  for (term in Filter(is_bar, as.list(attr(model$covariates, "variables"))[-1L])) {
    if (identical(term[[1L]], quote(`||`)) || !all(vapply(as.list(term)[-1L], is_logical, NA))) {
      abort_random_effect(term)
    }
  }
}

subset_rows <- function(subset, n, row_names) {
  if (is.null(subset)) {
    return(NULL)
  }
  rows <- if (is.logical(subset) && length(subset) == n) {
    unname(which(subset))
  } else if (is.character(subset) || is_signed_alike(subset)) {
    resolve_index(subset, n, row_names, "subset", "rows")
  } else {
    abort_argument("subset", paste(n, "logical values, or row numbers or names"), subset)
  }
  if (length(rows) == 0L) {
    abort("too_few", "`subset` keeps none of the ", n, " rows.")
  }
  rows
}

is_signed_alike <- function(index) {
  is.numeric(index) && !anyNA(index) && (all(index >= 0) || all(index <= 0))
}
