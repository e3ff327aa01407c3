# The cases that data-raw/saved-fits.R saved in this format. They grow with every release, so the
# tarball leaves them out, and `make check` says where they are.
saved_fits <- function(version) {
  folder <- Sys.getenv("FPLMBAYES_FIXTURES", testthat::test_path("fixtures"))
  testthat::skip_if_not(dir.exists(folder), "set FPLMBAYES_FIXTURES to the folder of saved fits")
  readRDS(file.path(folder, sprintf("format-%d.rds", version)))
}
