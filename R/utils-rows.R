# Picking, naming and labelling the rows of vectors and matrices alike.

take_rows <- function(value, rows) {
  if (is.matrix(value)) value[rows, , drop = FALSE] else value[rows]
}

is_plain_column <- function(value) {
  is.atomic(value) && is.null(dim(value))
}

row_blocks <- function(n, size) {
  lapply(seq_len(ceiling(n / size)) - 1L, function(k) (k * size + 1L):min(n, (k + 1L) * size))
}

rows_with <- function(flags) {
  unname(which(if (is.matrix(flags)) rowSums(flags) > 0L else flags))
}

# At most `most` of the positions 1 to `n`, evenly spread.
spread_over <- function(n, most) {
  round(seq(1, n, length.out = min(n, most)))
}

# A data frame's row names, unless they are the automatic ones.
given_row_names <- function(frame) {
  if (.row_names_info(frame) > 0L) row.names(frame)
}

group_codes <- function(groups) {
  if (!is.null(groups)) match(groups, unique(groups))
}

# Names that a data frame can take for its rows, or NULL.
as_row_names <- function(names) {
  if (!is.null(names) && !anyNA(names)) make.unique(names)
}

# Names a value for each training unit, and pads it as `na.action` asks.
by_training_row <- function(values, fit) {
  values <- stats::naresid(fit$na.action, stats::setNames(values, fit$row_names))
  if (is.null(fit$row_names)) unname(values) else values
}

# The same for the rows of a matrix.
by_training_rows <- function(values, fit) {
  places <- by_training_row(seq_len(nrow(values)), fit)
  `rownames<-`(values[places, , drop = FALSE], names(places))
}

trial_rows <- function(n) {
  spread <- unique(round(seq(n, 1L, length.out = min(7L, n %/% 2L + 1L))))
  c(list(spread), lapply(c(1L, (n + 1L) %/% 2L, n), rep, 2L))
}

root_mean_square <- function(values) {
  sqrt(mean(values^2))
}
