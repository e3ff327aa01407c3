# Usage: Rscript tools/lint.R [FILE...]
# Lints the files, by default all R code. lintr finds the package's functions in the installed copy.
library(fplmbayes)

# The names that a file assigns at its top level.
defined_names <- function(file) {
  is_assignment <- function(code) is.call(code) && identical(code[[1L]], quote(`<-`))
  vapply(Filter(is_assignment, parse(file)), function(code) deparse1(code[[2L]]), "")
}

# Tests use testthat and the helper files, and the scripts of one folder use each other.
neighbouring_names <- function(folder) {
  is_test <- startsWith(folder, "tests")
  files <- list.files(folder, if (is_test) "^helper.*[.]R$" else "[.]R$", full.names = TRUE)
  c(if (is_test) getNamespaceExports("testthat"), unlist(lapply(files, defined_names)))
}

count_lints <- function(file) {
  neighbours <- attach(NULL, name = "neighbours")
  on.exit(detach("neighbours"))
  for (name in if (dirname(file) != "R") neighbouring_names(dirname(file))) {
    neighbours[[name]] <- function(...) NULL
  }
  lints <- lintr::lint(file)
  if (length(lints) > 0L) print(lints)
  length(lints)
}

# The files of these folders share one environment, where the last definition silently wins.
for (folder in c("R", "tests/testthat")) {
  names <- neighbouring_names(folder)
  if (anyDuplicated(names) > 0L) {
    stop("Defined twice in ", folder, ": ", toString(names[duplicated(names)]), call. = FALSE)
  }
}

files <- commandArgs(trailingOnly = TRUE)
if (length(files) == 0L) {
  folders <- c("R", "tests", "inst", "tools", "vignettes", "data-raw")
  files <- list.files(folders, "[.](R|Rmd)$", recursive = TRUE, full.names = TRUE)
}
# A worker's error comes back as text, which vapply() refuses.
cores <- if (.Platform$OS.type == "unix") 2L else 1L
n_lints <- sum(vapply(parallel::mclapply(files, count_lints, mc.cores = cores), identity, 0L))
cat(sprintf("lintr: %d lints in %d files\n", n_lints, length(files)))
quit(status = as.integer(n_lints > 0L))
