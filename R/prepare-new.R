# New rows, treated as the training data were. They may be too many to copy, so these *units* wait
# until they are asked for. They say which of the given rows are `usable`, and `take(places)` gives a
# dataset of those at these places among the usable. `row_names` and `groups` are of them all. Units
# from prepare_for_each() are ready.
prepare_new <- function(blueprint, x, z = NULL, covariates = NULL) {
  if (inherits(x, "fplm_units")) {
    return(unclass(x))
  }
  given <- resolve_new(blueprint, x, z, covariates)
  prepare_new_units(blueprint, given$x, given$z, given$covariates, given$frame)
}

# The arguments of prepare_new_units(), whatever holds them.
resolve_new <- function(blueprint, x, z, covariates) {
  if (is.null(blueprint$formula)) {
    if (is_samples(x)) {
      check_frame_order(x$df, rownames(x$curves$data))
      wanted <- names(blueprint$coding$levels)
      if (is.null(covariates) && length(wanted) > 0L && all(wanted %in% names(x$df))) {
        covariates <- x$df
      }
      x <- x$curves
    }
    return(list(x = x, z = z, covariates = covariates))
  }
  if (!is.null(z) || !is.null(covariates)) {
    abort(
      "argument", "The model was fitted with a formula, so `newdata` must hold all its variables. ",
      "`z` and `covariates` cannot be used."
    )
  }
  formula_new(blueprint, x)
}

prepare_new_units <- function(blueprint, x, z, covariates, frame = NULL) {
  row_names <- if (!is.null(frame)) given_row_names(frame)
  blocks <- new_blocks(blueprint, x, z)
  args <- stats::setNames(names(blocks), names(blocks))
  if (!inherits(x, "fplm_terms")) {
    args[blueprint$linear] <- "newdata"
  }
  parts <- Map(new_curve_parts, blocks, blueprint$layouts, args)
  n <- nrow(parts[[1L]]$data)
  for (name in names(parts)[-1L]) {
    check_one_curve_each(parts[[name]]$data, args[[name]], n, args[[1L]])
  }
  variables <- match_covariates(covariates, blueprint$coding, n)
  frame_rows <- if (length(row_names) == n) row_names
  own_names <- unit_names(c(stats::setNames(curve_names(parts), args), list(newdata = frame_rows)))
  row_names <- frame_rows %||% own_names
  check_frame_order(frame, own_names)
  check_covariate_order(if (is.null(blueprint$formula)) covariates, own_names)

  aligned <- Map(align_curves, parts, blueprint$layouts, args)
  missing <- stats::setNames(lapply(aligned, `[[`, "missing"), args)
  missing <- c(missing, lapply(variables, missing_rows))
  usable <- !seq_len(n) %in% unlist(missing)
  if (!all(usable)) {
    inform(
      "unusable", "The result is NA for ", count_of(sum(!usable), "row"), " with missing values: ",
      describe_missing(missing, row_names), "."
    )
    variables <- lapply(variables, take_rows, usable)
  }
  design <- covariate_design(variables, blueprint$coding, sum(usable))
  usable_rows <- which(usable)
  take <- function(places) {
    blocks <- lapply(aligned, function(block) block$take(usable_rows[places]))
    new_dataset(blocks, design[places, blueprint$coding$kept, drop = FALSE], blueprint)
  }
  list(usable = usable, row_names = row_names, take = take, groups = scan_groups(parts))
}

new_blocks <- function(blueprint, x, z) {
  if (blueprint$z_is_x && !is.null(z) && !inherits(z, "fplm_terms")) {
    if (!identical(z, x)) {
      abort("argument", "`z` was given, but the model was fitted without it.")
    }
    z <- NULL
  }
  if (!blueprint$z_is_x && is.null(z)) {
    abort("argument", "`z` must be given for the new samples, as the model was fitted with it.")
  }
  collect_blocks(x, z)$blocks[names(blueprint$layouts)]
}

# A dataset, as new units.
as_new_units <- function(data) {
  list(usable = rep(TRUE, count_rows(data)), take = function(places) dataset_rows(data, places))
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  replace(cumsum(units$usable), !units$usable, NA)
}

# What `work(data, progress)` gives for the usable units, a chunk at a time: a list of vectors and
# matrices with a row for every unit, which is NA if it is unusable. Several chunks share one bar.
in_chunks <- function(units, size, progress, work) {
  rows <- which(units$usable)
  chunks <- row_blocks(length(rows), size)
  is_alone <- length(chunks) == 1L
  bar <- progress_bar(progress && !is_alone)
  on.exit(bar$close())
  whole <- NULL
  for (places in chunks) {
    bar$show("Predicting", (places[1L] - 1L) / length(rows))
    part <- work(units$take(places), progress && is_alone)
    if (is_alone && all(units$usable)) {
      return(part)
    }
    whole <- whole %||% lapply(part, take_rows, rep(NA_integer_, length(units$usable)))
    for (k in seq_along(part)) {
      columns <- (seq_len(NCOL(part[[k]])) - 1) * length(units$usable)
      whole[[k]][rows[places] + rep(columns, each = length(places))] <- part[[k]]
    }
    # R would let the spent chunks pile up, in proportion to the input.
    if (!is_alone) gc(verbose = FALSE, full = FALSE)
  }
  whole
}
