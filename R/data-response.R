# Reading and checking responses: one or several, numbers or classes.

# The only column of a table, named by the table's rows. Anything else is returned as it is.
only_column <- function(value, arg) {
  if (inherits(value, "Surv")) {
    return(read_survival(value, arg))
  }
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

# Numbers, or lab_values().
check_measurements <- function(y, arg) {
  y <- only_column(y, arg)
  if (is_lab_values(y)) y else check_response(y, arg)
}

# Plain numbers.
check_response <- function(y, arg) {
  y <- only_column(y, arg)
  if (any(is_censored(y))) {
    abort(
      "unsupported", "`", arg, "` is censored in ", name_rows(which(is_censored(y)), names(y)),
      ", but only measured values can be used here."
    )
  }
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
  matches <- function(pattern) {
    grepl(paste0("^ *(", pattern, ") *$"), as_utf8(text[words]), ignore.case = TRUE)
  }
  has_comma <- matches("[<>]? *-?[0-9]+,[0-9]+")
  is_code <- has_comma | matches(
    "[<>\u2264\u2265].*|n[./]? ?[adq][.]?|b?[dq]l|b?lo[dq]|traces?|nan|null|[-?.*]+|#.*|[0-9.]+ ?%"
  )
  numbers <- c(text[is_number], text[words][has_comma])
  are_strays <- all(is_code) || sum(!has_comma) < rare * length(numbers)
  if (length(words) > 0L && length(unique(numbers)) > 1L && are_strays) {
    paste0(
      "`", arg, "` is numeric but for ", list_some(dQuote(unique(text[words]), FALSE)), " in ",
      name_some("row", words), ". lab_values() reads ",
      if (any(has_comma)) "a decimal comma, and ", "a result beyond a limit, such as \"<0.05\". ",
      "Set an unknown one to NA.", if (!is.factor(y)) " If the values are classes, use factor()."
    )
  }
}

has_several_columns <- function(y) {
  (is.matrix(y) || is.data.frame(y)) && ncol(y) > 1L && !inherits(y, "Surv")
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
  values <- as.double(values)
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
  if (is.null(levels)) check_measurements(observed, "observed") else known_classes(observed, levels)
}

# Classes, as codes into their levels --------------------------------------------------------------

# The `levels`, or NULL if `y` is a quantity. Text that is mostly numbers is a quantity that was
# read wrongly, unless it has only a few values, and check_response() says so.
class_levels <- function(y, arg, most_numbers = 10L) {
  y <- only_column(y, arg)
  if (is.logical(y) && !all(is.na(y))) {
    return(c("FALSE", "TRUE"))
  }
  if (!is_categorical(y)) {
    return(NULL)
  }
  values <- levels(as.factor(y))
  values <- values[!is_blank(values)]
  codes <- laboratory_codes(y, arg)
  if (!is.factor(y) && (!is.null(codes) || sum(is_number_text(values)) > most_numbers)) {
    return(NULL)
  }
  if (!is.null(codes)) {
    warn("response", "As a factor, the response is taken for classes, although ", codes)
  }
  report_near_duplicates(values, arg)
  values
}

is_blank <- function(text) {
  is.na(text) | !grepl("[^[:space:]\u00a0]", text, useBytes = !all(validEnc(as.character(text))))
}

report_near_duplicates <- function(levels, arg) {
  plain <- gsub("[[:space:]\u00a0_]", "", tolower(enc2utf8(levels[validEnc(levels)])))
  alike <- Filter(function(own) length(own) > 1L, split(levels[validEnc(levels)], plain))
  if (length(alike) > 0L) {
    spellings <- vapply(alike, function(own) paste(dQuote(own, FALSE), collapse = " and "), "")
    inform(
      "similar_classes", "`", arg, "` has classes that differ only in case or spacing: ",
      list_some(spellings, separator = "; "), ". They are kept apart. To merge them, use ",
      "tolower(trimws())."
    )
  }
}

class_codes <- function(y, levels, arg) {
  y <- only_column(y, arg)
  stats::setNames(as.double(match(as.character(y), levels)), names(y))
}

check_classes <- function(codes, levels, arg) {
  counts <- tabulate(codes, length(levels))
  if (sum(counts > 0L) < 2L) {
    abort(
      "response", "`", arg, "` has only ", name_classes(levels[counts > 0L]), ". fplm_identity() ",
      "learns from the samples of one class."
    )
  }
  if (sum(counts == 1L) > length(codes) / 2) {
    abort(
      "response", "`", arg, "` has ", sum(counts > 0L), " classes for ", length(codes), " curves. ",
      "Is it an identifier, or a number stored as a factor?"
    )
  }
  if (any(counts == 1L)) {
    inform(
      "rare_class", "`", arg, "` has only one member of ", name_classes(levels[counts == 1L]),
      ". Such a class can hardly be learned, and counts as a mistake when it is held out. Add ",
      "curves, or merge it with another."
    )
  }
  codes
}

name_classes <- function(levels) {
  paste(if (length(levels) == 1L) "the class" else "the classes", list_some(dQuote(levels, FALSE)))
}

# A class that the fit has not seen comes after its own `levels`.
known_classes <- function(observed, levels) {
  observed <- only_column(observed, "observed")
  if (!is.atomic(observed)) {
    abort_argument("observed", "a vector of classes", observed)
  }
  text <- as.character(observed)
  unseen <- which(!text %in% levels & !is_blank(text))
  known <- paste0("The fit knows ", list_some(dQuote(levels, FALSE), 10L), ".")
  if (length(unseen) > 0L && !any(text %in% levels)) {
    abort("response", "`observed` has only ", name_classes(unique(text[unseen])), ". ", known)
  }
  if (length(unseen) > 0L) {
    inform(
      "unseen_class", "`observed` has ", name_classes(unique(text[unseen])), " in ",
      name_some("row", unseen), ", which the fit has not seen and so counts as wrong. ", known
    )
  }
  stats::setNames(factor(text, union(levels, text[unseen])), names(observed))
}

# Each row's entry in the column of its own class.
at_own_class <- function(values, observed) {
  values[cbind(seq_along(observed), as.integer(observed))]
}

# Bounds and transforms ----------------------------------------------------------------------------

# Two limits, or a list of them that is named by the responses.
check_bounds <- function(bounds) {
  is_named <- length(bounds) > 0L && length(setdiff(names(bounds), "")) == length(bounds)
  if (is.list(bounds) && is_named && !any(vapply(bounds, is.list, NA))) {
    return(lapply(bounds, check_bounds))
  }
  is_interval <- is.numeric(bounds) && length(bounds) == 2L && isTRUE(bounds[1L] < bounds[2L])
  if (!is_interval) {
    abort_argument(
      "bounds", "a lower and an upper limit, such as c(0, Inf), or a named list of them", bounds
    )
  }
  as.double(bounds)
}

# The `options` of each of the `prepared` responses, with its own bounds. Classes have none.
options_by_response <- function(options, prepared) {
  bounds <- options$bounds
  unknown <- setdiff(names(bounds), names(prepared))
  # A lone response that was given as `y` has no other name.
  if (identical(names(prepared), "y") && length(unknown) == 1L && length(bounds) == 1L) {
    bounds <- bounds[[1L]]
  } else if (length(unknown) > 0L) {
    abort(
      "argument", "`bounds` names ", list_some(backtick(unknown)), ", but the responses are ",
      list_some(backtick(names(prepared)), 10L), "."
    )
  }
  lapply(stats::setNames(nm = names(prepared)), function(name) {
    options$bounds <- if (is.list(bounds)) bounds[[name]] else bounds
    options
  })
}

check_within_bounds <- function(data, bounds) {
  values <- response_values(data$response)
  outside <- which(assay(values, "upper") < bounds[1L] | assay(values, "lower") > bounds[2L])
  if (length(outside) > 0L) {
    abort(
      "response", "The response is outside the `bounds`, ", describe_range(bounds), ", in ",
      name_some("row", row_labels(data$rows, data$row_names)[outside]), "."
    )
  }
}

# The scale on which a model sees the response. The way back is the core's.
transforms <- list(
  none = list(forward = identity, allows = function(y) TRUE),
  log = list(forward = log, label = "logarithm", allows = function(y) y > 0, domain = "positive"),
  sqrt = list(
    forward = sqrt, label = "square root", allows = function(y) y >= 0, domain = "zero or more"
  )
)

to_model <- function(name, values, arg, rows = seq_along(values)) {
  transform <- transforms[[name]]
  outside <- which(!transform$allows(values))
  if (length(outside) > 0L) {
    abort(
      "response", "`transform = \"", name, "\"` needs `", arg, "` to be ", transform$domain,
      ", which it is not in ", name_some("row", rows[outside]), "."
    )
  }
  transform$forward(values)
}
