#' Simulate curves and responses
#'
#' Draws a sample from the design of Shang's simulation study, in which the regression function and
#' the error density are known.
#'
#' @details
#' With \eqn{a}, \eqn{b} and \eqn{c} independent and uniform on \eqn{[0, 1]}, a smooth curve is
#' \deqn{x(t) = a \cos(2t) + b \sin(4t) + c (t^2 - \pi t + 2 \pi^2 / 9)}
#' on an even grid from 0 to \eqn{\pi}. A rough curve adds independent noise, uniform on
#' \eqn{[-0.1, 0.1]}, at every grid point. The response is \eqn{10 (a^2 - b^2)} plus an error:
#'
#' | `error` | Distribution | Mean |
#' |---|---|---|
#' | `"t5"` | Student's t with 5 degrees of freedom | 0 |
#' | `"skew_unimodal"` | 0.2 N(0, 1) + 0.2 N(1/2, (2/3)^2) + 0.6 N(13/12, (5/9)^2) | 0.75 |
#' | `"skew_bimodal"` | 0.75 N(0, 1) + 0.25 N(3/2, (1/3)^2) | 0.375 |
#'
#' No estimator can tell the mean of the errors from the level of the regression function. Unless
#' `centre = TRUE`, a skewed error therefore adds its squared mean to any mean squared error that
#' is measured against `g`, as it does in the paper.
#'
#' @param n The number of curves.
#' @param curves `"smooth"` or `"rough"`.
#' @param error The distribution of the errors.
#' @param centre Shift the errors to mean zero?
#' @param n_points The number of grid points.
#' @return A list of
#' * `x`: the curves, as from [as_curves()].
#' * `z`: their first derivatives, from least-squares cubic B-splines.
#' * `y`: the responses.
#' * `g`: the true regression function at each curve, so that `y - g` are the errors.
#' * `density`: the true density of the errors, a function.
#' @examples
#' set.seed(1)
#' sample <- simulate_curves(50, error = "skew_bimodal")
#' plot(sample$x)
#'
#' hist(sample$y - sample$g, freq = FALSE, main = NULL, xlab = "Error")
#' curve(sample$density(x), add = TRUE)
#' @export
simulate_curves <- function(n, curves = c("smooth", "rough"),
                            error = c("t5", "skew_unimodal", "skew_bimodal"),
                            centre = FALSE, n_points = 100) {
  n <- check_count(n, min = 1L)
  curves <- check_choice(curves, c("smooth", "rough"))
  law <- error_laws[[check_choice(error, names(error_laws))]]
  centre <- check_flag(centre)
  n_points <- check_count(n_points, min = 10L)

  # The noise is drawn last, so that one seed gives smooth and rough curves the same responses.
  weights <- matrix(stats::runif(3 * n), n, 3L)
  errors <- law$draw(n) - if (centre) law$mean else 0
  grid <- seq(0, pi, length.out = n_points)
  values <- weights %*% rbind(cos(2 * grid), sin(4 * grid), grid^2 - pi * grid + 2 * pi^2 / 9)
  if (curves == "rough") {
    values <- values + stats::runif(length(values), -0.1, 0.1)
  }
  g <- 10 * (weights[, 1L]^2 - weights[, 2L]^2)
  slopes <- spline_derivative(values, grid, 1L)
  list(
    x = new_curves(values, grid, curve_labels("Simulated curves")),
    z = new_curves(slopes, grid, curve_labels("Derivatives", ylab = "x'(t)")),
    y = g + errors, g = g, density = if (centre) law$centred_density else law$density
  )
}

# A derivative of each row of `values` on its even grid, from least-squares B-splines.
spline_derivative <- function(values, grid, order) {
  ends <- range(grid)
  breaks <- seq(ends[1L], ends[2L], length.out = min(length(grid) %/% 5L, 80L) + 2L)
  knots <- c(rep(ends[1L], order + 2L), breaks, rep(ends[2L], order + 2L))
  basis <- function(derivative) splines::splineDesign(knots, grid, order + 3L, derivative)
  t(basis(order) %*% qr.coef(qr(basis(0L)), t(values)))
}

error_law <- function(draw, density, mean) {
  list(
    draw = draw, density = density, mean = mean,
    centred_density = function(at) density(at + mean)
  )
}

normal_mixture_law <- function(weights, means, sds) {
  error_law(
    draw = function(n) {
      component <- sample.int(length(weights), n, replace = TRUE, prob = weights)
      stats::rnorm(n, means[component], sds[component])
    },
    density = function(at) {
      vapply(at, function(point) sum(weights * stats::dnorm(point, means, sds)), 0)
    },
    mean = sum(weights * means)
  )
}

error_laws <- list(
  t5 = error_law(function(n) stats::rt(n, 5), function(at) stats::dt(at, 5), mean = 0),
  skew_unimodal = normal_mixture_law(c(0.2, 0.2, 0.6), c(0, 1 / 2, 13 / 12), c(1, 2 / 3, 5 / 9)),
  skew_bimodal = normal_mixture_law(c(0.75, 0.25), c(0, 3 / 2), c(1, 1 / 3))
)
