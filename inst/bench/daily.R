# The daily job. From the package's root folder, `OPENBLAS_NUM_THREADS=1 Rscript
# inst/bench/daily.R [FOLDER]` writes daily-speed.csv and detection.csv to inst/bench/results, and
# with a FOLDER as for tasks.R also decisions.csv.
library(fplmbayes)
source("inst/bench/instrument-designs.R")
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
source("inst/bench/daily-designs.R")
source("inst/bench/score-tasks.R")

# A folder of 5,000 files, each of its own sample or three to a sample.
set.seed(1)
instrument <- list(grid = seq(1000, 1600, length.out = 700L))
known <- new_mixtures(300L)
fit <- fplm_ensemble(scan_mixtures(known, instrument), known$y, seed = 1)
speed <- do.call(rbind, lapply(c(1L, 3L), function(each) {
  sample <- (seq_len(5000L) - 1L) %/% each + 1L
  scans <- scan_mixtures(list(amounts = new_mixtures(max(sample))$amounts[sample, ]), instrument)
  scans_folder <- tempfile()
  dir.create(scans_folder)
  on.exit(unlink(scans_folder, recursive = TRUE))
  names <- sprintf("S%d_%d.csv", sample, seq_along(sample) - each * (sample - 1L))
  for (i in seq_along(names)) {
    lines <- sprintf("%.2f,%.5f", instrument$grid, scans$data[i, ])
    writeLines(c("nm,absorbance", lines), file.path(scans_folder, names[i]))
  }
  ways <- list(
    plain = function() predict(fit, read_curves(scans_folder), interval = "prediction"),
    results = function() fplm_results(fit, scans_folder, c(2, 8))
  )
  rounds <- replicate(7L, vapply(ways, function(way) system.time(quietly(way()))[["elapsed"]], 0))
  seconds <- apply(rounds, 1L, stats::median)
  data.frame(scans_each = each, t(seconds), ratio = round(seconds[[2L]] / seconds[[1L]], 2L))
}))
record_results(speed, "daily-speed", "daily")

options(mc.cores = 1L)
detection <- rows_for(trace_designs, function(design) {
  rowMeans(sapply(101:200, detection_trial, design = design), na.rm = TRUE)
})
record_results(
  data.frame(levels = names(trace_designs), round(detection, 3L)), "detection", "daily"
)

folder <- commandArgs(trailingOnly = TRUE)
if (length(folder) > 0L) {
  sets <- list(
    numbers = c(read_tasks(folder), read_other_tasks(folder)),
    classes = read_classes(file.path(folder, "classes"))
  )
  tasks <- do.call(c, unname(sets))
  counts <- rows_for(tasks, function(task) {
    rowSums(sapply(utils::head(task$tests, 3L), decision_trial, task = task))
  })
  kind <- rep(names(sets), lengths(sets))
  record_results(data.frame(task = names(tasks), kind, counts), "decisions", "daily")
}
