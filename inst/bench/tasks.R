# The default ensemble on real tasks with fixed splits, beside tuned peers. From the package's root
# folder, `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/tasks.R FOLDER` writes tasks.csv, final.csv,
# top-quarter.csv and search.csv to inst/bench/results. The peers' errors are read from there, as
# peers/run.py wrote them. docs/accuracy.md describes FOLDER, and credits the data.
library(fplmbayes)
source("inst/bench/pls-search.R")
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
source("inst/bench/score-tasks.R")

folder <- commandArgs(trailingOnly = TRUE)
stopifnot("Give the folder of the data as the only argument." = isTRUE(dir.exists(folder)))
not_spectra <- c(
  "air_quality", "bikeshare", "covid3month", "electricity", "medfly", "river_flow", "tracts",
  "velib"
)
timed_tasks <- c("corn:oil", "mash:glucose", "cassava:carotene", "soil:nitrogen")

score_quantity <- function(validate, fit) {
  wide <- validate(0.95)
  c(
    rmse = wide[["rmse"]]^2, reported = sigma(fit)^2,
    coverage_80 = validate(0.8)[["coverage"]], coverage_95 = wide[["coverage"]]
  )
}

against_peers <- function(name, tasks) {
  peers <- read_peers(name, tasks)
  scores <- as.data.frame(t(sapply(tasks, over_splits, score_quantity)))
  scores[c("rmse", "reported")] <- sqrt(scores[c("rmse", "reported")])
  data.frame(
    task = names(tasks), signif(scores, 4L), best_peer = names(peers)[max.col(-peers, "first")],
    over_best_peer = round(scores$rmse / do.call(pmin, peers), 3L),
    over_pls = round(scores$rmse / peers$pls, 3L)
  )
}

tasks <- read_tasks(folder)
unseen <- read_tasks(file.path(folder, "final"))
record_results(against_peers("tasks", tasks), "tasks")
record_results(against_peers("final", unseen), "final", "tasks")

# Trained on the lower three quarters of the response, beside PLS without pretreatment.
top_quarter <- function(task) {
  test <- task$y > stats::quantile(task$y, 0.75)
  old <- list(x = task$x$data[!test, ], y = task$y[!test])
  fit <- quietly(fplm_ensemble(task$x[!test], old$y, seed = 1))
  found <- quietly(fplm_validate(fit, task$x[test], task$y[test], level = 0.9))$metrics
  set.seed(1)
  peer <- pls::plsr(y ~ x, ncomp = min(20L, sum(!test) %/% 2L), data = old, validation = "CV")
  values <- predict(peer, list(x = task$x$data[test, ]), ncomp = which.min(peer$validation$PRESS))
  c(
    over_pls = found[["rmse"]] / sqrt(mean((values - task$y[test])^2)),
    coverage_90 = found[["coverage"]]
  )
}

spectra <- c(tasks, unseen)
spectra <- spectra[!sub(":.*", "", names(spectra)) %in% not_spectra]
top <- round(t(sapply(spectra, top_quarter)), 3L)
top <- data.frame(task = names(spectra), unseen = names(spectra) %in% names(unseen), top)
record_results(top, "top-quarter", "tasks")

# The three take turns, so that a change in the machine's load touches them alike.
time_task <- function(task, rounds = 9L) {
  x <- task$x[!task$tests[[1L]]]
  y <- task$y[!task$tests[[1L]]]
  seconds <- function(work) system.time(quietly(work))[["elapsed"]]
  times <- replicate(rounds, c(
    pls_search = seconds(pls_search(x$data, y)),
    one_thread = seconds(fplm_ensemble(x, y, threads = 1)),
    two_threads = seconds(fplm_ensemble(x, y, threads = 2))
  ))
  apply(times, 1L, stats::median)
}

times <- t(sapply(tasks[intersect(timed_tasks, names(tasks))], time_task))
times <- as.data.frame(rbind(times, all = colSums(times)))
record_results(data.frame(
  task = rownames(times), round(times, 2L),
  over_search = round(times$one_thread / times$pls_search, 2L),
  gain_from_two = round(times$one_thread / times$two_threads, 2L)
), "search", "tasks")
