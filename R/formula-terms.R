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
# several sets the first is smoothed. Among plain matrices only the widest holds curves.
with_marked_curves <- function(formula, evaluate) {
  is_plain <- inherits(formula, "formula") && length(formula) == 3L &&
    !any(c("linear", "smooth_by") %in% called_functions(formula[[3L]]))
  if (!is_plain) {
    return(formula)
  }
  terms <- summands(formula[[3L]])
  values <- lapply(terms, function(term) {
    is_operator <- is.call(term) && deparse1(term[[1L]]) %in% c(":", "*", "/", "^", "-", "%in%")
    if (!is_operator) tryCatch(suppressWarnings(evaluate(term)), fplm_error = function(error) NULL)
  })
  widths <- vapply(values, function(own) if (is.matrix(own)) ncol(own) else 0L, 0L)
  curves <- which(vapply(values, holds_curves, NA) & widths == 0L)
  if (length(curves) == 0L && max(widths) > 1L) {
    curves <- which.max(widths)
  }
  if (length(curves) > 0L) {
    smooth <- call("smooth_by", terms[[curves[1L]]])
    terms[curves] <- lapply(terms[curves], function(term) call("linear", term))
    formula[[3L]] <- Reduce(function(a, b) call("+", a, b), append(terms, smooth, curves[1L]))
  }
  formula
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
