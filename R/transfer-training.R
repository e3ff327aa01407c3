# The training data as the new instrument would have given them.

# For each set of curves, what the core makes of the transfer `samples`: the moved training `curves`
# on the grids of `blueprint`, the samples' `deviations`, and the `offset`.
moved_sets <- function(fit, samples, blueprint, gain = 1) {
  sets <- training_data(fit, "to transfer it")$blocks
  threads <- fit$options$threads
  lapply(stats::setNames(nm = names(sets)), function(set) {
    training <- values_at(sets[[set]], blueprint$layouts[[set]])
    check_memory(48 * length(training), "The transfer")
    if (!is.null(samples$old)) {
      return(call_core(
        "move_by_standards",
        training = training, old = samples$old[[set]], new = samples$new[[set]],
        samples = samples$labels, threads = threads
      ))
    }
    call_core(
      "move_by_references",
      training = training, targets = response_matrix(fit, as.double(fit$observed)),
      new = samples$new[[set]], new_targets = response_matrix(fit, samples$y), gain = gain,
      threads = threads
    )
  })
}

# Returns the `data` to fit, whether it `has_deviations` of the samples, and the instruments'
# `difference`. Deviations that are `unapplied` still set the limits of novelty. `references` are
# the places of the new scans with a response, and `n_terms` counts the offset and any gain.
move_training <- function(fit, samples, check) {
  data <- first <- training_data(fit, "to transfer it")
  # Rows are left out and added, so the old record of missing ones no longer holds.
  data["na.action"] <- list(NULL)
  data$known <- data$nesting[c("sample", "batch", "cluster", "holdout")]
  moved <- moved_sets(fit, samples, samples$blueprint, check$gain)
  own <- own_rows(data, samples, fit$levels)
  # A number's references differ from their implied curves by the laboratory's error too.
  has_deviations <- !check$is_alike && (!is.null(samples$old) || !is.null(fit$levels))
  scans <- assign_standards(data, samples$labels, own)
  sets <- Map(function(old, moved, layout) {
    values <- if (check$is_alike) values_at(old, layout) else moved$curves
    if (has_deviations) {
      values <- values + moved$deviations[scans$scan, , drop = FALSE]
    }
    new_curves(`rownames<-`(values, rownames(old$data)), layout$argvals, old$names)
  }, data$blocks, moved, samples$blueprint$layouts[names(moved)])
  data[c("blocks", "blueprint")] <- list(sets, samples$blueprint)
  # The rows that got one standard's deviation share it, and so are left out together.
  if (has_deviations) {
    data$known$holdout <- scans$group
  }
  # A standard that is a training sample is there already.
  added <- which(!is.na(samples$y) & (is.null(samples$old) | is.na(own)))
  groups <- if (has_deviations) scans$of_sample else data$known$holdout[own]
  data <- with_references(data, samples, added, own, groups)
  if (check$is_alike && length(added) == 0L) {
    data$known <- first$known
  }
  list(
    data = data, has_deviations = has_deviations, n_terms = 1L + (check$gain != 1),
    references = length(fit$y) + seq_along(added),
    difference = difference_table(moved, samples, data),
    unapplied = if (!has_deviations && !check$is_alike) {
      list(
        deviations = lapply(moved, `[[`, "deviations"), scan = scans$scan,
        group = c(scans$group, scans$of_sample[added])
      )
    }
  )
}

# For each transfer sample, the training row that is the same sample, or NA: one with its original
# curve, or for a reference with its response, if that is no other row's or the names agree.
own_rows <- function(data, samples, levels) {
  if (!is.null(samples$old)) {
    set <- names(samples$originals)[1L]
    points <- spread_over(ncol(samples$originals[[set]]), 8L)
    sketch <- function(values) apply(values[, points, drop = FALSE], 1L, toString)
    return(match(sketch(samples$originals[[set]]), sketch(data$blocks[[set]]$data)))
  }
  values <- data$response$value
  by_name <- match(paste(samples$names, samples$y), paste(data$row_names, values))
  if (is.null(samples$names) || is.null(data$row_names)) {
    by_name[] <- NA
  }
  is_telling <- is.null(levels) && length(unique(values)) > 0.9 * max(data$nesting$sample)
  ifelse(is.na(by_name) & is_telling, match(samples$y, values), by_name)
}

# Assigns the clusters of training rows to the standards, back and forth along the response. Returns
# each row's `group` and the `scan` whose deviation it gets, and the group `of_sample` for each
# scan.
assign_standards <- function(data, labels, own) {
  groups <- data$nesting$cluster
  count <- min(max(groups), max(labels))
  of_sample <- (labels - 1L) %% count + 1L
  turn <- unique(groups[order_by_response(data)])
  of_group <- rep_len(c(seq_len(count), rev(seq_len(count))), length(turn))[order(turn)]
  known <- !is.na(own)
  with_own <- replace(of_group, groups[own[known]], of_sample[known])
  if (length(unique(with_own)) == count) {
    of_group <- with_own
  }
  group <- of_group[groups]
  in_turn <- function(same) rep_len(which(of_sample == same[1L]), length(same))
  list(group = group, scan = stats::ave(group, group, FUN = in_turn), of_sample = of_sample)
}

# Appends the transfer samples at the places `added`. One that has its `own` training row is related
# to it. `groups` has a group for each sample, or NA for a new one.
with_references <- function(data, samples, added, own, groups) {
  if (length(added) == 0L) {
    return(data)
  }
  extend <- function(labels, given) {
    group_codes(c(labels, ifelse(is.na(given), max(labels) + samples$labels, given)[added]))
  }
  data$blocks <- Map(function(set, new) {
    with_values(set, rbind(unname(set$data), unname(new[added, , drop = FALSE])))
  }, data$blocks, samples$new[names(data$blocks)])
  data$covariates <- rbind(data$covariates, samples$covariates[added, , drop = FALSE])
  given <- replace(lapply(data$known, `[`, own), "holdout", list(groups))
  data[c("known", "nesting")] <- list(Map(extend, data$known, given), NULL)
  names <- (samples$names %||% paste0("new", samples$rows))[added]
  data$row_names <- make.unique(c(as.character(data$row_names %||% data$rows), names))
  data$rows <- c(data$rows, data$blueprint$n_given + seq_along(added))
  data$blueprint$n_given <- max(data$rows)
  data$response$value <- c(data$response$value, samples$y[added])
  data
}

difference_table <- function(moved, samples, data) {
  set <- data$blueprint$smooth
  own <- moved[[set]]
  changes <- if (is.null(samples$old)) {
    own$deviations + rep(own$offset, each = nrow(own$deviations))
  } else {
    samples$new[[set]] - samples$old[[set]]
  }
  data.frame(
    t = data$blocks[[set]]$argvals, estimate = own$offset, lower = apply(changes, 2L, min),
    upper = apply(changes, 2L, max), row.names = NULL
  )
}
