source(system.file("bench", "instrument-designs.R", package = "fplmbayes"), local = TRUE)
