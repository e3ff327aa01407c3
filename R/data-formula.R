# From a formula to a training dataset.

# Like prepare_responses(), from a formula. `subset`, `groups` and `case_weights` are values, or
# expressions from substitute() that are evaluated as the formula's variables are. Each response's
# blueprint gains a `formula` of its own, and `has_smoother`: without smooth_by(), the first linear
# set stands in as the smooth one. The attribute `formula` is that of them all.
prepare_formula <- function(formula, data, subset, na.action, groups, classes = FALSE,
                            smooths = TRUE, case_weights = NULL) {
  used <- unlist(lapply(list(formula, subset, groups, case_weights), used_variables))
  scope <- formula_scope(data, "data", used)
  env <- if (is.null(environment(formula))) globalenv() else environment(formula)
  evaluate <- function(expr) evaluate_term(expr, scope$variables, env)
  check_no_curve_interactions(formula, evaluate)
  formula <- with_marked_curves(formula, evaluate, smooths)
  reserved <- c(used_variables(groups), used_variables(case_weights))
  model <- parse_formula(formula, setdiff(scope$columns, reserved))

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

  weights <- check_case_weights(evaluate(case_weights), n, row_names)
  rows <- subset_rows(evaluate(subset), n, row_names)
  unwanted <- if (!is.null(rows)) exclusions((row_names %||% seq_len(n))[-rows], "not in `subset`")
  if (!is.null(rows)) {
    row_names <- if (is.null(row_names)) as.character(rows) else row_names[rows]
    values <- lapply(values, `[`, rows)
    groups <- groups[rows]
    weights <- weights[rows]
    covariates <- covariates[rows, , drop = FALSE]
  }
  sets <- lapply(sets, as_term_curves, rows, row_names)
  prepared <- prepare_responses(
    curve_terms(sets[names(model$linear)]), lapply(values, stats::setNames, row_names),
    curve_terms(sets[names(model$smooth)]), covariates, groups, na.action, model$covariates,
    classes,
    case_weights = weights
  )
  predictors <- learn_predictors(model, scope$variables, env, n)
  prepared <- Map(function(training, response) {
    if (!is.null(rows)) {
      training$rows <- rows[training$rows]
    }
    training$blueprint[c("formula", "n_given", "has_smoother")] <-
      list(portable_formula(with_response(formula, response), env), n, model$has_smoother)
    training$blueprint$excluded <- rbind(unwanted, training$blueprint$excluded)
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
  parts <- parts_or_points(value, curve_parts, label)
  check_one_curve_each(parts$data, label, n, response)
  parts
}

# Parts in a form that curve_parts() takes back unchanged, so that the columns keep their order.
as_term_curves <- function(parts, rows, row_names) {
  if (is_irregular(parts)) {
    parts <- if (is.null(rows)) parts else parts[rows]
  } else if (!is.null(rows)) {
    parts$data <- parts$data[rows, , drop = FALSE]
  }
  if (!is.null(rownames(parts$data)) && !identical(rownames(parts$data), row_names)) {
    rownames(parts$data) <- row_names
  }
  if (is_irregular(parts)) parts else structure(parts, class = "fdata")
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

# A plain matrix may be covariates, unless nothing else in the formula could be the curves.
check_no_curve_interactions <- function(formula, evaluate) {
  terms <- tryCatch(stats::terms(formula, allowDotAsName = TRUE), error = function(error) NULL)
  if (!any(attr(terms, "order") > 1L)) {
    return(invisible())
  }
  variables <- as.list(attr(terms, "variables"))[-1L]
  values <- lapply(variables, value_or_null, evaluate)
  widths <- vapply(values, function(own) if (is.matrix(own)) ncol(own) else 0L, 0L)
  widths[attr(terms, "response")] <- 0L
  is_curves <- vapply(values, function(own) holds_curves(own) && !is.matrix(own), NA)
  if (!any(is_curves, c("linear", "smooth_by") %in% called_functions(formula))) {
    is_curves <- widths == max(2L, widths)
  }
  factors <- attr(terms, "factors")[is_curves, attr(terms, "order") > 1L, drop = FALSE]
  if (any(factors > 0L)) {
    abort(
      "formula", "`formula` cannot have the term `", colnames(factors)[colSums(factors) > 0L][1L],
      "`: interactions with a curve are not supported. Add the terms with `+`, or fit each group ",
      "alone. fplm_ensemble() learns interactions by itself."
    )
  }
}

# NULL if the term cannot be evaluated alone.
value_or_null <- function(term, evaluate) {
  tryCatch(suppressWarnings(evaluate(term)), fplm_error = function(error) NULL)
}

# R would take the (1 | id) of a mixed model for a logical OR.
check_no_random_effects <- function(model, evaluate) {
  is_logical <- function(operand) is.logical(value_or_null(operand, evaluate))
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

# A formula's parts: the expressions for the `response`, the `linear` curves and the `smooth` curves
# (both named lists), `has_smoother`, and the terms of the `covariates` or NULL. `columns` are what
# `.` stands for.
parse_formula <- function(formula, columns) {
  if (!inherits(formula, "formula") || length(formula) != 3L) {
    abort("formula", "`formula` must have a response, as in `y ~ linear(x) + smooth_by(x)`.")
  }
  stand_in <- list2DF(stats::setNames(rep(list(logical()), length(columns)), columns))
  terms <- with_formula_errors(stats::terms(formula, data = stand_in), "`formula`")
  if (!is.null(attr(terms, "offset"))) {
    abort("formula", "`formula` cannot have an offset(). Subtract it from the response instead.")
  }
  if (attr(terms, "intercept") == 0L) {
    abort("formula", "`formula` cannot remove the intercept, which is part of the smoother.")
  }
  labels <- attr(terms, "term.labels")
  expressions <- lapply(labels, str2lang)
  role <- vapply(expressions, term_role, "")
  n_smooth <- sum(role == "smooth_by")
  if (n_smooth > 1L) {
    abort("formula", "`formula` can have one smooth_by() term, not ", n_smooth, ".")
  }
  if (all(role == "covariate")) {
    abort(
      "formula", "`formula` has no curves. Name them, as in `y ~ x`, which is short for ",
      "`y ~ linear(x) + smooth_by(x)`."
    )
  }
  covariates <- labels[role == "covariate"]
  linear <- curve_expressions(expressions[role == "linear"])
  smooth <- if (n_smooth == 1L) curve_expressions(expressions[role == "smooth_by"]) else linear[1L]
  # A label has lost the brackets that keep `a | b` one term.
  covariates <- sprintf("(%s)", covariates)
  list(
    response = formula[[2L]], linear = linear, smooth = smooth, has_smoother = n_smooth == 1L,
    covariates = if (length(covariates) > 0L) {
      stats::terms(stats::reformulate(covariates, env = baseenv()))
    }
  )
}

# In a formula with neither linear() nor smooth_by(), as pls takes it, bare curves go in both. Of
# several sets the first is smoothed, if the model `smooths`.
with_marked_curves <- function(formula, evaluate, smooths) {
  is_plain <- inherits(formula, "formula") && length(formula) == 3L &&
    !any(c("linear", "smooth_by") %in% called_functions(formula[[3L]]))
  if (!is_plain) {
    return(formula)
  }
  terms <- summands(formula[[3L]])
  values <- lapply(terms, function(term) {
    is_operator <- is.call(term) && deparse1(term[[1L]]) %in% c(":", "*", "/", "^", "-", "%in%")
    if (!is_operator) value_or_null(term, evaluate)
  })
  curves <- curve_places(values, vapply(terms, deparse1, ""))
  if (length(curves) > 0L) {
    smooth <- if (smooths) call("smooth_by", terms[[curves[1L]]])
    terms[curves] <- lapply(terms[curves], function(term) call("linear", term))
    formula[[3L]] <- Reduce(function(a, b) call("+", a, b), append(terms, smooth, curves[1L]))
  }
  formula
}

# Which `values` of a formula's terms are curves. If nothing else is, the widest matrix is.
curve_places <- function(values, labels) {
  widths <- vapply(values, function(own) if (is.matrix(own)) ncol(own) else 0L, 0L)
  is_sure <- vapply(values, holds_curves, NA) & widths == 0L
  if (!any(is_sure) && max(widths) > 1L) {
    is_sure[which.max(widths)] <- TRUE
  }
  is_open <- !is_sure & widths > 1L & !vapply(values, is_basis_matrix, NA)
  is_curves <- is_sure | is_open & vapply(values, looks_like_curves, NA)
  for (k in which(is_open)) {
    reading <- if (is_curves[k]) {
      c("a further block of curves, of ", " points. For covariates, mark the curves with linear().")
    } else {
      c("", " covariates. For a further block of curves, use as_curves().")
    }
    inform("matrix", "`", labels[k], "` was taken as ", reading[1L], widths[k], reading[2L])
  }
  which(is_curves)
}

# poly() and its like mark their matrices with a class.
is_basis_matrix <- function(value) {
  inherits(value, c("poly", "basis"))
}

# A matrix of covariates is narrow, or its columns have names that are more than numbers.
looks_like_curves <- function(value, fewest_named = 5L, fewest = 10L) {
  if (!is.matrix(value) || !is.numeric(value)) {
    return(FALSE)
  }
  points <- parse_grid_labels(colnames(value))
  is_counted <- all(points == seq_along(points))
  !anyNA(points) && ncol(value) >= if (is_counted) fewest else fewest_named
}

summands <- function(expr) {
  is_sum <- is.call(expr) && identical(expr[[1L]], quote(`+`)) && length(expr) == 3L
  if (is_sum) c(summands(expr[[2L]]), expr[[3L]]) else list(expr)
}

term_role <- function(term) {
  markers <- c("linear", "smooth_by")
  if (!any(markers %in% called_functions(term))) {
    return("covariate")
  }
  if (is_bar(term)) {
    abort_random_effect(term)
  }
  role <- deparse1(term[[1L]])
  if (!role %in% markers || length(term) != 2L || any(markers %in% called_functions(term[[2L]]))) {
    abort(
      "formula", "`formula` cannot have the term `", deparse1(term), "`: linear() and smooth_by() ",
      "take one set of curves each, and cannot be nested or be part of an interaction."
    )
  }
  role
}

is_bar <- function(term) {
  is.call(term) && deparse1(term[[1L]]) %in% c("|", "||")
}

abort_random_effect <- function(term) {
  abort(
    "formula", "`formula` cannot have the random effect `", deparse1(term), "`. To leave related ",
    "samples out together, use `groups = ", deparse1(term[[3L]]), "`. For a logical OR, use I()."
  )
}

curve_expressions <- function(terms) {
  expressions <- lapply(terms, `[[`, 2L)
  stats::setNames(expressions, vapply(expressions, deparse1, ""))
}

# The expressions that prediction evaluates.
predictor_expressions <- function(model) {
  c(model$linear, model$smooth, as.list(attr(model$covariates, "variables"))[-1L])
}

called_functions <- function(expr) {
  if (is.call(expr)) {
    own <- if (is.name(expr[[1L]])) as.character(expr[[1L]])
    unique(c(own, unlist(lapply(as.list(expr), called_functions))))
  }
}

# Like all.vars(), without the field in `x$field` and the names in `package::name`.
used_variables <- function(expr) {
  if (!is.call(expr)) {
    return(all.vars(expr))
  }
  operator <- deparse1(expr[[1L]])
  operands <- switch(operator,
    "$" = ,
    "@" = list(expr[[2L]]),
    "::" = list(),
    as.list(expr)[-1L]
  )
  setdiff(as.character(unlist(lapply(operands, used_variables))), "")
}

with_formula_errors <- function(expr, what) {
  tryCatch(expr, error = function(error) {
    if (inherits(error, "fplm_error")) {
      stop(error)
    }
    abort("formula", "Cannot evaluate ", what, ": ", conditionMessage(error))
  })
}

# What a formula can see in `data`: its elements and, as in fda.usc's lists, the columns of the data
# frames among them. Returns the `variables`, the names of the `columns` that hold one value for
# each unit, their `frame`, and the units' `row_names`.
formula_scope <- function(data, arg, used) {
  if (is.environment(data)) {
    data <- mget(intersect(used, ls(data, all.names = TRUE)), data)
  }
  if (!is.null(data) && (!is.list(data) || holds_curves(data))) {
    abort_argument(arg, "a data frame, or a list of curves and variables", data)
  }
  elements <- as.list(unclass(data))
  frames <- Filter(is.data.frame, elements)
  nested <- do.call(c, lapply(unname(frames), as.list))
  variables <- c(elements, nested)
  check_unambiguous(variables, used, arg)
  if (is.data.frame(data)) {
    frames <- list(data)
  } else if ("df" %in% names(frames)) {
    frames <- frames["df"]
  }
  columns <- if (length(frames) > 0L) as.list(frames[[1L]]) else elements
  is_column <- vapply(columns, is_plain_column, NA)
  list(
    variables = variables[nzchar(names(variables)) & !duplicated(names(variables))],
    columns = as.character(names(columns)[is_column]),
    frame = if (length(frames) > 0L) frames[[1L]],
    row_names = if (length(frames) > 0L) given_row_names(frames[[1L]])
  )
}

check_unambiguous <- function(variables, used, arg) {
  for (name in intersect(used, names(variables)[duplicated(names(variables))])) {
    if (length(unique(variables[names(variables) == name])) > 1L) {
      abort("formula", "`", arg, "` holds more than one `", name, "`. Rename one of them.")
    }
  }
}

evaluate_term <- function(expr, variables, env) {
  with_formula_errors(eval(expr, variables, env), backtick(deparse1(expr)))
}

# The curves of every linear() and smooth_by() term, each set once.
evaluate_curves <- function(model, variables, env) {
  expressions <- c(model$linear, model$smooth)
  lapply(expressions[!duplicated(names(expressions))], evaluate_term, variables, env)
}

# The model frame of the covariates, with its missing values, or NULL.
evaluate_covariates <- function(terms, variables, env) {
  if (is.null(terms)) {
    return(NULL)
  }
  environment(terms) <- env
  frame <- with_formula_errors(
    stats::model.frame(terms, variables, na.action = stats::na.pass), "the covariates"
  )
  environment(attr(frame, "terms")) <- baseenv()
  frame
}
