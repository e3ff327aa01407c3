# Prints a benchmark's results, and saves them with the command and the version that made them.
record_results <- function(results, name, script = name) {
  print(results, row.names = FALSE)
  results$version <- format(utils::packageVersion("fplmbayes"))
  results$command <- sprintf("Rscript inst/bench/%s.R", script)
  utils::write.csv(results, sprintf("inst/bench/results/%s.csv", name), row.names = FALSE)
}
