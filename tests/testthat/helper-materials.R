# Scans of a sample of each `kind`, a number from 1. A kind has its own amounts of six bands, which
# vary by `spread` between samples. The scans of a sample differ by noise alone, and lie together.
materials <- function(kind, scans = 1L, spread = 0.02, noise = 0.002) {
  bands <- outer(1:6 / 7, 1:80 / 80, function(at, t) exp(-((t - at) / 0.07)^2))
  usual <- 1 + 0.3 * sin(outer(kind, sqrt(c(2, 3, 5, 7, 11, 13)) * 100))
  amounts <- usual + stats::rnorm(length(usual), sd = spread)
  x <- amounts[rep(seq_along(kind), each = scans), , drop = FALSE] %*% bands
  x + stats::rnorm(length(x), sd = noise)
}

# With a narrow band that no material has, at grid point 57.
adulterated <- function(x, amount = 0.03) {
  x + rep(amount * exp(-(1:80 - 57)^2 / 4), each = nrow(x))
}
