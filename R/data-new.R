# From new curves and covariates to datasets like the training one.

# New rows, treated as the training data were. They may be too many to copy, so these *units* wait
# until they are asked for. They say which of the given rows are `usable`, and `take(places)` gives
# a dataset of those at these places among the usable. `row_names` and `groups` are of them all.
# Units from prepare_for_each() are ready. `leeway` is that of leeway_of(), for incomplete rows.
prepare_new <- function(blueprint, x, z = NULL, covariates = NULL, leeway = list()) {
  if (inherits(x, "fplm_units")) {
    return(unclass(x))
  }
  if (is.null(z) && is.null(covariates) && needs_only_curves(blueprint)) {
    data <- conforming_curves(x, blueprint$layouts[[1L]])
    if (!is.null(data)) {
      return(conforming_units(data, blueprint))
    }
  }
  given <- resolve_new(blueprint, x, z, covariates, !is.null(leeway$placeholder))
  prepare_new_units(blueprint, given, leeway)
}

needs_only_curves <- function(blueprint) {
  is.null(blueprint$formula) && length(blueprint$layouts) == 1L &&
    length(blueprint$coding$levels) == 0L && is.null(blueprint$layouts[[1L]]$completion)
}

# The values of complete curves that state the training grid, or else NULL. Those are the usual
# case, and the general checks would take a third of the time of one prediction.
conforming_curves <- function(x, layout) {
  if (inherits(x, "fdata") && is.null(x$sample_of)) {
    data <- x$data
    grid <- x$argvals
  } else {
    data <- x
    is_labelled <- is.matrix(x) && !is.null(layout$labels)
    grid <- if (is_labelled && identical(dimnames(x)[[2L]], layout$labels)) layout$column_points
  }
  if (identical(grid, layout$argvals) && is_complete_matrix(data, length(grid))) data
}

is_complete_matrix <- function(data, n_points) {
  is_plain <- is.double(data) && all(names(attributes(data)) %in% c("dim", "dimnames"))
  is_plain && identical(dim(data)[-1L], n_points) && length(data) > 0L && is_all_finite(data)
}

conforming_units <- function(data, blueprint) {
  take <- function(places) {
    rows <- if (identical(places, seq_len(nrow(data)))) data else data[places, , drop = FALSE]
    blocks <- blueprint$layouts
    blocks[[1L]] <- new_curves(rows, blocks[[1L]]$argvals)
    new_dataset(blocks, matrix(0, length(places), 0L), blueprint)
  }
  list(usable = rep(TRUE, nrow(data)), row_names = dimnames(data)[[1L]], take = take)
}

# The `x`, `z` and `covariates`, whatever holds them, and any `frame` of the samples' variables.
resolve_new <- function(blueprint, x, z, covariates, may_lack_blocks = FALSE) {
  if (is.null(blueprint$formula)) {
    covariates <- covariates %||% own_covariates(x, blueprint)
    if (is_samples(x)) {
      check_frame_order(x$df, rownames(x$curves$data))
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
  formula_new(blueprint, x, may_lack_blocks)
}

# The `df` that comes with the curves, if it has the covariates.
own_covariates <- function(x, blueprint) {
  wanted <- names(blueprint$coding$levels)
  frame <- if (is_samples(x) || !is.null(listed_blocks(x))) x[["df"]]
  if (length(wanted) > 0L && all(wanted %in% names(frame))) frame
}

prepare_new_units <- function(blueprint, given, leeway) {
  frame <- given$frame
  blocks <- new_blocks(blueprint, given$x, given$z, !is.null(leeway$placeholder))
  args <- stats::setNames(nm = names(blocks))
  if (!inherits(given$x, "fplm_terms") && length(blueprint$linear) == 1L) {
    args[names(args) == blueprint$linear] <- "newdata"
  }
  layouts <- blueprint$layouts[names(blocks)]
  parts <- Map(parts_or_points, blocks, list(new_curve_parts), layouts, args)
  n <- nrow(parts[[1L]]$data)
  for (name in names(parts)[-1L]) {
    check_one_curve_each(parts[[name]]$data, args[[name]], n, args[[1L]])
  }
  variables <- match_covariates(given$covariates, blueprint$coding, n)
  frame_rows <- if (isTRUE(nrow(frame) == n)) given_row_names(frame)
  own_names <- unit_names(c(stats::setNames(curve_names(parts), args), list(newdata = frame_rows)))
  row_names <- frame_rows %||% own_names
  check_frame_order(frame, own_names)
  check_covariate_order(if (is.null(blueprint$formula)) given$covariates, own_names)

  aligned <- lapply(stats::setNames(nm = names(blueprint$layouts)), function(block) {
    if (is.null(parts[[block]])) {
      return(list(missing = seq_len(n)))
    }
    completion <- if (!is.null(leeway$completion)) function() leeway$completion(block)
    align_block(parts[[block]], layouts[[block]], args[[block]], completion)
  })
  missing <- lapply(aligned, `[[`, "missing")
  names(missing)[match(names(args), names(missing))] <- args
  usable <- usable_rows(missing, lapply(variables, missing_rows), n, row_names, leeway)
  variables <- if (all(usable)) variables else lapply(variables, take_rows, usable)
  design <- covariate_design(variables, blueprint$coding, sum(usable))
  rows <- which(usable)
  take <- function(places) {
    covariates <- design[places, blueprint$coding$kept, drop = FALSE]
    aligned_dataset(aligned, rows[places], covariates, blueprint, leeway)
  }
  list(usable = usable, row_names = row_names, take = take, groups = scan_groups(parts))
}

# Whether each of `n` rows can be predicted, from those that are missing in each of the `blocks` and
# of the `variables`.
usable_rows <- function(blocks, variables, n, row_names, leeway) {
  n_lacking <- tabulate(as.integer(unlist(blocks)), n)
  allowed <- if (is.null(leeway$placeholder)) 0L else length(blocks) - 1L
  usable <- n_lacking <= allowed & !seq_len(n) %in% unlist(variables)
  among <- function(missing, is_so) lapply(missing, function(rows) rows[is_so[rows]])
  if (!all(usable)) {
    inform(
      "unusable", "The result is NA for ", count_of(sum(!usable), "row"), " with missing values: ",
      describe_missing(among(c(blocks, variables), !usable), row_names), ".", gap_advice(blocks)
    )
  }
  if (any(usable & n_lacking > 0L)) {
    inform(
      "lacking", "There is no curve of ", describe_missing(among(blocks, usable), row_names),
      ". Such samples are predicted from their other blocks, and less surely.", gap_advice(blocks)
    )
  }
  usable
}

# The dataset of these `rows` of the `aligned` blocks.
aligned_dataset <- function(aligned, rows, covariates, blueprint, leeway) {
  lacking <- do.call(cbind, lapply(aligned, function(own) rows %in% own$missing))
  blocks <- lapply(stats::setNames(nm = names(aligned)), function(block) {
    has <- !lacking[, block]
    if (all(has)) {
      return(aligned[[block]]$take(rows))
    }
    grid <- blueprint$layouts[[block]]$argvals
    values <- matrix(leeway$placeholder(block), length(rows), length(grid), byrow = TRUE)
    if (any(has)) {
      values[has, ] <- aligned[[block]]$take(rows[has])$data
    }
    new_curves(values, grid)
  })
  points <- lapply(Filter(function(own) !is.null(own$points), aligned), function(own) {
    points <- own$points(rows)
    keep_points(points, !rows[point_owners(points)] %in% own$missing)
  })
  points <- Filter(function(own) any(own$counts > 0L), points)
  lacking <- if (any(lacking)) lacking
  data <- new_dataset(blocks, covariates, blueprint, points = points, lacking = lacking)
  with_points_completed(data, leeway$completion)
}

# The new curves, under the names of their blocks. One that is absent is refused, unless it
# `may_lack` some.
new_blocks <- function(blueprint, x, z, may_lack = FALSE) {
  wanted <- names(blueprint$layouts)
  if (blueprint$z_is_x && !is.null(z) && !inherits(z, "fplm_terms")) {
    if (!identical(z, x)) {
      abort("argument", "`z` was given, but the model was fitted without it.")
    }
    z <- NULL
  }
  if (!blueprint$z_is_x && is.null(z)) {
    abort("argument", "`z` must be given for the new samples, as the model was fitted with it.")
  }
  if (!inherits(x, "fplm_terms")) {
    x <- curve_terms(blocks_by_name(x, blueprint$linear))
  }
  blocks <- Filter(Negate(is.null), collect_blocks(x, z)$blocks)
  absent <- setdiff(wanted, names(blocks))
  if (length(absent) > if (may_lack) length(wanted) - 1L else 0L) {
    abort(
      "argument", "`newdata` must hold the ", name_some("block", backtick(absent)), ". Only an ",
      "ensemble of learned members that has not been transferred can do without one."
    )
  }
  blocks[intersect(wanted, names(blocks))]
}

# The elements of `x` with these `names`. Bare curves will do for one.
blocks_by_name <- function(x, names) {
  is_listed <- is.list(x) && !holds_curves(x) && any(names %in% names(x))
  if (is_listed && (length(names) > 1L || !is.data.frame(x))) {
    return(lapply(stats::setNames(nm = names), function(name) x[[name]]))
  }
  if (length(names) > 1L) {
    abort(
      "argument", "`newdata` must be a list with the ", name_some("block", backtick(names)), "."
    )
  }
  stats::setNames(list(x), names)
}

# A dataset, as new units.
as_new_units <- function(data) {
  list(usable = rep(TRUE, count_rows(data)), take = function(places) dataset_rows(data, places))
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  replace(cumsum(units$usable), !units$usable, NA)
}

# The dataset of these usable `rows`, with theirs of the `observed` numbers or classes.
observed_dataset <- function(units, rows, observed) {
  data <- units$take(usable_places(units)[rows])
  replace(data, c("response", "levels"), list(as_response(observed[rows]), levels(observed)))
}

# What `work(data, progress)` gives for the usable units, a chunk at a time: a list of vectors and
# matrices with a row for every unit, which is NA if it is unusable. Several chunks share one bar.
in_chunks <- function(units, size, progress, work) {
  rows <- which(units$usable)
  if (size >= length(rows) && all(units$usable)) {
    return(work(units$take(seq_along(rows)), progress))
  }
  chunks <- row_blocks(length(rows), size)
  is_alone <- length(chunks) == 1L
  bar <- progress_bar(progress && !is_alone)
  on.exit(bar$close())
  whole <- NULL
  for (places in chunks) {
    bar$show("Predicting", (places[1L] - 1L) / length(rows))
    part <- work(units$take(places), progress && is_alone)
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
