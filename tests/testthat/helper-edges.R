# The stress benchmark's designs for the edges of a calibration.
edges <- new.env(parent = globalenv())
sys.source(system.file("bench", "edge-designs.R", package = "fplmbayes"), edges)

expect_edge <- function(design, seeds) {
  withr::local_preserve_seed()
  cell <- edges$edge_cell(design, seeds)
  testthat::expect_identical(
    paste(cell$figure, cell$value)[!cell$meets], character(),
    label = paste("The figures out of bounds for", design)
  )
}
