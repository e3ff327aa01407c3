# The built-in semi-metrics. Each has a constructor, and an entry in semimetric_kinds().

#' Distance between derivatives
#'
#' Fits a least-squares spline to each curve and takes the L2 distance between the splines'
#' derivatives. The first derivative ignores a curve's level, and the second its slope too, which
#' removes much of the baseline drift in spectra.
#'
#' The B-splines have order `order + 3`, or the number of grid points if that is less. Their knots
#' stand at quantiles of the grid, so they are evenly spaced on an even grid.
#'
#' @param order The order of the derivative, from 0 (the smoothed curves) to 10.
#' @param n_knots The number of interior knots: fewer smooth more. By default a fifth of the number
#'   of grid points, and at most 80. There must be about two grid points for each knot.
#' @param quadrature `"exact"` integrates without error. `"six_point"` looks at only six points of
#'   the range, and misses what happens between them. Use it to reproduce
#'   `fda.usc::semimetric.deriv()` on an even grid; `n_knots` then has that function's default.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:3], semimetric = semimetric_deriv(order = 1, n_knots = 10))
#' @export
semimetric_deriv <- function(order = 2, n_knots = NULL, quadrature = c("exact", "six_point")) {
  order <- check_count(order, max = 10L)
  n_knots <- if (!is.null(n_knots)) check_count(n_knots, max = 1000L)
  quadrature <- check_choice(quadrature, c("exact", "six_point"))
  six_point <- quadrature == "six_point"
  new_semimetric(
    "deriv",
    label = paste0(
      "deriv", order, if (!is.null(n_knots)) paste0("_knots", n_knots), if (six_point) "_six_point"
    ),
    description = paste0(
      "L2 distance between ", describe_derivatives(order), "splines",
      if (!is.null(n_knots)) paste(" with", count_of(n_knots, "interior knot")),
      if (six_point) ", by six-point quadrature"
    ),
    euclidean = TRUE, order = order, n_knots = n_knots, quadrature = quadrature
  )
}

describe_derivatives <- function(order) {
  if (order > 0L) paste("derivatives of order", order, "of ")
}

deriv_kind <- function() {
  list(
    from_name = function(name) from_numbered_name(name, "deriv", semimetric_deriv),
    names = c("deriv1", "deriv2"),
    train = function(semimetric, curves, threads, ...) {
      knots <- count_knots(semimetric, length(curves$argvals))
      check_loadings_size(length(curves$argvals), knots + 3L, semimetric$label)
      call_core(
        "learn_derivative",
        curves = curves$data, grid = curves$argvals, order = semimetric$order, knots = knots,
        quadrature = semimetric$quadrature, threads = threads
      )
    },
    locate = locate_coordinates
  )
}

count_knots <- function(semimetric, n_points) {
  spare <- max(0L, n_points - semimetric$order - 3L)
  usual <- min(n_points %/% 5L, 80L, spare)
  # With fewer than two points between knots, a least-squares spline swings wildly.
  most <- max(usual, spare %/% 2L)
  if (is.null(semimetric$n_knots)) {
    as_in_fda_usc <- max(0L, min(n_points %/% 3L, (spare - 1L) %/% 2L))
    return(if (semimetric$quadrature == "exact") usual else min(as_in_fda_usc, 1000L))
  }
  if (semimetric$n_knots > most) {
    abort(
      "argument", "`n_knots` is ", semimetric$n_knots, ", but a grid of ", n_points,
      " points supports at most ", most, " for a derivative of order ", semimetric$order, "."
    )
  }
  semimetric$n_knots
}

#' Distance between principal component scores
#'
#' The Euclidean distance between the curves' first functional principal component scores. It needs
#' no smoothness, so it suits rough curves. The components always come from the training curves,
#' with trapezoid weights on the grid.
#'
#' @param n_components The number of components. If the curves have a lower rank, that is used.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:160], x[161:162], semimetric_pca(n_components = 5))[, 1:4]
#' @export
semimetric_pca <- function(n_components = 3) {
  n_components <- check_count(n_components, min = 1L, max = 500L)
  new_semimetric(
    "pca",
    label = paste0("pca", if (n_components != 3L) n_components),
    description = paste(
      "distance between the scores on", count_of(n_components, "principal component")
    ),
    euclidean = TRUE, n_components = n_components
  )
}

pca_kind <- function() {
  list(
    from_name = function(name) from_numbered_name(name, "pca", semimetric_pca, optional = TRUE),
    names = "pca",
    train = function(semimetric, curves, threads, ...) {
      basis <- train_basis(curves, semimetric$n_components, threads)
      if (ncol(basis$scores) == 0L) {
        abort("no_spread", "The curves have no principal components.")
      }
      list(centre = basis$centre, loadings = basis$loadings, positions = basis$scores)
    },
    locate = locate_coordinates
  )
}

#' Lp distance
#'
#' The distance \eqn{(\int |a(t) - b(t)|^p dt)^{1/p}} between the curves as they are, by the
#' trapezoid rule. Only `p = 2` is [Euclidean][semimetrics].
#'
#' @param p The power: a number from 1 up. `Inf` gives the largest absolute difference.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:3], semimetric = semimetric_lp(p = Inf))
#' @export
semimetric_lp <- function(p = 2) {
  if (!is.numeric(p) || length(p) != 1L || is.na(p) || p < 1) {
    abort_argument("p", "a number from 1 to Inf", p)
  }
  new_semimetric(
    if (p == 2) "l2" else "lp",
    label = paste0("l", tolower(p)),
    description = if (is.finite(p)) paste0("L", p, " distance") else "largest absolute difference",
    euclidean = p == 2, p = as.double(p)
  )
}

l2_kind <- function() {
  list(
    train = function(semimetric, curves, threads, ...) {
      call_core("learn_l2", curves = curves$data, grid = curves$argvals, threads = threads)
    },
    locate = locate_coordinates
  )
}

lp_kind <- function() {
  list(
    from_name = function(name) {
      if (name == "linf") semimetric_lp(Inf) else from_numbered_name(name, "l", semimetric_lp)
    },
    names = c("l1", "l2"),
    train = function(semimetric, curves, threads, ...) {
      list(curves = curves, positions = lp_table(semimetric, curves, NULL, threads))
    },
    locate = function(trained, curves, threads, ...) {
      lp_table(trained$semimetric, trained$curves, curves, threads)
    },
    table = function(trained, threads) lp_table(trained$semimetric, trained$curves, NULL, threads)
  )
}

lp_table <- function(semimetric, training, queries, threads) {
  call_core(
    "lp_distances",
    curves = training$data, grid = training$argvals, queries = queries$data, power = semimetric$p,
    threads = threads
  )
}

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

#' Distance between partial least squares predictions
#'
#' Regresses the response on the curves by partial least squares (PLS), with trapezoid weights on
#' the grid, and takes the absolute difference between two curves' predictions. It stands in for
#' `fda.usc::semimetric.mplsr()`, and suits a response that is a nonlinear function of one linear
#' index of the curve.
#'
#' @section Cross-fitting:
#' A semi-metric learned from the response would put a training curve next to those with a similar
#' response, even if that were pure noise, and the marginal likelihood would reward it. So the
#' training curves are split into ten folds, and the distances *from* a curve come from the
#' regression without its fold. The table of training distances is therefore not symmetric. New
#' curves use the regression on all the training data.
#'
#' Groups and equal curves stay in one fold. The folds depend on the curves alone: not on the
#' response, the order of the rows or the random seed.
#'
#' @param n_components The number of PLS components. If the data support fewer, those are used.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' curve_distances(x[1:160], x[161:162], semimetric_pls(8), y = fat[1:160])[, 1:4]
#' @export
semimetric_pls <- function(n_components = 5) {
  n_components <- check_count(n_components, min = 1L, max = 500L)
  new_semimetric(
    "pls",
    label = paste0("pls", if (n_components != 5L) n_components),
    description = paste(
      "difference between cross-fitted predictions from", count_of(n_components, "PLS component")
    ),
    euclidean = FALSE, n_components = n_components
  )
}

pls_kind <- function() {
  list(
    from_name = function(name) from_numbered_name(name, "pls", semimetric_pls, optional = TRUE),
    names = "pls",
    train = train_pls,
    locate = function(trained, curves, threads, ...) {
      everything <- ncol(trained$predictions)
      predictions <- basis_scores(trained, curves, threads)[, everything]
      prediction_gaps(predictions, everything, trained$predictions)
    },
    table = function(trained, threads) pls_table(trained)
  )
}

# `predictions` has a column for the regression without each fold, and a last one for that on all.
train_pls <- function(semimetric, curves, threads, y, groups, ...) {
  if (is.null(y)) {
    abort("argument", "`y` must be given, as the PLS semi-metric is learned from the response.")
  }
  learned <- call_core(
    "learn_pls",
    curves = curves$data, grid = curves$argvals, response = y, groups = groups - 1L,
    count = semimetric$n_components, threads = threads
  )
  learned$folds <- learned$folds + 1L
  learned$predictions <- basis_scores(learned, curves, threads)
  c(learned, list(positions = pls_table(learned)))
}

pls_table <- function(trained) {
  held_out <- trained$predictions[cbind(seq_along(trained$folds), trained$folds)]
  prediction_gaps(held_out, trained$folds, trained$predictions)
}

# Each query against every training curve, both by the query's regression in `columns`.
prediction_gaps <- function(queries, columns, training) {
  gaps <- vapply(seq_len(nrow(training)), function(j) abs(queries - training[j, columns]), queries)
  dim(gaps) <- c(length(queries), nrow(training))
  gaps
}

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
  if (are_close(grid, even)) curves$data else regrid_rows(curves$data, grid, even)
}

shift_table <- function(semimetric, training, queries, threads) {
  # The margin keeps 0.29 * 100 from rounding down to 28.
  max_lag <- as.integer(semimetric$max_shift * (ncol(training) - 1L) + 1e-9)
  call_core(
    "shift_distances",
    curves = training, queries = queries, max_lag = max_lag, threads = threads
  )
}
