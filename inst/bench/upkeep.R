# Transfer and monitoring. From the package's root folder, `OPENBLAS_NUM_THREADS=1
# Rscript inst/bench/upkeep.R [FOLDER]` writes instruments.csv and monitor.csv to
# inst/bench/results, and with a FOLDER as for tasks.R also transfer.csv.
library(fplmbayes)
source("inst/bench/instrument-designs.R")
source("inst/bench/record.R")
options(mc.cores = 1L)

quietly <- function(work) suppressMessages(suppressWarnings(work))
seconds <- function(work) system.time(work)[["elapsed"]]
mean_over <- function(items, trial) {
  rowMeans(
    simplify2array(parallel::mclapply(items, function(item) quietly(trial(item)), mc.cores = 2L))
  )
}

cells <- expand.grid(
  m = c(3L, 10L, 30L), kind = c("standards", "references"), instrument = names(instruments),
  stringsAsFactors = FALSE
)
figures <- Map(function(m, kind, instrument) {
  mean_over(101:112, function(seed) transfer_trial(instruments[[instrument]], kind, m, seed))
}, cells$m, cells$kind, cells$instrument)
record_results(cbind(cells[3:1], round(do.call(rbind, figures), 3L)), "instruments", "upkeep")

sizes <- c(30L, 60L, 200L)
rates <- t(sapply(sizes, function(n) mean_over(101:140, function(seed) monitor_trial(n, seed))))
record_results(data.frame(n = sizes, round(rates, 4L)), "monitor", "upkeep")

real_transfer <- function(task, kind, folder) {
  table <- utils::read.csv(file.path(folder, paste0(task$file, ".csv.gz")), check.names = FALSE)
  table <- table[order(table$sample), ]
  first <- table[table$domain == task$from, ]
  values <- as.matrix(table[grepl("^[0-9]", names(table))], rownames.force = FALSE)
  old <- as_curves(values[table$domain == task$from, ])
  new <- as_curves(values[table$domain == task$to, ])
  y <- first[[task$response]]
  test <- first$test_1 == 1L
  found <- mean_over(lapply(first[startsWith(names(first), "few_")], `==`, 1L), function(few) {
    train <- !test & (kind == "standards" | !few)
    fitting <- seconds(fit <- fplm_ensemble(old[train], y[train], seed = 1))
    given <- if (kind == "standards") list(original = old[few]) else list(observed = y[few])
    moving <- seconds(moved <- do.call(fplm_transfer, c(list(fit, new[few]), given)))
    report <- fplm_validate(moved, new[test], y[test], level = 0.9)
    c(
      report$metrics[["rmse"]]^2, sigma(moved)^2, report$metrics[["coverage"]],
      mean(report$predictions$far), moving / fitting
    )
  })
  peers <- list(
    standards = c("none", "offset", "pds", "sst", "epo"),
    references = c("bias", "slope_bias", "spiking")
  )
  data.frame(
    task = paste0(task$file, ":", task$response, ", ", task$from, " to ", task$to), kind = kind,
    over_best_peer = sqrt(found[1L]) / min(task[peers[[kind]]]),
    reported = sqrt(found[2L] / found[1L]),
    coverage_90 = found[3L], novel = found[4L], time_over_fit = found[5L]
  )
}

folder <- commandArgs(trailingOnly = TRUE)
if (length(folder) > 0L) {
  moves <- utils::read.csv("inst/bench/results/peers-transfer.csv")
  results <- do.call(rbind, lapply(c("standards", "references"), function(kind) {
    tasks <- split(moves, seq_len(nrow(moves)))
    do.call(rbind, lapply(tasks, real_transfer, kind, file.path(folder, "transfer")))
  }))
  results[-(1:2)] <- round(results[-(1:2)], 3L)
  record_results(results, "transfer", "upkeep")
}
