#' Distance after a horizontal shift
#'
#' Slides one curve along the other and takes the smallest root mean square difference over the part
#' where they overlap. It suits curves whose features have the same shape but drift in position.
#'
#' Shifts are whole steps of the grid; curves on an uneven grid are first interpolated to an even
#' one. Time grows with the square of the number of grid points. The distance is in the units of the
#' curves, and is not numerically that of `fda.usc::semimetric.hshift()`, which can be passed to
#' [semimetric_custom()].
#'
#' @param max_shift The largest shift in either direction, as a share of the range of the grid: more
#'   than 0 and at most 0.5.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' grid <- seq(0, 1, by = 0.01)
#' peaks <- as_curves(outer(c(0.4, 0.5, 0.9), grid, function(at, t) dnorm(t, at, 0.05)), grid)
#' round(curve_distances(peaks, semimetric = semimetric_hshift()), 3)
#' @export
semimetric_hshift <- function(max_shift = 0.2) {
  if (!is_number(max_shift) || max_shift <= 0 || max_shift > 0.5) {
    abort_argument("max_shift", "a number above 0 and at most 0.5", max_shift)
  }
  new_semimetric(
    "hshift",
    label = paste0("hshift", if (max_shift != 0.2) signif(max_shift, 3L)),
    description = paste0(
      "root mean square difference after the best shift, of up to ", signif(100 * max_shift, 3L),
      "% of the range"
    ),
    euclidean = FALSE, max_shift = max_shift
  )
}

hshift_kind <- function() {
  list(
    from_name = function(name) if (name == "hshift") semimetric_hshift(),
    names = "hshift",
    train = function(semimetric, curves, threads, ...) {
      values <- evenly_sampled(curves)
      list(values = values, positions = shift_table(semimetric, values, NULL, threads))
    },
    locate = function(trained, curves, threads, ...) {
      shift_table(trained$semimetric, trained$values, evenly_sampled(curves), threads)
    },
    table = function(trained, threads) {
      shift_table(trained$semimetric, trained$values, NULL, threads)
    }
  )
}

evenly_sampled <- function(curves) {
  grid <- curves$argvals
  even <- seq(grid[1L], grid[length(grid)], length.out = length(grid))
  if (same_grid(grid, even)) curves$data else regrid_rows(curves$data, grid, even)
}

shift_table <- function(semimetric, training, queries, threads) {
  # The margin keeps 0.29 * 100 from rounding down to 28.
  max_lag <- as.integer(semimetric$max_shift * (ncol(training) - 1L) + 1e-9)
  call_core(
    "shift_distances",
    curves = training, queries = queries, max_lag = max_lag, threads = threads
  )
}
