# Reading one response or several.

# The only column of a table, named by the table's rows. Anything else is returned as it is.
only_column <- function(value, arg) {
  if (length(dim(value)) != 2L) {
    return(value)
  }
  if (ncol(value) != 1L) {
    abort("argument", "`", arg, "` must have one column, not ", ncol(value), ".")
  }
  if (is.data.frame(value)) {
    stats::setNames(only_column(value[[1L]], arg), given_row_names(value))
  } else {
    value[, 1L]
  }
}

check_response <- function(y, arg) {
  y <- only_column(y, arg)
  if (is_categorical(y)) {
    codes <- laboratory_codes(y, arg)
    if (!is.null(codes)) {
      abort("response", codes)
    }
    text <- as.character(y)
    words <- which(!is_blank(text) & !is_number_text(text))
    abort(
      "response", "`", arg, "` must be numeric, not ", if (is.factor(y)) "a factor" else "text",
      if (length(words) > 0L) {
        paste0(
          ": only fplm_ensemble() predicts a class. It has ", describe_value(text[words[1L]]),
          " in row ", words[1L], "."
        )
      } else {
        ". Convert it with as.numeric(as.character())."
      }
    )
  }
  if (!is_numeric_or_missing(y)) {
    abort("response", "`", arg, "` must be a numeric vector, not ", describe_value(y), ".")
  }
  check_not_infinite(y, arg)
  stats::setNames(as.double(y), names(y))
}

is_number_text <- function(text) {
  !is.na(suppressWarnings(as.double(replace(text, !validEnc(text), NA))))
}

# Advice if `y` holds numbers among which a laboratory has typed something else, or else NULL. The
# other cells must be rare, or look like limits of detection, missing values or decimal commas.
laboratory_codes <- function(y, arg, rare = 0.1) {
  text <- as.character(y)
  is_number <- is_number_text(text)
  words <- which(!is_number & !is_blank(text))
  pattern <- paste0(
    "^ *([<>\u2264\u2265].*|n[./]? ?[adq][.]?|b?[dq]l|b?lo[dq]|traces?|nan|null|[-?.*]+|#.*|",
    "-?[0-9]+,[0-9]+|[0-9.]+ ?%) *$"
  )
  is_code <- validEnc(text[words])
  is_code[is_code] <- grepl(pattern, text[words][is_code], ignore.case = TRUE)
  are_strays <- all(is_code) || length(words) < rare * sum(is_number)
  if (length(words) > 0L && length(unique(text[is_number])) > 1L && are_strays) {
    paste0(
      "`", arg, "` is numeric but for ", list_some(dQuote(unique(text[words]), FALSE)), " in ",
      name_some("row", words), ". Give a result below a detection limit a number, such as half ",
      "that limit, and set an unknown one to NA. Then convert with as.numeric(as.character()).",
      if (!is.factor(y)) " If the values are classes, use factor()."
    )
  }
}

has_several_columns <- function(y) {
  (is.matrix(y) || is.data.frame(y)) && ncol(y) > 1L
}

check_one_response <- function(n_columns, arg) {
  if (n_columns > 1L) {
    abort(
      "argument", "`", arg, "` must have one column, not ", n_columns, ". Only fplm_bayes(), ",
      "fplm_ensemble() and fplm_cv() take several responses: here, give them one at a time."
    )
  }
}

# The named `values` of each response in `y`, and the `expressions` that give each alone if
# `expression` gives `y`.
split_responses <- function(y, expression, arg = "y") {
  if (!has_several_columns(y)) {
    return(list(values = stats::setNames(list(y), arg), expressions = list(expression)))
  }
  columns <- seq_len(ncol(y))
  names <- response_names(colnames(y), paste0(if (make.names(arg) == arg) arg else "y", columns))
  list(
    values = stats::setNames(lapply(columns, function(k) y[, k, drop = FALSE]), names),
    expressions = lapply(columns, function(k) {
      column <- if (identical(colnames(y)[k], names[k])) names[k] else as.double(k)
      bquote(.(expression)[, .(column)])
    })
  )
}

# Like split_responses(), for the left side of a formula. The arguments of cbind() are evaluated
# apart, as it would turn classes into numbers.
formula_responses <- function(expression, evaluate) {
  if (length(expression) < 3L || !identical(expression[[1L]], quote(cbind))) {
    return(split_responses(evaluate(expression), expression, deparse1(expression)))
  }
  arguments <- as.list(expression)[-1L]
  labels <- response_names(names(arguments), vapply(arguments, deparse1, ""))
  parts <- Map(function(own, label) split_responses(evaluate(own), own, label), arguments, labels)
  joined <- do.call(Map, c(list(c), unname(parts)))
  names(joined$values) <- make.unique(names(joined$values))
  lengths <- vapply(joined$values, NROW, 0L)
  if (any(lengths != lengths[1L])) {
    abort(
      "length", "The responses differ in length: ",
      list_some(paste(backtick(names(lengths)), "has", lengths)), "."
    )
  }
  joined
}

response_names <- function(given, defaults) {
  named <- which(!is.na(given) & nzchar(given))
  make.unique(replace(unname(defaults), named, given[named]))
}

# Refuses training responses that cannot be learned from.
check_learnable <- function(values, levels, arg) {
  if (!is.null(levels)) {
    return(check_classes(values, levels, arg))
  }
  if (is_constant(values)) {
    abort("response", "`", arg, "` is constant: every value is ", format(values[1L]), ".")
  }
  check_magnitude(values, arg)
}

# A dataset's values of the response, as users see them.
as_observed <- function(values, levels) {
  if (is.null(levels)) values else factor(levels[values], levels)
}

# The responses of new rows, checked.
read_observed <- function(observed, levels) {
  if (is.null(levels)) check_response(observed, "observed") else known_classes(observed, levels)
}
