skip_unless_slow <- function() {
  testthat::skip_if_not(
    identical(Sys.getenv("FPLMBAYES_SLOW_TESTS"), "true"),
    "set FPLMBAYES_SLOW_TESTS=true to run the slow statistical tests"
  )
}

# The functions of a script in inst/bench, for a slow test.
bench_script <- function(name) {
  skip_unless_slow()
  script <- new.env(parent = globalenv())
  sys.source(system.file("bench", paste0(name, ".R"), package = "fplmbayes"), script)
  script
}
