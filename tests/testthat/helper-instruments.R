source(system.file("bench", "instrument-designs.R", package = "fplmbayes"), local = TRUE)

# The same curves with a little new noise.
rescan <- function(curves, noise = 3e-4) {
  curves$data <- curves$data + stats::rnorm(length(curves$data), sd = noise)
  curves
}
