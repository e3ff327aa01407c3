# The speed of prediction, and of fits with many classes or grid points, each as a ratio in one run
# on one thread. From the package's root folder, `OPENBLAS_NUM_THREADS=1 Rscript
# inst/bench/prediction.R FOLDER` writes inst/bench/results/prediction.csv. FOLDER is as for
# tasks.R, with the task soil:nitrogen, and in FOLDER/large files of many curves with classes.
library(fplmbayes)
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
options(mc.cores = 1L)

folder <- commandArgs(trailingOnly = TRUE)
stopifnot("Give the folder of the data as the only argument." = isTRUE(dir.exists(folder)))

quietly <- function(work) suppressMessages(suppressWarnings(work))
seconds <- function(work) system.time(quietly(work))[["elapsed"]]
each_call <- function(work, times) seconds(for (k in seq_len(times)) work()) / times

measure <- function(name, value, reference) {
  data.frame(measure = name, value = value, reference = reference, ratio = value / reference)
}

# The two take turns, so that a change in the machine's load touches them alike.
compare <- function(name, own, reference, times = c(1L, 1L), rounds = 7L) {
  found <- replicate(rounds, c(each_call(own, times[1L]), each_call(reference, times[2L])))
  measure(name, stats::median(found[1L, ]), stats::median(found[2L, ]))
}

routine_use <- function(task) {
  x <- task$x$data
  # As if from a file: a new fit may have its factors already.
  fit <- unserialize(serialize(quietly(fplm_ensemble(x, task$y, seed = 1)), NULL))
  peer <- pls::plsr(y ~ x, ncomp = 20L, data = list(x = x, y = task$y))
  one <- x[1L, , drop = FALSE]
  many <- x[rep_len(seq_len(nrow(x)), 1e4), ]
  forecast <- function(new) function() predict(fit, new, interval = "prediction")
  first <- each_call(forecast(one), 1L)
  warm <- compare(
    "one curve / pls", forecast(one), function() predict(peer, one, ncomp = 20L), c(200L, 2000L)
  )
  rbind(
    warm, measure("first call / later ones", first, warm$value),
    compare("10,000 curves / tcrossprod", forecast(many), function() tcrossprod(many, x)),
    measure("saved bytes / those of the curves", length(serialize(fit, NULL)), 8 * length(x))
  )
}

# The number is the code of the class.
many_classes <- function(task, name) {
  test <- task$tests[[1L]]
  classes <- factor(task$y)
  number <- seconds(fplm_ensemble(task$x[!test], as.integer(classes)[!test], seed = 1))
  fitting <- seconds(fit <- fplm_ensemble(task$x[!test], classes[!test], seed = 1))
  wrong <- sum(quietly(predict(fit, task$x[test])) != classes[test])
  one <- task$x[which(test)[1L]]
  rbind(
    measure(paste(name, "fit / one number"), fitting, number),
    measure(paste(name, "wrong / test curves"), wrong, sum(test)),
    measure(paste(name, "fit / one curve"), fitting, each_call(function() predict(fit, one), 50L))
  )
}

narrow_peaks <- function(n_points) {
  set.seed(1)
  amounts <- matrix(stats::runif(80L * 30L), 80L)
  peak <- function(at, t) exp(-((t - at) / 0.002)^2)
  x <- amounts %*% outer(stats::runif(30L), seq(0, 1, length.out = n_points), peak)
  y <- amounts[, 1L] + stats::rnorm(80L, sd = 0.01)
  function() fplm_ensemble(x, y, seed = 1)
}

# Whole numbers with every hundredth pixel masked. Linux resets the peak of memory on request.
image <- function(n_pixels) {
  x <- round(1e4 * tecator$absorp.fdata$data)
  fit <- quietly(fplm_ensemble(x[1:50, ], tecator$y$Fat[1:50], seed = 1))
  storage.mode(x) <- "integer"
  pixels <- x[rep_len(seq_len(nrow(x)), n_pixels), ]
  pixels[seq(1L, n_pixels, by = 100L), ] <- NA
  megabytes <- function(key) {
    as.double(gsub("\\D", "", grep(key, readLines("/proc/self/status"), value = TRUE))) / 1024
  }
  gc()
  writeLines("5", "/proc/self/clear_refs")
  before <- megabytes("VmRSS")
  c(seconds(predict(fit, pixels, interval = "prediction")), megabytes("VmHWM") - before)
}

images <- sapply(c(1e6, 1e5), function(n) parallel::mccollect(parallel::mcparallel(image(n)))[[1L]])
large <- read_tasks(file.path(folder, "large"))
results <- rbind(
  routine_use(read_tasks(folder)[["soil:nitrogen"]]),
  do.call(rbind, unname(Map(many_classes, large, sub(":.*", "", names(large))))),
  compare("12,000 / 1,200 grid points", narrow_peaks(12000L), narrow_peaks(1200L), rounds = 3L),
  measure(paste("a million / 100,000 pixels:", c("time", "added MB")), images[, 1L], images[, 2L])
)
results[-1L] <- signif(results[-1L], 3L)
record_results(results, "prediction")
