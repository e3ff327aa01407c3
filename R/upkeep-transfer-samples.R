# The samples of a transfer: read, paired and checked.

# Returns
# * `blueprint`, for the new instrument, and `narrowed`, the range that is left if some is lost;
# * `new` and `old`, a matrix for each set of curves on that blueprint's grid, of which `old` may be
#   NULL;
# * `y`, which may be NULL, and `covariates`;
# * `names`, `labels` that count the samples, and their `kinds`;
# * their `rows` in `newdata`, and for standards their `originals` on the old grid and their
#   `partners`, the rows of those.
transfer_samples <- function(fit, given, observed) {
  if (is.null(observed) && is.null(given$original)) {
    if (is.null(fit$blueprint$formula)) {
      abort("argument", "Give the responses as `observed`, old scans as `original`, or both.")
    }
    observed <- response_in(given$newdata, fit)
  }
  old_blueprint <- if (is.null(observed)) without_covariates(fit$blueprint) else fit$blueprint
  covariates <- if (!is.null(observed)) given$covariates
  blueprint <- on_new_grids(old_blueprint, given$newdata, given$z, covariates)
  new <- prepare_new(blueprint, given$newdata, given$z, covariates)
  y <- if (!is.null(observed)) transfer_responses(fit, observed, new)
  old <- if (!is.null(given$original)) {
    prepare_new(without_covariates(fit$blueprint), given$original)
  }
  pairs <- if (!is.null(old)) pair_standards(new, old)
  rows <- which(if (is.null(old)) new$usable & !is.na(y) else !is.na(pairs))
  taken <- new$take(usable_places(new)[rows])
  samples <- list(
    new = lapply(taken$blocks, `[[`, "data"), y = y[rows],
    covariates = taken$covariates, names = new$row_names[rows], rows = rows,
    labels = (new$groups %||% new$row_names %||% seq_along(new$usable))[rows]
  )
  if (!is.null(old)) {
    originals <- old$take(usable_places(old)[pairs[rows]])$blocks
    samples$originals <- lapply(originals, `[[`, "data")
    samples$old <- Map(values_at, originals, blueprint$layouts[names(originals)])
    samples$partners <- pairs[rows]
  }
  c(sound_samples(fit, samples, blueprint), list(
    blueprint = replace(fit$blueprint, "layouts", blueprint["layouts"]),
    narrowed = narrowed_range(old_blueprint, blueprint),
    kinds = c("standard", "reference")[c(!is.null(old), !is.null(y))]
  ))
}

values_at <- function(curves, layout) {
  is_same <- identical(curves$argvals, layout$argvals)
  if (is_same) curves$data else regrid_rows(curves$data, curves$argvals, layout$argvals)
}

# Standards are curves alone.
without_covariates <- function(blueprint) {
  blueprint$coding <- learn_covariates(list(), blueprint$n_given, NULL)$coding
  if (!is.null(blueprint$formula)) {
    blueprint$model["covariates"] <- list(NULL)
    in_curves <- unlist(lapply(predictor_expressions(blueprint$model), used_variables))
    blueprint$inputs$required <- intersect(blueprint$inputs$required, in_curves)
  }
  blueprint
}

# The blueprint with the new instrument's layouts, on those of its points that the old one covers.
on_new_grids <- function(blueprint, newdata, z, covariates) {
  given <- suppressWarnings(resolve_new(blueprint, newdata, z, covariates))
  sets <- new_blocks(blueprint, given$x, given$z)
  blueprint$layouts <- Map(function(set, old) {
    parts <- new_curve_parts(set, old, "newdata")
    grid <- sort(unique(parts$argvals))
    if (same_grid(grid, sort(unique(old$column_points)))) {
      return(old)
    }
    slack <- grid_tolerance(old$argvals)
    pieces <- grid_pieces(old$argvals)
    below <- findInterval(grid + slack, old$argvals)
    above <- findInterval(grid - slack, old$argvals, left.open = TRUE) + 1L
    shared <- grid[which(c(NA, pieces)[below + 1L] == pieces[above])]
    if (length(shared) < 2L || diff(range(shared)) < diff(range(old$argvals)) / 10) {
      abort(
        "grid", "The grid of `newdata` runs from ", describe_range(grid), ", and shares too ",
        "little with the training grid, ", describe_range(old$argvals), ". Are they in the same ",
        "units?"
      )
    }
    inform(
      "regridded", "The new instrument has another grid, so the model learns from the ",
      describe_grid(shared), " that the two share. It had ", describe_grid(old$argvals), "."
    )
    c(curve_layout(parts, "newdata"), list(argvals = shared))
  }, sets, blueprint$layouts)
  blueprint
}

narrowed_range <- function(old, new) {
  grids <- lapply(list(old, new), function(own) own$layouts[[own$smooth]]$argvals)
  if (!identical(grids[[1L]], grids[[2L]])) describe_grid(grids[[2L]])
}

# As the fit's `y` is before any transform: numbers, or codes of classes.
transfer_responses <- function(fit, observed, units) {
  y <- match_responses(read_observed(observed, fit$levels), units)
  unknown <- if (is.factor(y)) which(!as.integer(y) %in% c(fit$y, NA))
  if (length(unknown) > 0L) {
    abort(
      "response", "The fit has no curves of the class in ", name_rows(unknown), " of `observed`."
    )
  }
  to_model(fit$transform, as.double(y), "observed")
  if (anyNA(y)) {
    inform("omitted", "`observed` is missing in ", name_rows(which(is.na(y)), units$row_names), ".")
  }
  as.double(y)
}

# For each of the `new` units, its row among the `old`, or NA.
pair_standards <- function(new, old) {
  pairs <- match(id_key(as.character(new$row_names)), id_key(as.character(old$row_names)))
  is_named <- !all(is.na(pairs)) && !identical(new$row_names, old$row_names)
  if (is_named && anyDuplicated(id_key(old$row_names)) > 0L) {
    abort("ambiguous", "The names of `original` are not distinct, and are not those of `newdata`.")
  }
  if (!is_named) {
    check_one_curve_each(
      matrix(0, length(old$usable), 0L), "original", length(new$usable), "newdata"
    )
    pairs <- seq_along(new$usable)
  } else if (anyNA(pairs) || length(unique(pairs)) < length(old$usable)) {
    alone <- c(new$row_names[is.na(pairs)], old$row_names[-stats::na.omit(pairs)])
    inform(
      "unmatched", "Left out the scans with no partner of their name: ", list_ids(alone, 10L), "."
    )
  }
  replace(pairs, !new$usable | !old$usable[pairs], NA)
}

# The `samples` less any bad scans.
sound_samples <- function(fit, samples, blueprint) {
  check_enough_samples(samples)
  name_scans <- function(places) {
    names <- replace(character(max(samples$rows)), samples$rows, samples$names %||% samples$rows)
    name_rows(samples$rows[places], names)
  }
  if (!is.null(samples$old)) {
    check_pairs_in_order(samples, name_scans)
  }
  changes <- if (is.null(samples$old)) {
    lapply(moved_sets(fit, samples, blueprint), `[[`, "deviations")
  } else {
    Map(`-`, samples$new, samples$old)
  }
  bad <- lapply(changes, function(own) call_core("outlying_changes", changes = own))
  bad <- sort(unique(unlist(bad)))
  if (length(bad) > 0L && !isFALSE(fit$options$control$screen)) {
    warn(
      "faulty", "The transfer leaves out ", name_scans(bad), " of `newdata`, where the ",
      "instruments seem to differ far more than in the other samples. Check for a faulty scan."
    )
    keep <- function(own) if (is.list(own)) lapply(own, keep) else take_rows(own, -bad)
    samples <- check_enough_samples(lapply(samples, keep))
  }
  replace(samples, "labels", list(group_codes(samples$labels)))
}

check_enough_samples <- function(samples, fewest = 3L) {
  n <- min(length(unique(samples$labels)), nrow(unique(samples$new[[1L]])))
  if (n < fewest) {
    abort(
      "too_few", "A transfer needs at least ", fewest, " usable samples, to tell how good it ",
      "is, but there ", if (n == 1L) "is " else "are ", n, "."
    )
  }
  samples
}

check_pairs_in_order <- function(samples, name_scans) {
  partners <- call_core("true_partners", old = samples$old[[1L]], new = samples$new[[1L]])
  labels <- samples$labels
  wrong <- which(labels[partners] != labels)
  if (length(wrong) > 0L) {
    abort(
      "pairs", "The standards seem to be paired wrongly. In `newdata`, ", name_scans(wrong),
      " look like ", name_some("row", samples$partners[partners[wrong]]), " of `original`. ",
      "Correct their order, or their names."
    )
  }
}
