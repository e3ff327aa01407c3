# From the user's arguments to a training dataset.

# Named blocks of curves: any number for the linear part, or one for the smoother. If both have a
# block of one name, they share it.
curve_terms <- function(blocks) {
  structure(blocks, class = "fplm_terms")
}

# Each distinct block of curves once, under the name that messages use, and the part each one plays.
collect_blocks <- function(x, z) {
  blocks <- if (inherits(x, "fplm_terms")) unclass(x) else named_blocks(x)
  linear <- as.character(names(blocks))
  if (inherits(z, "fplm_terms")) {
    smooth <- names(z)
    blocks[smooth] <- unclass(z)
  } else if (!is.null(z)) {
    smooth <- make.unique(c(linear, "z"))[length(linear) + 1L]
    blocks[[smooth]] <- z
  } else if (length(linear) > 0L) {
    smooth <- linear[1L]
  } else {
    abort("argument", "`z` must be given when there are no linear terms.")
  }
  list(blocks = blocks, linear = linear, smooth = smooth)
}

# Turns the user's data into a dataset of the complete rows. `y` may hold `classes` if so allowed.
# The formula method adds `response`, the name that messages give to `y`, and the `terms` that
# expand the covariates.
prepare_training <- function(x, y, z = NULL, covariates = NULL, groups = NULL,
                             na.action = stats::na.omit, response = "y", terms = NULL,
                             classes = FALSE) {
  check_one_response(if (has_several_columns(y)) ncol(y) else 1L, response)
  responses <- stats::setNames(list(y), response)
  prepare_responses(x, responses, z, covariates, groups, na.action, terms, classes)[[1L]]
}

# A dataset for each of the named `responses`, with the predictors read and checked once. `check`
# refuses the responses of the complete rows if nothing can be learned from them.
prepare_responses <- function(x, responses, z = NULL, covariates = NULL, groups = NULL,
                              na.action = stats::na.omit, terms = NULL, classes = FALSE,
                              check = check_learnable, case_weights = NULL) {
  roles <- collect_blocks(x, z)
  parts <- Map(parts_or_points, roles$blocks, list(curve_parts), names(roles$blocks))
  responses <- Map(read_response, responses, names(responses), list(parts), classes)
  n <- length(responses[[1L]]$y)
  groups <- if (is.null(groups)) scan_groups(parts) else check_groups(groups, n)
  row_names <- unit_names(c(curve_names(parts), lapply(responses[1L], function(own) names(own$y))))
  weights <- check_case_weights(case_weights, n, row_names)
  variables <- if (!is.null(covariates)) covariate_variables(covariates, n)
  # A formula's variables have been checked together.
  if (!is.null(covariates) && is.null(terms)) {
    check_covariate_order(covariates, row_names)
  }
  if (is_samples(x)) {
    check_frame_order(x$df, row_names)
  }

  points <- Filter(is_irregular, parts)
  completions <- Map(learn_completion, points, names(points))
  parts[names(points)] <- Map(completed_curves, points, completions)
  layouts <- Map(curve_layout, parts, names(parts))
  blocks <- Map(curves_from_parts, parts, names(parts), lapply(layouts, `[[`, "column_points"))
  completed <- Map(complete_curves, blocks, names(blocks))
  for (name in names(blocks)) {
    layouts[[name]]$argvals <- blocks[[name]]$argvals
    layouts[[name]]$completion <- completions[[name]]
  }
  predictors <- list(
    blocks = lapply(completed, `[[`, "curves"), points = points, variables = variables,
    terms = terms, groups = groups, weights = weights, row_names = row_names,
    missing = c(
      lapply(completed, `[[`, "missing"), lapply(variables, missing_rows),
      list(groups = missing_rows(groups), case_weights = missing_rows(weights))
    ),
    blueprint = list(
      layouts = layouts, linear = roles$linear, smooth = roles$smooth,
      z_is_x = roles$smooth %in% roles$linear
    )
  )
  for_each_response(responses, complete_rows, predictors, na.action, check)
}

read_response <- function(y, name, parts, classes) {
  levels <- if (classes) class_levels(y, name)
  y <- if (is.null(levels)) check_measurements(y, name) else class_codes(y, levels, name)
  for (block in names(parts)) {
    check_one_curve_each(parts[[block]]$data, block, length(y), name)
  }
  list(name = name, y = y, levels = levels)
}

# The rows that have one response and every predictor.
complete_rows <- function(response, predictors, na.action, check) {
  n <- length(response$y)
  missing <- stats::setNames(list(missing_rows(response$y)), response$name)
  omitted <- apply_na_action(na.action, c(missing, predictors$missing), n, predictors$row_names)
  blocks <- predictors$blocks
  variables <- predictors$variables
  rows <- seq_len(n)
  if (!is.null(omitted)) {
    rows <- rows[-omitted]
    blocks <- lapply(blocks, curve_rows, rows)
    variables <- lapply(variables, take_rows, rows)
  }
  for (name in names(blocks)) {
    check_curves_vary(blocks[[name]]$data, name)
    check_magnitude(blocks[[name]]$data, name)
  }
  y <- unname(response$y[rows])
  check_enough_measured(y, response$name, row_labels(rows, predictors$row_names[rows]))
  check(y, response$levels, response$name)
  covariates <- if (length(variables) > 0L) {
    learn_covariates(variables, length(rows), predictors$terms)
  } else {
    list(design = matrix(0, length(rows), 0L), coding = no_covariates)
  }
  groups <- if (!is.null(predictors$groups)) check_groups_vary(group_codes(predictors$groups[rows]))
  blueprint <- c(predictors$blueprint, list(coding = covariates$coding, n_given = n))
  lacking <- c(list(response = missing[[1L]]), predictors$missing)
  blueprint$excluded <- missing_exclusions(lacking, n, predictors$row_names)
  new_dataset(
    blocks, covariates$design, blueprint, as_response(y, predictors$weights[rows]), response$levels,
    list(holdout = groups),
    rows = rows, row_names = predictors$row_names[rows], na.action = omitted,
    points = lapply(predictors$points, curve_rows, rows)
  )
}

check_curves_vary <- function(data, arg, fewest = 10L) {
  if (ncol(data) < 2L) {
    abort("curves", "`", arg, "` has one grid point. A single number belongs in the covariates.")
  }
  # Rows are told apart a column at a time, and one column is usually enough.
  kind <- numeric(nrow(data))
  for (j in seq_len(ncol(data))) {
    pair <- kind * nrow(data) + match(data[, j], data[, j])
    distinct <- unique(pair)
    if (length(distinct) >= fewest) {
      return(invisible())
    }
    kind <- as.double(match(pair, distinct))
  }
  if (length(distinct) == 1L && nrow(data) > 1L) {
    abort("too_few", "All ", nrow(data), " curves in `", arg, "` are equal.")
  }
  abort(
    "too_few", "`", arg, "` has only ", count_of(length(distinct), "distinct curve"),
    ", and a fit needs at least ", fewest, "."
  )
}

check_groups <- function(groups, n) {
  if (is.null(groups)) {
    return(NULL)
  }
  groups <- only_column(groups, "groups")
  if (!is.atomic(groups) || length(groups) != n) {
    abort_argument("groups", paste("a vector with a label for each of the", n, "curves"), groups)
  }
  groups
}

check_groups_vary <- function(codes) {
  if (!is.null(codes) && max(codes) == 1L) {
    abort(
      "too_few", "`groups` puts every curve in one group, so nothing is left when that group is ",
      "left out."
    )
  }
  codes
}

# Missing values -----------------------------------------------------------------------------------

# Refuses infinite values and fills gaps. Returns the curves, and the rows that are `missing`.
complete_curves <- function(curves, arg) {
  if (is_all_finite(curves$data)) {
    return(list(curves = curves, missing = integer()))
  }
  missing <- report_gaps(curves$data, function(rows) curves$data[rows, , drop = FALSE], arg)
  list(curves = fill_gaps(curves), missing = missing)
}

# Allocates nothing.
is_all_finite <- function(values) {
  !anyNA(values) && (is.integer(values) || is.finite(sum(values)))
}

# How many values each row has to be filled, or NA if it lacks an end or over half of its values.
count_gaps <- function(data) {
  absent <- is.na(data)
  counts <- unname(rowSums(absent))
  replace(counts, absent[, 1L] | absent[, ncol(data)] | counts > ncol(data) / 2, NA)
}

# Goes through `data` in blocks, and returns the rows that cannot be filled. `used(rows)` gives
# those rows as they will be used. The attribute `have_values` says whether some are not empty, and
# `gappy` has the rows that can be filled.
report_gaps <- function(data, used, arg, verb = "Interpolated") {
  counts <- unlist(lapply(row_blocks(nrow(data), ceiling(1e6 / ncol(data))), function(rows) {
    if (rows[1L] > 1L) gc(verbose = FALSE, full = FALSE)
    replace(count_gaps(used(rows)), rows_with(is.infinite(data[rows, , drop = FALSE])), Inf)
  }))
  check_not_infinite(stats::setNames(counts, rownames(data)), arg)
  gappy <- which(counts > 0)
  if (length(gappy) > 0L) {
    inform(
      "interpolated", verb, " ", count_of(sum(counts[gappy]), "missing value"), " inside `", arg,
      "`, in ", name_rows(gappy, rownames(data)), "."
    )
  }
  missing <- which(is.na(counts))
  structure(missing, have_values = !all(is.na(data[utils::head(missing, 1000L), ])), gappy = gappy)
}

# For the `missing` rows of each argument.
gap_advice <- function(missing) {
  if (any(unlist(lapply(missing, attr, "have_values")))) {
    " To use curves that lack an end or most of their values, give them as irregular_curves()."
  }
}

fill_gaps <- function(curves) {
  gappy <- which(count_gaps(curves$data) > 0)
  if (length(gappy) > 0L) {
    grid <- curves$argvals
    curves$data[] <- call_core("fill_gaps", curves = curves$data, grid = grid, rows = gappy)
  }
  curves
}

# `missing` lists the incomplete rows of each argument: "`y` in row 3; `x` in rows 5, 6".
describe_missing <- function(missing, row_names) {
  missing <- missing[lengths(missing) > 0L]
  places <- vapply(missing, name_rows, "", row_names)
  paste(backtick(names(missing)), "in", places, collapse = "; ")
}

missing_exclusions <- function(missing, n, row_names) {
  rows <- unlist(missing, use.names = FALSE)
  causes <- split(rep(backtick(names(missing)), lengths(missing)), rows)
  reasons <- paste("no value for", vapply(causes, toString, ""))
  exclusions((row_names %||% seq_len(n))[sort(unique(rows))], reasons)
}

# The record of omitted rows that stats::naresid() expects, or NULL if there are none.
apply_na_action <- function(na.action, missing, n, row_names) {
  action <- check_na_action(na.action)
  rows <- sort(unique(unlist(missing, use.names = FALSE)))
  if (length(rows) == 0L) {
    return(NULL)
  }
  where <- describe_missing(missing, row_names)
  if (length(rows) == n) {
    abort(
      "missing", "No complete rows are left, as values are missing from ", where,
      ". A curve counts as missing if it lacks an end, or more than half of its values.",
      gap_advice(missing)
    )
  }
  stand_in <- data.frame(value = replace(numeric(n), rows, NA))
  omitted <- tryCatch(attr(action(stand_in), "na.action"), error = function(error) NULL)
  if (!setequal(omitted, rows)) {
    abort(
      "missing", "Values are missing from ", where, ", and `na.action` does not omit them. ",
      "Use na.omit or na.exclude.", gap_advice(missing)
    )
  }
  if (!is.null(row_names)) {
    names(omitted) <- row_names[omitted]
  }
  inform(
    "omitted", "Omitted ", count_of(length(rows), "row"), " with missing values: ", where, ".",
    gap_advice(missing)
  )
  omitted
}

check_na_action <- function(na.action) {
  action <- if (is.null(na.action)) {
    stats::na.omit
  } else if (is.character(na.action) && length(na.action) == 1L && nzchar(na.action)) {
    get0(na.action, asNamespace("stats"), mode = "function")
  } else {
    na.action
  }
  if (!is.function(action)) {
    abort_argument("na.action", "a function such as na.omit or na.exclude", na.action)
  }
  action
}

missing_rows <- function(value) {
  rows_with(is.na(value))
}
