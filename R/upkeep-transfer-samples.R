# The samples of a transfer: read, paired and checked.

# Returns
# * `blueprint`, for the new instrument, and `narrowed`, the range that is left if some is lost;
# * `new` and `old`, a matrix for each set of curves on that blueprint's grid, of which `old` may be
#   NULL;
# * `y`, which may be NULL, and `covariates`;
# * `names`, `labels` that count the samples, and their `kinds`;
# * their `rows` among the `n_given` of `newdata`;
# * for standards their `originals` on the old grid, their `partners`, which are the rows of those,
#   and a caution if they are `unlike_training` curves.
transfer_samples <- function(fit, given, observed) {
  if (is.null(observed) && is.null(given$original)) {
    if (is.null(fit$blueprint$formula)) {
      abort("argument", "Give the responses as `observed`, old scans as `original`, or both.")
    }
    observed <- response_in(given$newdata, fit)
  }
  given <- with_unchanged_blocks(fit, given, observed)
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
    # Whatever looks at one block looks at the first, which must be one that changed.
    is_same <- mapply(function(new, old) all(new == old), samples$new, samples$old)
    for (part in c("new", "old", "originals")) {
      samples[[part]] <- samples[[part]][order(is_same)]
    }
  }
  samples$labels <- sample_labels(fit, samples, blueprint)
  samples <- sound_samples(fit, samples, blueprint)
  ids <- new$row_names %||% paste0("new", seq_along(new$usable))
  fit$blueprint$excluded <- rbind(
    excluded_samples(fit),
    exclusions(ids[-rows], "left out of a transfer: incomplete or without a partner"),
    exclusions(
      ids[setdiff(rows, samples$rows)], "left out of a transfer: a likely faulty scan or value"
    )
  )
  c(samples, list(
    n_given = length(new$usable), unlike_training = check_originals(fit, samples, blueprint),
    blueprint = replace(fit$blueprint, "layouts", blueprint["layouts"]),
    narrowed = narrowed_range(old_blueprint, blueprint),
    kinds = c("standard", "reference")[c(!is.null(old), !is.null(y))]
  ))
}

# Standards may come without the blocks whose instruments stay. They get the curve of the median
# training sample there, before and after.
with_unchanged_blocks <- function(fit, given, observed) {
  named <- fit$blueprint$inputs$required %||% fit$blueprint$linear
  blocks <- intersect(names(fit$blueprint$layouts), named)
  moved <- if (is.list(given$newdata)) intersect(blocks, names(given$newdata))
  unchanged <- setdiff(blocks, moved)
  if (length(moved) == 0L || length(unchanged) == 0L || is.data.frame(given$newdata)) {
    return(given)
  }
  if (!is.null(observed) || !all(moved %in% names(given$original))) {
    abort(
      "argument", "`newdata` lacks the ", name_some("block", backtick(unchanged)), ". References ",
      "need every block. Standards alone may leave out those that stay, with `original` a list too."
    )
  }
  typical <- dataset_rows(training_data(fit, "to transfer it"), middle_row(fit))$blocks[unchanged]
  for (arg in c("newdata", "original")) {
    n <- nrow(parts_or_points(given[[arg]][[moved[1L]]], given_parts, arg)$data)
    given[[arg]] <- c(unclass(given[[arg]])[moved], lapply(typical, function(own) {
      new_curves(unname(own$data[rep(1L, n), , drop = FALSE]), own$argvals)
    }))
  }
  given
}

# The `samples` at these places.
sample_rows <- function(samples, places) {
  keep <- function(own) if (is.list(own)) lapply(own, keep) else take_rows(own, places)
  of_rows <- c("new", "old", "originals", "y", "covariates", "names", "labels", "rows", "partners")
  of_rows <- intersect(of_rows, names(samples))
  samples[of_rows] <- lapply(samples[of_rows], keep)
  replace(samples, "labels", list(group_codes(samples$labels)))
}

# The new scans, on the grids of this `blueprint`.
samples_dataset <- function(samples, blueprint) {
  grids <- lapply(blueprint$layouts[names(samples$new)], `[[`, "argvals")
  new_dataset(Map(new_curves, samples$new, grids), samples$covariates, blueprint)
}

# Scans are of one sample if their names say so, if a fit to them would say so, or if they lie much
# closer together than the training samples do.
sample_labels <- function(fit, samples, blueprint, most_compared = 100L) {
  labels <- group_codes(samples$labels)
  if (max(0L, labels) < 2L) {
    return(labels)
  }
  data <- samples_dataset(samples, blueprint)
  if (!is.null(samples$y) && !anyNA(samples$y)) {
    data[c("response", "levels")] <- list(list(value = samples$y), fit$levels)
  }
  labels <- join_labels(labels, holdout_among_new(data, NULL, fit$options$control))
  if (isFALSE(fit$options$control$replicates)) {
    return(labels)
  }
  training <- training_data(fit, "to transfer it")
  distinct <- which(!duplicated(training$nesting$sample))
  distinct <- distinct[spread_over(length(distinct), most_compared)]
  values <- data$response$value
  block <- names(samples$new)[1L]
  known <- curve_rows(training$blocks[[block]], distinct)
  firsts <- call_core(
    "first_replicates",
    distinct = values_at(known, blueprint$layouts[[block]]),
    scans = (samples$old %||% samples$new)[[1L]], responses = values %||% numeric(length(labels)),
    # The levels of a design, like classes, are shared by many samples.
    are_measured = !is.null(values) && length(unique(fit$y[distinct])) > length(distinct) / 2
  )
  joined <- join_labels(labels, firsts)
  if (max(joined) < length(unique(samples$labels))) {
    inform(
      "replicates", "The ", count_of(length(joined), "transfer scan"), " look like replicates of ",
      count_of(max(joined), "sample"), ", and count as that many. To overrule this, use ",
      "`control = fplm_control(replicates = FALSE)` in the first fit."
    )
  }
  joined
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
    parts <- parts_or_points(set, new_curve_parts, old, "newdata")
    if (is_irregular(parts)) {
      abort("unsupported", "A transfer needs whole curves, but `newdata` holds irregular ones.")
    }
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
  check_exact(as_response(y), "The samples of a transfer", " Add such samples with fplm_update().")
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

# The `samples` less any bad scans, and any references whose response is plainly wrong.
sound_samples <- function(fit, samples, blueprint) {
  check_enough_samples(samples)
  name_scans <- function(places) {
    names <- replace(character(max(samples$rows)), samples$rows, samples$names %||% samples$rows)
    name_rows(samples$rows[places], names)
  }
  if (!is.null(samples$old)) {
    check_pairs_in_order(samples, name_scans)
  }
  if (isFALSE(fit$options$control$screen)) {
    return(samples)
  }
  bad <- if (is.null(samples$old)) {
    bad_references(fit, samples, blueprint)
  } else {
    list(scans = outlying_changes(Map(`-`, samples$new, samples$old)))
  }
  if (length(bad$scans) > 0L) {
    warn(
      "faulty", "The transfer leaves out ", name_scans(bad$scans), " of `newdata`, where the ",
      "instruments seem to differ far more than in the other samples. Check for a faulty scan."
    )
  }
  if (length(bad$responses) > 0L) {
    warn(
      "reference", "The transfer leaves out ", name_scans(bad$responses), " of `newdata`, where ",
      "the curve looks ordinary but the response does not fit it. Check the laboratory value."
    )
  }
  check_enough_samples(sample_rows(samples, setdiff(seq_along(samples$rows), unlist(bad))))
}

outlying_changes <- function(changes) {
  sort(unique(unlist(lapply(changes, function(own) call_core("outlying_changes", changes = own)))))
}

# A reference may be unlike the curve that its response implies, or off the others' line. The
# `scans` are to blame if they stand out whatever their response, and otherwise the `responses`.
bad_references <- function(fit, samples, blueprint) {
  bad <- outlying_changes(lapply(moved_sets(fit, samples, blueprint), `[[`, "deviations"))
  pairs <- old_fit_pairs(fit, samples, blueprint)
  if (!is.null(pairs)) {
    off <- call_core(
      "off_the_line",
      measured = pairs[, "measured"], predicted = pairs[, "predicted"],
      usual = root_mean_square(fit$residuals)
    )
    # One bad scan explains its sample's error, and its other scans stay.
    bad <- sort(c(bad, which(samples$labels %in% setdiff(off, samples$labels[bad]))))
  }
  sets <- training_data(fit, "to transfer it")$blocks
  odd <- if (length(bad) > 0L) Map(function(set, layout, new) {
    call_core("outlying_scans", training = values_at(set, layout), new = new)
  }, sets, blueprint$layouts[names(sets)], samples$new[names(sets)])
  list(scans = intersect(bad, unlist(odd)), responses = setdiff(bad, unlist(odd)))
}

# A caution if the standards' old scans do not seem to come from the fit's own instrument.
check_originals <- function(fit, samples, blueprint, significance = 0.01) {
  if (is.null(samples$old)) {
    return(NULL)
  }
  p_values <- function(values, layouts) {
    units <- for_old_fit(fit, samples, values, layouts)
    by_sample(novelty_p_values(fit, units, fit$options$threads), samples$labels)
  }
  old <- p_values(samples$originals, fit$blueprint$layouts)
  are_swapped <- fisher_p_value(old) < significance^2 && old_fit_can_take(fit, blueprint) &&
    fisher_p_value(p_values(samples$new, blueprint$layouts)) > significance
  if (are_swapped || mean(old < significance) > 0.5) {
    paste0(
      "The scans in `original` are unlike the training curves, ",
      if (are_swapped) {
        "but those in `newdata` are like them. Are the two swapped?"
      } else {
        "as if from another instrument or of other samples."
      },
      " The stated error may be far too small."
    )
  }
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
