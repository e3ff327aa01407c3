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
  sets <- Map(apply_preprocess, preprocess[names(sets)], sets, threads)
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
  data[c("groups", "row_names", "na.action")] <-
    list(group_codes(data$groups[i]), data$row_names[i], NULL)
  data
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

# What `work(block, progress)` gives for each block of usable units, joined row-wise: a list of
# vectors and matrices. One block shows its own progress, and several share a bar.
in_blocks <- function(units, size, progress, work) {
  n <- sum(units$usable)
  if (n <= size) {
    return(work(units$take(seq_len(n)), progress))
  }
  bar <- progress_bar(progress)
  on.exit(bar$close())
  parts <- lapply(row_blocks(n, size), function(places) {
    bar$show("Predicting", (places[1L] - 1L) / n)
    # R would let the spent blocks pile up, in proportion to the input.
    gc(verbose = FALSE, full = FALSE)
    work(units$take(places), FALSE)
  })
  do.call(Map, c(list(function(...) if (is.matrix(..1)) rbind(...) else c(...)), parts))
}

# A block holds about `values` numbers in its curves, and in its table of distances if it has one.
block_size <- function(fit, values = 8e6) {
  width <- sum(vapply(fit$blueprint$layouts, function(layout) length(layout$argvals), 0L))
  widest <- max(width, if (has_table(fit$options$semimetrics)) length(fit$y), 500L)
  max(100L, values %/% widest)
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  replace(cumsum(units$usable), !units$usable, NA)
}
