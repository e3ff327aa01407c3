# Forecast error and intervals over repeated splits, beside three rivals: `make bench`, or from the
# package's root folder `Rscript inst/bench/accuracy.R`. It takes about ten minutes, and writes
# its table to inst/bench/results.
library(fplmbayes)
source("inst/bench/designs.R")
source("inst/bench/accuracy-peers.R")
source("inst/bench/record.R")

# Gasoline has only 15 test samples in a split, and is quick.
n_splits <- function(design) if (design == "gasoline") 60L else 20L
levels <- c(0.8, 0.95)

# `limits(level)` gives a list of `lwr` and `upr`, for a method that has intervals.
score <- function(fit, observed, limits = NULL) {
  by_level <- vapply(levels, function(level) {
    if (is.null(limits)) {
      return(c(NA, NA))
    }
    bounds <- limits(level)
    inside <- bounds$lwr <= observed & observed <= bounds$upr
    c(mean(inside), mean(fplmbayes:::interval_scores(bounds, observed, level)))
  }, numeric(2L))
  stats::setNames(
    c(mean((fit - observed)^2), by_level),
    c("mspe", outer(c("coverage_", "interval_score_"), 100 * levels, paste0))
  )
}

score_fit <- function(fit, new, observed, interval = "prediction") {
  score(predict(fit, new), observed, function(level) {
    predict(fit, new, interval = interval, level = level)
  })
}

score_peer <- function(peer, data) {
  train <- data$train
  forecast <- peer(data$x[train, ], data$y[train], data$x[-train, ], data$grid)
  score(forecast$fit, data$y[-train], if (!is.null(forecast$sd)) {
    function(level) {
      radius <- stats::qnorm((1 + level) / 2) * forecast$sd
      list(lwr = forecast$fit - radius, upr = forecast$fit + radius)
    }
  })
}

score_split <- function(data) {
  curves <- as_curves(data$x, data$grid)
  x <- curves[data$train]
  y <- data$y[data$train]
  ours <- function(fit, ...) score_fit(fit, curves[-data$train], data$y[-data$train], ...)
  ensemble <- fplm_ensemble(x, y)
  default <- fplm_bayes(x, y)
  process <- fplm_bayes(
    x, y,
    smoother = "gp", semimetric = c("l2", "deriv1", "deriv2"), n_components = 0, n_iter = 1000
  )
  rbind(
    ensemble = ours(ensemble), `ensemble, conformal` = ours(ensemble, "conformal"),
    nw = ours(default), `nw, conformal` = ours(default, "conformal"),
    knn = ours(fplm_bayes(x, y, smoother = "knn")),
    local_linear = ours(fplm_bayes(x, y, smoother = "local_linear")), gp = ours(process),
    `peer: PLS` = score_peer(peer_pls, data), `peer: mgcv` = score_peer(peer_pfr, data),
    `peer: Gaussian process` = score_peer(peer_gp, data)
  )
}

score_design <- function(name, draw, splits = n_splits(name)) {
  scores <- lapply(seq_len(splits), function(split) {
    set.seed(100L + split)
    suppressMessages(suppressWarnings(score_split(draw())))
  })
  means <- Reduce(`+`, scores) / splits
  rmspe <- sqrt(means[, "mspe"])
  data.frame(
    design = name, splits = splits, method = rownames(means), rmspe = signif(rmspe, 4L),
    over_best_peer = round(rmspe / min(rmspe[startsWith(rownames(means), "peer")]), 3L),
    signif(means[, -1L], 4L)
  )
}

# The paper's own split, in which seven test rows repeat training rows.
paper_split <- function() {
  curves <- tecator$absorp.fdata
  list(x = unname(curves$data), y = tecator$y$Fat, grid = curves$argvals, train = 1:160)
}

results <- do.call(rbind, Map(score_design, names(designs), designs))
record_results(rbind(results, score_design("paper's split", paper_split, 1L)), "accuracy")
