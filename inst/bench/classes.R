# The default classifier beside peers: on real tasks, on small parts of them, and with many classes.
# From the package's root folder, `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/classes.R FOLDER`
# writes classes.csv and many-classes.csv to inst/bench/results. FOLDER is as for tasks.R.
library(fplmbayes)
source("inst/bench/materials.R")
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
source("inst/bench/score-tasks.R")

folder <- commandArgs(trailingOnly = TRUE)
stopifnot("Give the folder of the data as the only argument." = isTRUE(dir.exists(folder)))

# Linear discriminant analysis on ten principal components.
lda_classes <- function(x, y, new) {
  components <- stats::prcomp(x, rank. = 10L)
  model <- MASS::lda(components$x, y, tol = 1e-10)
  predict(model, predict(components, new))$class
}

# Shares of the test curves, from a fit to the training ones.
score_classes <- function(x, y, new, truth) {
  fit <- quietly(fplm_ensemble(x, y, seed = 1))
  probabilities <- quietly(predict(fit, new, type = "prob"))
  sets <- quietly(predict(fit, new, type = "set"))
  c(
    wrong = mean(levels(y)[max.col(probabilities, "first")] != truth),
    stated = 1 - mean(apply(probabilities, 1L, max)),
    lda = mean(lda_classes(x$data, y, new$data) != truth),
    coverage = mean(sets[cbind(seq_along(truth), as.integer(truth))])
  )
}

# From about 30 of the first split's training curves, alike in number for each class.
score_small <- function(task, seed) {
  set.seed(seed)
  test <- task$tests[[1L]]
  each <- ceiling(30 / nlevels(task$y))
  draw <- function(rows) rows[utils::head(sample.int(length(rows)), each)]
  rows <- unlist(lapply(split(which(!test), task$y[!test]), draw))
  score_classes(task$x[rows], task$y[rows], task$x[test], task$y[test])
}

tasks <- read_classes(file.path(folder, "classes"))
scores <- t(sapply(tasks, over_splits, function(validate, fit) validate(0.95)))
small <- t(sapply(tasks, function(task) rowMeans(sapply(101:103, score_small, task = task))))
scores <- data.frame(
  n = scores[, "n"], wrong = 1 - scores[, "accuracy"], read_peers("classes", tasks),
  scores[, c("coverage", "set_size")], small = small
)
record_results(data.frame(task = names(tasks), signif(scores, 4L)), "classes")

score_many <- function(classes, each, seed) {
  set.seed(seed)
  scan <- simulate_materials(classes)
  y <- factor(rep(seq_len(classes), each))
  truth <- factor(rep(seq_len(classes), 10L))
  score_classes(scan(y), y, scan(truth), truth)
}

# The number is a ratio of two bands. The class's code would be quicker, as curves that share it are
# taken for scans of one sample. The two take turns, on one thread.
time_over_number <- function(classes, each, rounds = 3L) {
  set.seed(1)
  y <- factor(rep(seq_len(classes), each))
  x <- simulate_materials(classes)(y)
  number <- x$data[, 100L] / x$data[, 50L] + stats::rnorm(length(y), sd = 0.01)
  seconds <- function(y) system.time(quietly(fplm_ensemble(x, y, threads = 1)))[["elapsed"]]
  stats::median(replicate(rounds, seconds(y) / seconds(number)))
}

sizes <- data.frame(classes = c(30L, 30L, 60L, 100L, 100L), each = c(3L, 10L, 5L, 3L, 10L))
many <- t(mapply(function(classes, each) {
  c(
    rowMeans(sapply(1:3, score_many, classes = classes, each = each)),
    time_over_number = time_over_number(classes, each)
  )
}, sizes$classes, sizes$each))
record_results(cbind(sizes, signif(many, 3L)), "many-classes", "classes")
