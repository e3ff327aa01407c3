# From covariates in any form to the columns of a design.

# Covariates in any accepted form, as a named list of variables with `n` rows each.
covariate_variables <- function(covariates, n) {
  if (is.null(covariates)) {
    return(list())
  }
  variables <- if (is.matrix(covariates)) {
    columns <- lapply(seq_len(ncol(covariates)), function(j) covariates[, j])
    stats::setNames(columns, colnames(covariates))
  } else if (is.data.frame(covariates) || (is.list(covariates) && !is.object(covariates))) {
    as.list(covariates)
  } else {
    list(covariates)
  }
  labels <- if (is.null(names(variables))) character(length(variables)) else names(variables)
  unnamed <- is.na(labels) | !nzchar(labels)
  labels[unnamed] <- paste0("covariate", which(unnamed))
  names(variables) <- make.unique(labels)
  for (name in names(variables)) {
    check_covariate(variables[[name]], name, n, is.matrix(covariates) && ncol(covariates) == n)
  }
  variables
}

check_covariate <- function(value, name, n, transposed) {
  if (!typeof(value) %in% c("double", "integer", "logical", "character")) {
    abort(
      "covariates", "Covariate `", name, "` must be numeric, logical, text or a factor, not ",
      describe_value(value), "."
    )
  }
  if (NROW(value) != n) {
    abort(
      "length", "`covariates` has ", count_of(NROW(value), "row"), " in `", name,
      "`, but there are ", count_of(n, "curve"), ".",
      if (transposed) " Transposing it with t() would fit."
    )
  }
  if (any(is_censored(value))) {
    abort(
      "unsupported", "Covariate `", name, "` is censored in ", name_rows(which(is_censored(value))),
      ", which only a response may be."
    )
  }
  check_not_infinite(value, name)
}

is_categorical <- function(value) {
  is.factor(value) || is.character(value)
}

# The design matrix of complete training variables, and the `coding` that repeats it on new ones.
learn_covariates <- function(variables, n, terms = NULL) {
  Map(warn_if_numbers, variables, names(variables))
  coding <- list(
    levels = lapply(variables, function(value) if (is_categorical(value)) levels(factor(value))),
    widths = vapply(variables, NCOL, 0L),
    terms = terms
  )
  check_design_size(coding, n)
  design <- covariate_design(variables, coding, n)
  coding$kept <- independent_columns(design)
  if (length(coding$kept) > n - 3L) {
    abort_too_many_columns(length(coding$kept), n)
  }
  list(design = design[, coding$kept, drop = FALSE], coding = coding)
}

# One "n/a", or decimal commas, make read.csv() give text, and then each value is a level. A few
# whole numbers beside a word, such as 1, 2 and "3+", are classes.
warn_if_numbers <- function(value, name) {
  cells <- if (is_categorical(value)) trimws(value)
  is_number <- grepl("^[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?$", cells)
  numbers <- unique(cells[is_number])
  words <- unique(cells[!is_number])
  has_commas <- any(grepl(",", numbers, fixed = TRUE))
  are_missing <- grepl("^(|#?n[./]?[ad][.]?|null|nan|[-?.]+|#.*[!?])$", words, ignore.case = TRUE)
  is_suspect <- any(
    has_commas, any(grepl(".", numbers, fixed = TRUE)) & (length(words) > 0L | !is.factor(value)),
    length(words) > 0L & (length(numbers) >= 8L | all(are_missing))
  )
  if (length(numbers) > 2L && mean(is_number) > 0.5 && is_suspect) {
    causes <- c(dQuote(words, FALSE), if (has_commas) "decimal commas")
    warn(
      "text_covariate", "Covariate `", name, "` holds numbers as text",
      if (length(causes) > 0L) paste0(", with ", list_some(causes)), ", so each of its ",
      length(numbers) + length(words), " values is fitted as a class. If it is a quantity, make ",
      "it numeric, or give join_curves() the path of its table."
    )
  }
}

no_covariates <- list(levels = list(), widths = integer(), terms = NULL, kept = integer())

identifier_hint <- "Is one of them an identifier, or a number stored as text?"

abort_too_many_columns <- function(n_columns, n) {
  abort(
    "covariates", "The covariates make ", count_of(n_columns, "column"), ", too many for ",
    count_of(n, "curve"), ". ", identifier_hint
  )
}

# Counts the columns before they are made. Those of one factor cannot be collinear, so too many of
# them are refused at once.
check_design_size <- function(coding, n) {
  n_levels <- lengths(coding$levels)
  if (any(n_levels - 1L > n - 3L & n_levels > 0L)) {
    abort_too_many_columns(max(n_levels) - 1L, n)
  }
  widths <- as.double(pmax(n_levels, coding$widths))
  if (!is.null(coding$terms)) {
    widths <- apply(attr(coding$terms, "factors") > 0L, 2L, function(used) prod(widths[used]))
  }
  # Building the design and finding its rank take five copies, and a factor's contrasts are square.
  check_memory(
    8 * (5 * n * sum(widths) + sum(n_levels^2)),
    paste("The", count_of(sum(widths), "column"), "of the covariates"), identifier_hint
  )
}

covariate_design <- function(variables, coding, n) {
  if (!is.null(coding$terms)) {
    return(terms_design(variables, coding, n))
  }
  blocks <- Map(covariate_columns, variables, names(variables), coding$levels)
  design <- do.call(cbind, c(list(matrix(0, n, 0L)), unname(blocks)))
  structure(design, term = rep(as.character(names(blocks)), vapply(blocks, ncol, 0L)))
}

# The variable, or the term of a formula, that each column of a fit's covariates belongs to.
covariate_terms <- function(coding) {
  stand_in <- function(levels, width) if (is.null(levels)) matrix(0, 1L, width) else levels[1L]
  design <- covariate_design(Map(stand_in, coding$levels, coding$widths), coding, 1L)
  attr(design, "term")[coding$kept]
}

# Treatment contrasts always, so that a fit does not depend on options("contrasts").
terms_design <- function(variables, coding, n) {
  frame <- Map(model_variable, variables, coding$levels)
  contrasts <- lapply(Filter(is.factor, frame), function(value) "contr.treatment")
  frame <- structure(frame, class = "data.frame", row.names = seq_len(n), terms = coding$terms)
  design <- stats::model.matrix(coding$terms, frame, if (length(contrasts) > 0L) contrasts)
  rownames(design) <- NULL
  term <- attr(coding$terms, "term.labels")[attr(design, "assign")]
  structure(design[, -1L, drop = FALSE], term = term)
}

model_variable <- function(value, levels) {
  if (length(levels) > 1L) {
    factor(as.character(value), levels)
  } else if (length(levels) == 1L) {
    rep(1, length(value))
  } else if (is.matrix(value)) {
    array(as.double(value), dim(value), list(NULL, colnames(value)))
  } else {
    as.double(value)
  }
}

covariate_columns <- function(value, name, levels) {
  if (is.null(levels)) {
    suffix <- if (NCOL(value) > 1L) colnames(value, do.NULL = FALSE, prefix = "")
    columns <- matrix(as.double(value), NROW(value), NCOL(value))
  } else {
    # A lone level keeps its column, to be reported as constant.
    suffix <- if (length(levels) > 1L) levels[-1L] else levels
    columns <- outer(as.character(value), suffix, `==`) + 0
  }
  colnames(columns) <- paste0(name, suffix)
  columns
}

# The columns that add something to an intercept and the columns before them.
independent_columns <- function(design) {
  constant <- apply(design, 2L, is_constant)
  varying <- unname(which(!constant))
  centred <- design[, varying, drop = FALSE] - rep(colMeans(design)[varying], each = nrow(design))
  decomposition <- qr(centred)
  kept <- sort(varying[decomposition$pivot[seq_len(decomposition$rank)]])
  report_dropped(colnames(design)[constant], "constant")
  report_dropped(colnames(design)[setdiff(varying, kept)], "collinear with the others")
  kept
}

report_dropped <- function(names, reason) {
  if (length(names) > 0L) {
    inform("dropped", "Dropped ", name_some("covariate", backtick(names)), ": ", reason, ".")
  }
}

is_constant <- function(values) {
  max(values) - min(values) <= 8 * .Machine$double.eps * max(abs(values))
}

# New covariates as the training variables: picked by name, or by position if either lacks names.
match_covariates <- function(covariates, coding, n) {
  wanted <- names(coding$levels)
  if (length(wanted) == 0L && NCOL(covariates) * length(covariates) > 0L) {
    abort("covariates", "`covariates` was given, but the model was fitted without any.")
  }
  covariates <- narrow_covariates(covariates, wanted, n)
  variables <- covariate_variables(covariates, n)
  given <- if (is.list(covariates)) names(covariates) else colnames(covariates)
  by_position <- is.null(given) || identical(wanted, paste0("covariate", seq_along(wanted)))
  if (by_position && length(variables) == length(wanted)) {
    names(variables) <- wanted
  }
  absent <- setdiff(wanted, names(variables))
  if (length(absent) > 0L) {
    abort(
      "covariates", "`covariates` must hold the ", name_some("covariate", backtick(absent)),
      " that the model was fitted with."
    )
  }
  Map(check_like_training, variables[wanted], wanted, coding$levels, coding$widths)
}

# Columns that the model does not use go unchecked, and one unit's covariates may be a vector.
narrow_covariates <- function(covariates, wanted, n) {
  if (is.list(covariates) && all(wanted %in% names(covariates))) {
    as.list(covariates)[wanted]
  } else if (n == 1L && is.vector(covariates, "numeric") && length(wanted) > 1L) {
    t(covariates)
  } else {
    covariates
  }
}

check_like_training <- function(value, name, levels, width) {
  if (NCOL(value) != width) {
    abort(
      "covariates", "Covariate `", name, "` has ", count_of(NCOL(value), "column"), ", but had ",
      width, " in training."
    )
  }
  if (is.null(levels) && is_categorical(value) && !all(is.na(value))) {
    abort("covariates", "Covariate `", name, "` is text or a factor, but was numeric in training.")
  }
  unseen <- if (!is.null(levels)) which(!is.na(value) & !as.character(value) %in% levels)
  if (length(unseen) > 0L) {
    abort(
      "new_level", "Covariate `", name, "` has the ",
      name_some("level", dQuote(unique(value[unseen]), FALSE)), " in ", name_rows(unseen),
      ", not seen in training. The known levels are ", list_some(dQuote(levels, FALSE)), "."
    )
  }
  value
}
