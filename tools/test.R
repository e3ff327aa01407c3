# Runs the R tests against the installed package, and counts them. A warning fails the run too,
# which is how testthat reports a missing snapshot.
results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "fplmbayes", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0L | results$error
skipped <- results$skipped & !failed
cat(sprintf(
  "R: %d tests passed (%d expectations), %d failed, %d skipped, %d unexpected warnings\n",
  sum(!failed & !skipped), sum(results$passed), sum(failed), sum(skipped), sum(results$warning)
))
# The files run in other processes, and none may get lost there.
silent <- setdiff(list.files("tests/testthat", "^test.*[.]R$"), results$file)
if (length(silent) > 0L) stop("No results came from ", toString(silent), call. = FALSE)
quit(status = as.integer(any(failed) || any(results$warning > 0L)))
