# Censored, noisy and mistaken laboratory values, and updates. From the package's root folder,
# `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/laboratory.R FOLDER`, with a FOLDER as for tasks.R,
# writes laboratory.csv, tails.csv, update.csv and selection.csv to inst/bench/results.
library(fplmbayes)
source("inst/bench/laboratory-designs.R")
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
source("inst/bench/score-tasks.R")
options(mc.cores = 1L)

folder <- commandArgs(trailingOnly = TRUE)
seconds <- function(work) system.time(work)[["elapsed"]]
means_over <- function(items, trial) rowMeans(rbind(sapply(items, trial)), na.rm = TRUE)

development <- read_tasks(folder)
leaves <- read_domains(file.path(folder, "library", "leaf_traits.csv.gz"))
tasks <- c(development, read_other_tasks(folder))
is_development <- names(tasks) %in% names(development)

found <- rows_for(tasks, function(task) {
  tests <- utils::head(task$tests, 3L)
  censored <- means_over(tests, function(test) censoring_trial(task, test))
  noisy <- means_over(tests, function(test) noise_trial(task, test))
  swaps <- matrix(NA, 2L)
  if (length(task$y) >= 100L) {
    swaps <- sapply(101:110, swap_trial, task = task)
  }
  c(
    censored_over_dropped = sqrt(censored[["censored"]] / censored[["dropped"]]),
    censored_over_exact = sqrt(censored[["censored"]] / censored[["exact"]]),
    censored[c("coverage", "coverage_below")],
    sqrt(noisy[c("known", "weighted", "exact")] / noisy[["plain"]]),
    noisy[c("coverage_known", "coverage_weighted")], widening = stats::median(swaps[1L, ]),
    widened_by_30 = mean(swaps[1L, ] > 1.3), coverage_swapped = mean(swaps[2L, ])
  )
})
record_results(data.frame(task = names(tasks), is_development, round(found, 3L)), "laboratory")

coverage <- rows_for(heavy_tails, function(errors) {
  means_over(101:200, function(seed) tail_trial(errors, seed))
})
tails <- data.frame(errors = names(heavy_tails), coverage_95 = round(c(coverage), 3L))
record_results(tails, "tails", "laboratory")

# Each large site in turn is new, and adds twenty of its samples to those of all the others.
peers <- utils::read.csv(file.path(folder, "library", "peers.csv"))
found <- rows_for(split(peers, seq_len(nrow(peers))), function(peer) {
  sites <- leaves[startsWith(names(leaves), paste0("leaf_traits:", peer$response, ","))]
  is_new <- endsWith(names(sites), peer$domain)
  site <- sites[[which(is_new)]]
  test <- site$tests[[1L]] | site$tests[[2L]]
  local <- which(!test)[floor(0:19 * sum(!test) / 20) + 1L]
  x <- do.call(rbind, unname(lapply(sites[!is_new], `[[`, "x")))
  y <- unlist(lapply(sites[!is_new], `[[`, "y"), use.names = FALSE)
  fit <- fplm_ensemble(x, y, seed = 1)
  updating <- seconds(updated <- fplm_update(fit, site$x[local], site$y[local]))
  fitting <- seconds(refit <- fplm_ensemble(rbind(x, site$x[local]), c(y, site$y[local]), seed = 1))
  scores <- sapply(list(updated, refit), function(own) {
    fplm_validate(own, site$x[test], site$y[test], level = 0.9)$metrics
  })
  c(
    stats::setNames(
      scores["rmse", ] / min(peer[-(1:3)]), c("over_best_peer", "refit_over_best_peer")
    ),
    stats::setNames(scores["coverage", ], c("coverage_90", "refit_coverage_90")),
    reported = sigma(updated) / scores[["rmse", 1L]], time_over_fit = updating / fitting
  )
})
record_results(data.frame(peers[2:3], round(found, 3L)), "update", "laboratory")

is_large <- !is_development | vapply(tasks, function(task) length(task$y) >= 150L, NA)
errors <- rows_for(tasks[is_large], function(task) {
  means_over(101:120, function(seed) selection_trial(task, seed))
})
ratios <- round(sqrt(errors[, c("chosen", "twice_as_many")] / errors[, "random"]), 3L)
selection <- data.frame(task = names(tasks), is_development)[is_large, ]
record_results(data.frame(selection, ratios), "selection", "laboratory")
