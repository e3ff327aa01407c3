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
