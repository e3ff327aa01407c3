# Prepared units, from prepare_training() or prepare_new(): their sets of curves, and their rows.

# Each distinct set of curves of the training or new units, by name.
curve_sets <- function(units, blueprint = units$blueprint) {
  sets <- units$x
  sets[[blueprint$smooth]] <- units$z
  sets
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

some_units <- function(units, rows) {
  list(
    x = lapply(units$x, curve_rows, rows), z = curve_rows(units$z, rows),
    covariates = units$covariates[rows, , drop = FALSE]
  )
}

# Each new unit's place among the usable ones, or NA.
usable_places <- function(units) {
  match(seq_along(units$usable), which(units$usable))
}
