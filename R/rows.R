# Picking, naming and labelling the rows of vectors and matrices alike.

take_rows <- function(value, rows) {
  if (is.matrix(value)) value[rows, , drop = FALSE] else value[rows]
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

# The same weights in a row for each row of `values`.
by_unit <- function(weights, values) {
  outer(rep(1, NROW(values)), weights)
}

# Names that a data frame can take for its rows, or NULL.
as_row_names <- function(names) {
  if (!is.null(names) && !anyNA(names)) make.unique(names)
}
