# Prepared units: their sets of curves `x` and `z`, their `covariates`, and their rows.
#
# New units may be too many to copy, so they wait until they are asked for. They say which of the
# given rows are `usable`, and `take(places)` prepares those at these places among the usable.

# Each distinct set of curves of the training or new units, by name.
curve_sets <- function(units, blueprint = units$blueprint) {
  sets <- units$x
  sets[[blueprint$smooth]] <- units$z
  sets
}

units_of <- function(sets, covariates, blueprint) {
  list(x = sets[blueprint$linear], z = sets[[blueprint$smooth]], covariates = covariates)
}

preprocess_units <- function(units, preprocess, blueprint, threads) {
  sets <- curve_sets(units, blueprint)
  with_curve_sets(units, Map(apply_preprocess, preprocess[names(sets)], sets, threads), blueprint)
}

with_curve_sets <- function(units, sets, blueprint = units$blueprint) {
  units[c("x", "z")] <- list(sets[blueprint$linear], sets[[blueprint$smooth]])
  units
}

# Rows `i` of a prepared set, which may repeat. The covariates keep all their columns, so that the
# blueprint still describes them, although a column may be constant within these rows.
subset_training <- function(data, i) {
  data$x <- lapply(data$x, curve_rows, i)
  data$z <- if (data$blueprint$z_is_x) data$x[[data$blueprint$smooth]] else curve_rows(data$z, i)
  data$y <- data$y[i]
  data$covariates <- data$covariates[i, , drop = FALSE]
  data$rows <- data$rows[i]
  data$related <- related_at(data$related, i)
  data[c("groups", "row_names", "na.action")] <-
    list(group_codes(data$groups[i]), data$row_names[i], NULL)
  data
}

related_at <- function(related, rows) {
  if (!is.null(related)) lapply(related, function(labels) group_codes(labels[rows]))
}

# Units that are prepared already, as new ones.
as_new_units <- function(data) {
  take <- function(places) {
    list(
      x = lapply(data$x, curve_rows, places), z = curve_rows(data$z, places),
      covariates = data$covariates[places, , drop = FALSE], rows = data$rows[places]
    )
  }
  list(usable = rep(TRUE, nrow(data$covariates)), take = take)
}

# What `work(block, progress)` gives for the usable units, a block at a time: a list of vectors and
# matrices with a row for every unit, which is NA if it is unusable. Several blocks share one bar.
in_blocks <- function(units, size, progress, work) {
  rows <- which(units$usable)
  blocks <- row_blocks(length(rows), size)
  is_alone <- length(blocks) == 1L
  bar <- progress_bar(progress && !is_alone)
  on.exit(bar$close())
  whole <- NULL
  for (places in blocks) {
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
    # R would let the spent blocks pile up, in proportion to the input.
    if (!is_alone) gc(verbose = FALSE, full = FALSE)
  }
  whole
}

# A block holds up to `values` numbers in its curves, its features or its table of distances, and
# fewer if memory is short.
block_size <- function(fit, n = Inf, values = 8e6) {
  width <- sum(vapply(fit$blueprint$layouts, function(layout) length(layout$argvals), 0L))
  widest <- max(width, 500, if (has_table(fit$options$semimetrics)) length(fit$y))
  if (8 * n * widest <= small_request) {
    return(n)
  }
  as.integer(max(100, min(values, min(memory_room()) / 100) %/% widest))
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  replace(cumsum(units$usable), !units$usable, NA)
}
