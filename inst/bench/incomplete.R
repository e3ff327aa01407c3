# Several blocks, irregular curves and partial ones. From the package's root, with the package
# installed:
#
#   Rscript inst/bench/incomplete.R FOLDER
#
# writes blocks.csv, sparse.csv, partial.csv and incomplete-speed.csv to inst/bench/results.
# docs/accuracy.md describes the folder.

library(fplmbayes)
source("inst/bench/record.R")

folder <- commandArgs(trailingOnly = TRUE)[1L]
quietly <- function(code) suppressWarnings(suppressMessages(code))
read_task <- function(...) quietly(read_curves(file.path(folder, ...)))

responses_of <- function(df) {
  grep("^(test_[0-9]+|sample|id)$", names(df), value = TRUE, invert = TRUE)
}

# The columns that `judge(train, test)` gives for each test row, over the first `count` splits.
over_splits <- function(df, response, count, judge) {
  is_known <- !is.na(df[[response]]) & nzchar(df[[response]])
  splits <- utils::head(grep("^test_", names(df), value = TRUE), count)
  do.call(rbind, lapply(splits, function(split) {
    is_test <- df[[split]] == 1
    data.frame(split, quietly(judge(which(is_known & !is_test), which(is_known & is_test))))
  }))
}

# The root of the splits' mean squared errors.
pooled <- function(errors, splits) {
  sqrt(mean(tapply(errors^2, splits, mean)))
}

judged <- function(fit, newdata, y) {
  found <- predict(fit, newdata, interval = "prediction")
  data.frame(
    error = y - found$fit, covers = found$lwr <= y & y <= found$upr, width = found$upr - found$lwr
  )
}

blocks_task <- function(response, data, name, count) {
  y <- data$df[[response]]
  blocks <- unclass(data)[-1L]
  rows <- over_splits(data$df, response, count, function(train, test) {
    set.seed(1)
    fit_to <- function(x) fplm_ensemble(x, y[train], groups = data$df$sample[train], seed = 1)
    noise <- function(rows) matrix(rnorm(200 * length(rows)), length(rows))
    old <- lapply(blocks, `[`, train)
    new <- lapply(blocks, `[`, test)
    alone <- lapply(old, fit_to)
    best <- which.min(vapply(alone, sigma, 0))
    fit <- fit_to(old)
    noisy <- fit_to(c(old[best], list(noise = noise(train))))
    data.frame(
      all = judged(fit, new, y[test]), best = judged(alone[[best]], new[[best]], y[test]),
      lacking = judged(fit, new[-best], y[test]),
      noisy = judged(noisy, c(new[best], list(noise = noise(test))), y[test])
    )
  })
  over_best <- function(errors) pooled(errors, rows$split) / pooled(rows$best.error, rows$split)
  data.frame(
    task = paste0(name, ":", response), blocks = length(blocks),
    rmsep = pooled(rows$all.error, rows$split), over_best_block = over_best(rows$all.error),
    coverage = mean(rows$all.covers), noise_added = over_best(rows$noisy.error),
    best_lacking = over_best(rows$lacking.error), its_coverage = mean(rows$lacking.covers)
  )
}

# The error of a class is the root of the Brier score.
sparse_task <- function(task, pace) {
  names <- strsplit(task, ":", fixed = TRUE)[[1L]]
  df <- read.csv(file.path(folder, "sparse", paste0(names[1L], ".csv.gz")))
  x <- quietly(irregular_curves(read_task("sparse", paste0(names[1L], "_points.csv.gz"))))
  x <- x[as.character(df$id)]
  y <- df[[names[2L]]]
  rows <- over_splits(df, names[2L], 5L, function(train, test) {
    fit <- fplm_ensemble(x[train], y[train], seed = 1)
    found <- if (is.numeric(y)) {
      judged(fit, x[test], y[test])
    } else {
      error <- (y[test] == fit$levels[1L]) - predict(fit, x[test], type = "prob")[, 1L]
      data.frame(error, covers = NA, width = NA)
    }
    data.frame(found, has_few = x[test]$counts < median(x$counts))
  })
  few <- rows[rows$has_few, ]
  many <- rows[!rows$has_few, ]
  data.frame(
    task,
    rmsep = pooled(rows$error, rows$split), pace, few_coverage = mean(few$covers),
    many_coverage = mean(many$covers), few_over_many_width = mean(few$width) / mean(many$width)
  )
}

# Each gives the points that are seen of a curve of `p`.
masks <- list(
  whole = seq_len, `every fifth point` = function(p) seq(1, p, 5),
  `a random fifth` = function(p) sample(p, round(p / 5)),
  `the first two thirds` = function(p) seq_len(2 * p / 3),
  `a band of a fifth masked` = function(p) -(round(0.35 * p):round(0.55 * p)),
  `four points` = function(p) round(seq(1, p, length.out = 4))
)

partial_task <- function(name) {
  data <- read_task(paste0(name, ".csv.gz"))
  response <- responses_of(data$df)[1L]
  y <- data$df[[response]]
  rows <- over_splits(data$df, response, 3L, function(train, test) {
    set.seed(1)
    fit <- fplm_ensemble(data$curves[train], y[train], seed = 1)
    do.call(rbind, Map(function(mask, seen) {
      x <- data$curves[test]
      x$data <- t(apply(x$data, 1L, function(own) {
        kept <- seen(length(own))
        replace(NA * own, kept, own[kept])
      }))
      data.frame(mask, judged(fit, irregular_curves(x), y[test]))
    }, names(masks), masks))
  })
  whole <- rows[rows$mask == "whole", ]
  do.call(rbind, lapply(split(rows, factor(rows$mask, names(masks))), function(own) {
    data.frame(
      task = name, seen = own$mask[1L],
      over_whole = pooled(own$error, own$split) / pooled(whole$error, whole$split),
      coverage = mean(own$covers), width_over_whole = mean(own$width) / mean(whole$width)
    )
  }))
}

# The time of `work(data)` for data of each of the `sizes`, over that for the first.
growth <- function(what, sizes, data_of, work) {
  seconds <- vapply(sizes, function(size) {
    data <- data_of(size)
    min(replicate(3L, system.time(quietly(work(data)))[["elapsed"]]))
  }, 0)
  data.frame(what, size = sizes, seconds, over_first = seconds / seconds[1L])
}

noisy_spectra <- function(count) {
  values <- tecator$absorp.fdata$data
  sapply(letters[seq_len(count)], simplify = FALSE, function(block) {
    values + rnorm(length(values), 0, 0.001)
  })
}

ten_visits <- function(n) {
  id <- rep(seq_len(n), each = 10L)
  time <- runif(10 * n)
  scores <- matrix(rnorm(3 * n), n)[id, ]
  value <- rowSums(scores * cos(pi * outer(time, 0:2))) + rnorm(10 * n, 0, 0.3)
  irregular_curves(id, time, value)
}

record <- function(tables, name) {
  table <- do.call(rbind, unname(tables))
  table[] <- lapply(table, function(own) if (is.double(own)) signif(own, 4L) else own)
  record_results(table, name, "incomplete")
}

blocks <- lapply(list.files(file.path(folder, "blocks"), "[.]gz$"), function(file) {
  data <- read_task("blocks", file)
  lapply(responses_of(data$df), blocks_task, data, sub(".csv.gz", "", file, fixed = TRUE), 3L)
})
record(do.call(c, blocks), "blocks")
peers <- read.csv(file.path(folder, "sparse", "peers.csv"))
record(Map(sparse_task, peers$task, peers$pace), "sparse")
partial <- c("tecator", "mash", "wheat_kernels", "air_quality", "cassava", "river_flow", "beer")
record(lapply(partial, partial_task), "partial")
set.seed(1)
record(name = "incomplete-speed", list(
  growth("blocks fitted", c(2, 4, 8), noisy_spectra, function(x) fplm_ensemble(x, tecator$y$Fat)),
  growth("subjects completed", c(1e4, 1e5, 2e5), ten_visits, as_curves)
))
