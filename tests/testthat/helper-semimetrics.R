spectra <- function(rows = 1:160) {
  fplmbayes::tecator$absorp.fdata[rows]
}

with_values <- function(curves, data = curves$data, argvals = curves$argvals) {
  as_curves(unname(data), argvals)
}

# Steps of 1 to 4 units, with a gap in the middle.
irregular_grid <- function(size = 60L) {
  cumsum(rep_len(c(1, 4, 2, 3, 1.5), size)) + 15 * (seq_len(size) > size / 2)
}

uneven_curves <- function(n = 15L, grid = irregular_grid()) {
  values <- outer(seq_len(n), grid, function(i, t) sin(t / (8 + i) + i) + i * t / 400)
  as_curves(values, grid)
}

trapezoid <- function(grid) {
  (c(diff(grid), 0) + c(0, diff(grid))) / 2
}

pairwise <- function(x, ...) {
  unname(as.matrix(stats::dist(x, ...)))
}

bare_distances <- function(...) {
  unname(curve_distances(..., threads = 1))
}

trained_on <- function(semimetric, curves, y = NULL, groups = seq_len(length(curves)),
                       rows = seq_len(length(curves))) {
  train_semimetric(as_semimetrics(semimetric)[[1L]], curves, y, groups, rows, threads = 1L)
}

manhattan <- function(fdata1, fdata2, scale = 1) {
  gaps <- apply(fdata2$data, 1L, function(curve) colSums(abs(t(fdata1$data) - curve)))
  scale * gaps
}

every_semimetric <- function() {
  list(
    "deriv0", "deriv1", "deriv2", "deriv3", semimetric_deriv(quadrature = "six_point"), "pca", "l1",
    "l2", "l3", "linf", "fourier", semimetric_fourier(9, order = 1), "pls", "hshift", manhattan
  )
}
