# Usage: Rscript tools/check.R TARBALL FOLDER [OPTION...]
# Runs R CMD check --as-cran without the network. Fails on any error, warning or unexpected note.
# Further options go to the check. With CARGO_TARGET_DIR, it uses what is compiled there.
tarball <- normalizePath(commandArgs(trailingOnly = TRUE)[1L], mustWork = TRUE)
folder <- commandArgs(trailingOnly = TRUE)[2L]
stopifnot("Give a tarball and a folder for the results." = !is.na(folder))
unlink(folder, recursive = TRUE)
dir.create(folder, recursive = TRUE)
folder <- normalizePath(folder)

# The check asks the repositories what is available, so it gets an empty one.
repository <- file.path(folder, "repository")
dir.create(file.path(repository, "src", "contrib"), recursive = TRUE)
invisible(file.create(file.path(repository, "src", "contrib", "PACKAGES")))
dir.create(file.path(repository, "web", "packages"), recursive = TRUE)
saveRDS(
  data.frame(Package = character(), Maintainer = character()),
  file.path(repository, "web", "packages", "packages.rds")
)
profile <- file.path(folder, "profile.R")
writeLines(deparse(call("options", repos = c(CRAN = paste0("file://", repository)))), profile)

Sys.unsetenv(c("NOT_CRAN", "FPLMBAYES_SLOW_TESTS", "MAKEFLAGS"))
if (nzchar(Sys.getenv("CARGO_TARGET_DIR"))) Sys.setenv(NOT_CRAN = "true")
Sys.setenv(
  R_PROFILE_USER = profile, CARGO_NET_OFFLINE = "true", LC_ALL = "C.UTF-8",
  # The manual's usual typewriter font comes in a very large LaTeX package.
  R_RD4PDF = "times,hyper",
  `_R_CHECK_CRAN_INCOMING_REMOTE_` = "false", `_R_CHECK_SYSTEM_CLOCK_` = "false",
  `_R_CHECK_FORCE_SUGGESTS_` = "false"
)
options <- commandArgs(trailingOnly = TRUE)[-(1:2)]
status <- tools::Rcmd(c("check", "--as-cran", options, "-o", shQuote(folder), shQuote(tarball)))

# Notes whose every line matches are about the installed size, or about optional packages
# that only CRAN could supply.
expected_notes <- c(
  "installed package size" = "installed size is|sub-directories of 1Mb|(libs|doc|R) +[0-9.]+Mb",
  "package dependencies" = "suggested but not available for checking|^( *.[[:alnum:].]+.,?)+$",
  "Rd cross-references" = "unavailable to check Rd xrefs"
)
is_expected <- function(check, status, output) {
  lines <- strsplit(output, "\n", fixed = TRUE)[[1L]]
  status == "NOTE" && check %in% names(expected_notes) && all(grepl(expected_notes[[check]], lines))
}

log <- file.path(folder, "fplmbayes.Rcheck", "00check.log")
results <- tools::check_packages_in_dir_details(logs = log)
results <- results[results$Status %in% c("NOTE", "WARNING", "ERROR", "FAILURE"), ]
problems <- results[!as.logical(Map(is_expected, results$Check, results$Status, results$Output)), ]
if (status != 0L || nrow(problems) > 0L) {
  print(problems)
  stop("R CMD check found problems. See ", log, call. = FALSE)
}
cat("R CMD check passed. Expected notes:", nrow(results), "\n")
