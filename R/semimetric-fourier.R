#' Distance between Fourier series
#'
#' The L2 distance between the curves' truncated Fourier series, or between the derivatives of
#' those. It suits periodic curves, such as a year of temperatures: the period is the range of the
#' grid. The coefficients are integrals by the trapezoid rule.
#'
#' @param n_basis The number of basis functions: a constant, and a sine and a cosine for each
#'   harmonic, so an even number is raised by one. It must be less than the number of grid points.
#'   By default a third of that number, and at most 81.
#' @param order The order of the derivative, from 0 to 10.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' day <- 0:365
#' seasons <- outer(c(0, 10, 40), day, function(lag, t) cos(2 * pi * (t - lag) / 365))
#' curve_distances(as_curves(seasons, day), semimetric = semimetric_fourier(n_basis = 5))
#' @export
semimetric_fourier <- function(n_basis = NULL, order = 0) {
  n_basis <- if (!is.null(n_basis)) check_count(n_basis, min = 2L, max = 1001L) %/% 2L * 2L + 1L
  order <- check_count(order, max = 10L)
  new_semimetric(
    "fourier",
    label = paste0("fourier", n_basis, if (order > 0L) paste0("_deriv", order)),
    description = paste0(
      "L2 distance between ", describe_derivatives(order), "Fourier series",
      if (!is.null(n_basis)) paste(" with", n_basis, "terms")
    ),
    euclidean = TRUE, n_basis = n_basis, order = order
  )
}

fourier_kind <- function() {
  list(
    from_name = function(name) {
      from_numbered_name(name, "fourier", semimetric_fourier, optional = TRUE)
    },
    names = "fourier",
    train = function(semimetric, curves, threads, ...) {
      harmonics <- count_harmonics(semimetric$n_basis, length(curves$argvals))
      check_loadings_size(length(curves$argvals), 2L * harmonics + 1L, semimetric$label)
      call_core(
        "learn_fourier",
        curves = curves$data, grid = curves$argvals, order = semimetric$order,
        harmonics = harmonics, threads = threads
      )
    },
    locate = locate_coordinates
  )
}

count_harmonics <- function(n_basis, n_points) {
  if (is.null(n_basis)) {
    return(min(max(1L, n_points %/% 6L), 40L, (n_points - 2L) %/% 2L))
  }
  if (n_basis >= n_points) {
    abort(
      "argument", "`n_basis` is ", n_basis, ", but must be less than the number of grid points, ",
      n_points, "."
    )
  }
  n_basis %/% 2L
}
