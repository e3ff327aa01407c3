# A function that scans one new sample of each of the given materials, of which there are `count`.
# Materials and samples differ in the amounts of twelve bands, and scans in gain, offset and noise.
simulate_materials <- function(count, n_points = 200L) {
  grid <- seq(0, 1, length.out = n_points)
  bands <- exp(-(outer(stats::runif(12L), grid, `-`) / stats::runif(12L, 0.02, 0.1))^2)
  usual <- 1 + matrix(stats::rnorm(count * 12L, sd = 0.05), count)
  function(materials) {
    n <- length(materials)
    amounts <- usual[as.integer(materials), , drop = FALSE] + stats::rnorm(n * 12L, sd = 0.02)
    x <- stats::rnorm(n, 1, 0.05) * (amounts %*% bands) + stats::rnorm(n, sd = 0.05)
    as_curves(x + stats::rnorm(n * n_points, sd = 0.01), grid)
  }
}
