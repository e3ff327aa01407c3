# Exported models in onnxruntime beside predict(), on one thread: how closely they agree on each
# task's test curves and on stretched ones, and how long each takes. From the package's root folder,
# `Rscript inst/bench/export.R FOLDER` writes inst/bench/results/export.csv. FOLDER is as for
# tasks.R, and the variable FPLMBAYES_PYTHON names a Python that has onnxruntime.
library(fplmbayes)
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")

folder <- commandArgs(trailingOnly = TRUE)
stopifnot("Give the folder of the data as the only argument." = isTRUE(dir.exists(folder)))

quietly <- function(work) suppressMessages(suppressWarnings(work))

# The least of three rounds, as in time_onnx.py.
milliseconds <- function(work, times) {
  1000 * min(replicate(3L, system.time(for (k in seq_len(times)) work())[["elapsed"]])) / times
}

compare <- function(task) {
  test <- task$tests[[1L]]
  fit <- quietly(fplm_ensemble(task$x[!test], task$y[!test], seed = 1))
  new <- task$x$data[rep_len(which(test), 100L), ]
  new <- rbind(new, 4 * new - 3 * rep(colMeans(new), each = 100L))
  kind <- if (is.factor(task$y)) list(type = "prob") else list(interval = "prediction")
  forecast <- function(curves) {
    quietly(do.call(predict, c(list(fit, curves, threads = 1L, flags = TRUE), kind)))
  }
  files <- tempfile(c("model", "curves", "outputs"))
  on.exit(unlink(files))
  fplm_export(fit, files[1L])
  writeBin(c(t(new)), files[2L])
  script <- shQuote(c("inst/bench/time_onnx.py", files))
  times <- as.double(system2(Sys.getenv("FPLMBAYES_PYTHON"), script, stdout = TRUE))
  expected <- data.matrix(as.data.frame(forecast(new)))
  expected <- expected[, colnames(expected) != "out_of_range"]
  gaps <- abs(t(expected) - readBin(files[3L], "double", length(expected)))
  c(
    n = sum(!test), megabytes = file.size(files[1L]) / 1e6,
    largest_gap = max(gaps[-nrow(gaps), ]) / if (is.factor(task$y)) 1 else stats::sd(task$y),
    other_flags = sum(gaps["novel", ]), one_ms = times[1L], many_ms = times[2L],
    one_over_predict = times[1L] / milliseconds(function() forecast(new[1L, , drop = FALSE]), 20L),
    many_over_predict = times[2L] / milliseconds(function() forecast(new), 1L)
  )
}

tasks <- c(read_tasks(folder), read_classes(file.path(folder, "classes")))
results <- t(sapply(tasks, compare))
record_results(data.frame(task = names(tasks), signif(results, 3L)), "export")
