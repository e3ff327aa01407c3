# Designs for inst/bench/inference.R. In none does the truth lie in the fitted model: beta(t) needs
# more components than are chosen, and m is no function of a few leading coordinates alone.

unit_grid <- seq(0, 1, length.out = 50)

bump <- function(centre, width, grid = unit_grid) {
  exp(-(grid - centre)^2 / (2 * width^2))
}

standardised <- function(values) {
  c(scale(values))
}

# Each design draws `n` curves, and gives their `beta`, a nonlinear function `m` of each, and
# `errors` of variance 1.
inference_designs <- list(
  cosines = function(n) {
    shapes <- sqrt(2) * cos(pi * outer(unit_grid, 1:20))
    scores <- matrix(rnorm(20 * n), n) / rep(1:20, each = n)
    list(
      x = as_curves(tcrossprod(scores, shapes), unit_grid), beta = drop(shapes %*% (1:20)^-1),
      m = scores[, 1]^2 + 2 * scores[, 1] * scores[, 2] + 4 * scores[, 4]^2, errors = rnorm(n)
    )
  },
  "random walks" = function(n) {
    x <- t(apply(matrix(rnorm(50 * n), 50), 2L, cumsum)) / 7 + rnorm(n, 0, 0.5)
    list(
      x = as_curves(x, unit_grid), beta = bump(0.3, 0.1) - bump(0.7, 0.15),
      m = rowMeans(abs(x)), errors = rt(n, 4) / sqrt(2)
    )
  },
  "moving peaks" = function(n) {
    peak <- function(centre, width) t(vapply(centre, bump, unit_grid, width))
    heights <- matrix(runif(3 * n, 0.5, 1.5), n)
    x <- heights[, 1] * peak(rnorm(n, 0.25, 0.02), 0.07) + heights[, 3] * peak(rep(0.8, n), 0.1) +
      heights[, 2] * peak(rnorm(n, 0.5, 0.02), 0.07) + rnorm(n, 0, 0.1) + rnorm(50 * n, 0, 0.01)
    list(
      x = as_curves(x, unit_grid), beta = sin(2 * pi * unit_grid),
      m = abs(log(heights[, 1] / heights[, 2])), errors = rexp(n) - 1
    )
  },
  "skewed waves" = function(n) {
    angles <- 2 * pi * outer(unit_grid, 1:6)
    shapes <- cbind(1, sin(angles), cos(angles))
    sizes <- c(1, 1 / (2:7), 1 / (2:7))
    scores <- matrix(rgamma(13 * n, 4, 2) - 2, n) * rep(sizes, each = n)
    x <- tcrossprod(scores, shapes)
    spread <- exp(0.5 * pmin(scores[, 1], 2))
    list(
      x = as_curves(x, unit_grid), beta = bump(0.5, 0.12) - 0.3,
      m = apply(x, 1L, function(curve) diff(range(curve))),
      errors = rnorm(n) * spread / sqrt(mean(spread^2))
    )
  },
  tecator = function(n) {
    x <- tecator$absorp.fdata
    x <- x[sample(which(!duplicated(x$data)), n)]
    fat_band <- standardised(x$data[, 41] - (x$data[, 31] + x$data[, 51]) / 2)
    grid <- seq(0, 1, length.out = 100)
    list(
      x = x, beta = bump(0.4, 0.08, grid) - 0.5 * bump(0.7, 0.15, grid),
      m = cos(1.5 * fat_band) + 0.3 * fat_band * standardised(x$data[, 1]), errors = rnorm(n)
    )
  }
)

# One sample of a design: its curves `x`; the `linear` effect of `beta` and the nonlinear one `m`,
# each with standard deviation 1; and `errors` with standard deviation 0.5.
draw_design <- function(design, n = 150) {
  drawn <- design(n)
  steps <- diff(drawn$x$argvals)
  linear <- drop(drawn$x$data %*% (drawn$beta * (c(steps, 0) + c(0, steps)) / 2))
  list(
    x = drawn$x, beta = drawn$beta / sd(linear), linear = standardised(linear),
    m = standardised(drawn$m), errors = 0.5 * drawn$errors
  )
}
