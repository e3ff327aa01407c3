# Identity models beside DD-SIMCA on real classes, and the time that a large library takes. From the
# package's root folder, `OPENBLAS_NUM_THREADS=1 Rscript inst/bench/identity.R FOLDER` writes
# identity.csv and library.csv to inst/bench/results. FOLDER is as for tasks.R.
library(fplmbayes)
source("inst/bench/materials.R")
source("inst/bench/pls-search.R")
source("inst/bench/read-tasks.R")
source("inst/bench/record.R")
source("inst/bench/score-tasks.R")

folder <- commandArgs(trailingOnly = TRUE)
stopifnot("Give the folder of the data as the only argument." = isTRUE(dir.exists(folder)))

# Pomerantsev and Rodionova's full distance: T-squared and Q, each scaled to a chi-squared variable
# by its moments. The components hold 95% of the variance, and are at most a third of the samples.
dd_simca <- function(good, new) {
  pca <- stats::prcomp(good)
  shares <- cumsum(pca$sdev^2) / sum(pca$sdev^2)
  kept <- seq_len(min(which(shares >= 0.95)[1L], nrow(good) %/% 3L))
  distances <- function(x) {
    centred <- sweep(x, 2L, pca$center)
    squares <- (centred %*% pca$rotation[, kept, drop = FALSE])^2
    cbind(squares %*% pca$sdev[kept]^-2, rowSums(centred^2) - rowSums(squares))
  }
  c(distances(new) %*% apply(distances(good), 2L, function(own) 2 * mean(own) / stats::var(own)))
}

area_under_roc <- function(scores, is_foreign) {
  (mean(rank(scores)[is_foreign]) - (sum(is_foreign) + 1) / 2) / sum(!is_foreign)
}

# Each class with enough training curves is modelled alone, and the others' test curves are foreign.
score_task <- function(task, fewest = 14L) {
  test <- task$tests[[1L]]
  classes <- levels(task$y)[table(task$y[!test]) >= fewest & table(task$y[test]) > 0L]
  if (length(classes) == 0L) {
    return(NULL)
  }
  views <- lapply(pretreatments(ncol(task$x$data)), function(treat) treat(task$x$data))
  means <- rowMeans(sapply(classes, function(class) {
    good <- !test & task$y == class
    is_foreign <- task$y[test] != class
    found <- predict(quietly(fplm_identity(task$x[good])), task$x[test])
    peer <- function(x) area_under_roc(dd_simca(x[good, ], x[test, ]), is_foreign)
    c(
      n = sum(good), good_accepted = mean(found$accepted[!is_foreign]),
      foreign_accepted = mean(found$accepted[is_foreign]),
      area = area_under_roc(found$score, is_foreign), vapply(views, peer, 0)
    )
  }))
  c(means[1:4], dd_simca = means[[5L]], best_dd_simca = max(means[-(1:4)]))
}

scores <- do.call(rbind, lapply(read_classes(file.path(folder, "classes")), score_task))
record_results(data.frame(task = rownames(scores), signif(scores, 3L)), "identity")

# The ensemble predicts a number from the same curves. The two take turns, on one thread.
time_library <- function(each, count = 200L) {
  set.seed(1)
  scan <- simulate_materials(count)
  materials <- rep(seq_len(count), each)
  x <- scan(materials)
  fitting <- system.time(model <- quietly(fplm_identity(x, materials, threads = 1)))[["elapsed"]]
  ensemble <- quietly(fplm_ensemble(x, x$data[, 100L] + stats::rnorm(nrow(x$data), sd = 0.01)))
  one <- x[1L]
  milliseconds <- function(fit, ...) {
    10 * system.time(for (k in 1:100) predict(fit, one, ..., threads = 1))[["elapsed"]]
  }
  times <- replicate(7L, c(milliseconds(model), milliseconds(ensemble, interval = "prediction")))
  times <- apply(times, 1L, stats::median)
  claims <- rep(seq_len(count), 5L)
  found <- predict(model, scan(claims), claims)
  c(
    each = each, fit_seconds = fitting, one_curve_ms = times[1L],
    over_ensemble = times[1L] / times[2L], good_accepted = mean(found$accepted),
    best_is_right = mean(found$best == claims, na.rm = TRUE)
  )
}

times <- t(sapply(c(3L, 10L, 20L), time_library))
record_results(as.data.frame(signif(times, 3L)), "library", "identity")
