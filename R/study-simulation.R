# The simulation study, and the paper's design for it.

#' Compare models on simulated data
#'
#' Draws a training and a test sample from a design, fits every model to the first, and measures
#' the distance from the truth. Repeats that many times.
#'
#' @section Models:
#' Each element of `models` is one of:
#' * A list of arguments for [fplm_bayes()], such as `list(semimetric = "pca", n_components = 3)`.
#'   The study supplies the data, `seed` and `threads`. Add `z = TRUE` to smooth over the sample's
#'   `z` in place of `x`.
#' * A function of `train` and `test`, for any other method. Both are lists with the curves `x` and,
#'   if the data have them, `z` and `covariates`. `train` also has `y` and `groups`, a code that is
#'   shared by the samples which cross-validation should leave out together. The function
#'   returns a prediction for each test curve, or a list of that `forecast` and the `fitted` values.
#'
#' A study does not pass on `predict()`'s warnings of [novel curves][curve_novelty], which 1 in 100
#' ordinary curves would raise. Those curves count in the errors like any others.
#'
#' @section Long studies:
#' Every replication has its own stream of random numbers, which each model reads from the same
#' point. So a row of the result depends only on `seed`, its replication and its model.
#'
#' Replications run wherever the future package's `plan()` sends them: to other cores, a cluster or
#' a batch scheduler. Each worker uses one thread and needs this package installed.
#'
#' With `checkpoint`, each replication is saved as it finishes. The same call then resumes after an
#' interruption, or extends the study if `n_replications` is larger. A folder made with other data,
#' models, seed or package version is refused.
#'
#' If any model fails in a replication, that whole replication is left out with a warning, so that
#' the models are always compared on the same samples. A worker that dies costs one replication. If
#' future does not replace it, the rest run in your own R process, with a message.
#'
#' @param design A function of a sample size, such as [simulate_curves()]. It returns a list with
#'   the curves `x`, the responses `y` and the true regression function `g` at each curve, and
#'   optionally `z`, `covariates`, `groups` and the true error `density`, a vectorised function.
#' @param models A named list of models: see below.
#' @param n_replications The number of replications.
#' @param n_train,n_test The sizes of the training and test samples.
#' @param levels The levels of the prediction intervals whose coverage is measured, or `NULL`.
#' @param error_grid The ascending points over which the error densities are compared.
#' @param seed A whole number, or `NULL` to draw one from R's generator.
#' @param threads The number of threads for each fit, when there is no parallel plan.
#' @param progress Whether to show a progress bar.
#' @param checkpoint The path of a folder for finished replications, or `NULL`.
#' @return A data frame of class `fplm_study`, with [summary()][summary.fplm_study] and `plot()`
#'   methods. It has a row for each `replication` and `model`, and those of these columns that apply
#'   to some model:
#' * `mse`: the mean squared difference between `g` and its estimate at the training curves.
#' * `mse_loo`: the same for the held-out estimate, [fitted()].
#' * `mspe`: the same at the test curves.
#' * `ise`, `kl`: the integrated squared error of the estimated error density, and its
#'   Kullback-Leibler divergence from the true one, by the trapezoid rule on `error_grid`.
#' * `coverage_80` and so on: the share of test responses within their prediction intervals.
#' * `semimetric`, `n_components`, `lml`: the chosen model and its log marginal likelihood.
#' * `h`, `b` and so on: the [bandwidths()].
#'
#' The attribute `failures` is a list of the errors of failed replications, named by their numbers.
#' @seealso [resampling_study()] for real data, and `vignette("simulation-study")`.
#' @examples
#' models <- list(
#'   partial_linear = list(semimetric = "deriv2", n_components = 3),
#'   nonparametric = list(semimetric = "deriv2", n_components = 0),
#'   linear = function(train, test) predict(fpcr(train$x, train$y), test$x)
#' )
#' skewed <- function(n) simulate_curves(n, error = "skew_bimodal", centre = TRUE)
#' study <- simulation_study(skewed, models, n_replications = 3, seed = 1)
#' summary(study)
#' plot(study, "mspe")
#' @export
simulation_study <- function(design, models, n_replications = 100, n_train = 100, n_test = 100,
                             levels = c(0.5, 0.8), error_grid = seq(-10, 10, by = 0.02),
                             seed = NULL, threads = getOption("mc.cores", 2L),
                             progress = interactive(), checkpoint = NULL) {
  if (!is.function(design)) {
    abort_argument("design", "a function of the sample size", design)
  }
  task <- simulation_task(
    design, check_models(models), check_count(n_train, min = 2L), check_count(n_test, min = 1L),
    check_levels(levels), check_error_grid(error_grid)
  )
  run_study(check_count(n_replications, min = 1L), task, seed, threads, progress, checkpoint)
}

simulation_task <- function(design, models, n_train, n_test, levels, error_grid) {
  force(list(design, models, n_train, n_test, levels, error_grid))
  function(index, threads) {
    truth <- draw_sample(design, n_train)
    train <- study_units(truth$x, truth$y, truth$z, truth$covariates, truth$groups)
    test <- draw_sample(design, n_test)
    test[c("x", "z")] <- list(as_curves(test$x), if (!is.null(test$z)) as_curves(test$z))
    assess_models(models, train, test, levels, threads, function(result) {
      in_sample <- if (is.null(result$fit)) {
        list(mse = mean_square(result$fitted, truth$g))
      } else {
        estimate <- stats::predict(result$fit, type = "regression", threads = threads)
        list(mse = mean_square(estimate, truth$g), mse_loo = mean_square(result$fitted, truth$g))
      }
      c(
        in_sample, list(mspe = mean_square(result$forecast, test$g)),
        density_errors(result$fit, truth$density, error_grid)
      )
    })
  }
}

draw_sample <- function(design, n) {
  sample <- design(n)
  has_numbers <- function(name) {
    is.numeric(sample[[name]]) && length(sample[[name]]) == n && all(is.finite(sample[[name]]))
  }
  if (!is.list(sample) || is.null(sample[["x"]]) || !has_numbers("y") || !has_numbers("g")) {
    abort(
      "design", "`design(", n, ")` must return a list with the curves `x`, and ", n,
      " finite values in each of `y` and `g`."
    )
  }
  parts <- c("x", "y", "g", "z", "covariates", "groups", "density")
  stats::setNames(sample[parts], parts)
}

density_errors <- function(fit, density, grid) {
  if (is.null(fit) || is.null(density)) {
    return(NULL)
  }
  truth <- if (is.function(density)) density(grid)
  if (!is.numeric(truth) || length(truth) != length(grid) || !all(is.finite(truth) & truth >= 0)) {
    abort("design", "`density` must be a function with a finite, non-negative value at each point.")
  }
  # Gaussian tails underflow far from the residuals, where the divergence is still finite.
  estimate <- pmax(error_density(fit, grid), .Machine$double.xmin)
  integral <- function(values) sum(diff(grid) * (values[-1L] + values[-length(grid)])) / 2
  list(
    ise = integral((estimate - truth)^2),
    kl = integral(ifelse(truth > 0, truth * (log(truth) - log(estimate)), 0))
  )
}

check_error_grid <- function(error_grid) {
  if (!is.numeric(error_grid) || length(error_grid) < 2L || !all(is.finite(error_grid)) ||
    is.unsorted(error_grid, strictly = TRUE)) {
    abort_argument("error_grid", "two or more ascending numbers", error_grid)
  }
  as.double(error_grid)
}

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
#' @param centre Whether to shift the errors to mean zero.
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
