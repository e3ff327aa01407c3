# What the scripts on real tasks share: the default ensemble's scores, and those of its peers.

quietly <- function(work) suppressMessages(suppressWarnings(work))

# A row for each of the `items`, from two processes.
rows_for <- function(items, trial) {
  do.call(rbind, parallel::mclapply(items, function(item) quietly(trial(item)), mc.cores = 2L))
}

# The means over a task's splits of what `score(validate, fit)` gives.
over_splits <- function(task, score) {
  rowMeans(sapply(task$tests, function(test) {
    fit <- quietly(fplm_ensemble(task$x[!test], task$y[!test], seed = 1))
    validate <- function(level) {
      suppressWarnings(fplm_validate(fit, task$x[test], task$y[test], level = level))$metrics
    }
    c(n = sum(!test), score(validate, fit))
  }))
}

read_peers <- function(name, tasks) {
  peers <- utils::read.csv(sprintf("inst/bench/results/peers-%s.csv", name), row.names = "task")
  stopifnot("Run `make peers` on this folder first." = names(tasks) %in% rownames(peers))
  peers[names(tasks), ]
}
