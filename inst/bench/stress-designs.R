# The designs of the stress benchmark. Each draws a list of training curves `x` and responses `y`,
# new ones `new_x` and `new_y`, and any further `arguments` of the fit. In the `ordinary` ones
# nothing is amiss, so intervals and reported errors must not be too large either.

waves <- function(count, wave, n_points = 60L) {
  outer(seq_len(count), seq(0, 1, length.out = n_points), function(j, t) wave(j * pi * t))
}

# Curves with six scores of falling size, and a response that is partly linear in them.
draw_units <- function(n, scores = matrix(stats::rnorm(6L * n), n), n_points = 60L) {
  x <- scores %*% (waves(6L, sin, n_points) / 1:6) + stats::rnorm(n * n_points, sd = 0.01)
  signal <- scores[, 1L] + sin(1.5 * scores[, 2L])
  list(x = x, signal = signal, y = signal + stats::rnorm(n, sd = 0.4))
}

pair_up <- function(old, new, ..., ordinary = FALSE) {
  list(
    x = old$x, y = old$y, new_x = new$x, new_y = new$y, arguments = list(...), ordinary = ordinary
  )
}

# Training and new units that are drawn alike.
alike <- function(n, draw = draw_units, ...) {
  function() pair_up(draw(n), draw(400L), ...)
}

with_response <- function(change) {
  function(n) {
    units <- draw_units(n)
    units$y <- change(units$y)
    units
  }
}

# Three scans of each of 40 samples, in no order and with no `groups`.
replicates <- function(scan_noise, reference_noise) {
  function() {
    scores <- matrix(stats::rnorm(240L), 40L)
    sample_of <- sample(rep(1:40, 3L))
    scans <- draw_units(120L, scores[sample_of, ] + stats::rnorm(720L, sd = scan_noise))
    scans$y <- draw_units(40L, scores)$y[sample_of] + stats::rnorm(120L, sd = reference_noise)
    new_scores <- matrix(stats::rnorm(2400L), 400L)
    new <- draw_units(400L, new_scores + stats::rnorm(2400L, sd = scan_noise))
    new$y <- draw_units(400L, new_scores)$y
    pair_up(scans, new)
  }
}

# Each batch shifts its curves and, independently, its responses. New units come from new batches.
batches <- function(count, size) {
  draw <- function(count, size) {
    batch <- rep(seq_len(count), each = size)
    units <- draw_units(count * size)
    shifts <- matrix(stats::rnorm(12L * count), count) %*% waves(12L, cos)
    list(x = units$x + 0.15 * shifts[batch, ], y = units$y + stats::rnorm(count)[batch], by = batch)
  }
  function() {
    old <- draw(count, size)
    pair_up(old, draw(400L, 1L), groups = old$by)
  }
}

# Curves that drift, with autoregressive errors. With `one_step`, each new response is known before
# the next is forecast.
drift <- function(one_step) {
  function() {
    series <- function(ar, sd) c(stats::arima.sim(list(ar = ar), 420L, sd = sd))
    units <- draw_units(420L, replicate(6L, series(0.95, 0.3)))
    y <- units$signal + series(0.8, 0.3)
    part <- function(rows) list(x = units$x[rows, ], y = y[rows])
    c(pair_up(part(1:120), part(121:420), ar_order = 1), list(one_step = one_step))
  }
}

# Curves of white noise, of which one point bears on the response.
rough_units <- function(n_points) {
  function(n) {
    x <- matrix(stats::rnorm(n * n_points), n)
    list(x = x, y = x[, 1L] + stats::rnorm(n))
  }
}

# Like is compared with like: just one response in 25 is wild, by just 8, among the training units
# and among the new ones. Otherwise the errors would only say how many wild values each set drew.
wild_responses <- function(y) {
  wild <- seq(25L, length(y), by = 25L)
  replace(y, wild, y[wild] + rep_len(c(8, -8), length(wild)))
}

# Two training curves have a spike or the wrong gain. New curves are sound, as foreign ones get a
# warning in place of a promise.
wild_curves <- function() {
  old <- draw_units(100L)
  old$x[1L, 30L] <- 20
  old$x[2L, ] <- 10 * old$x[2L, ]
  pair_up(old, draw_units(400L))
}

stress_designs <- list(
  `n = 25` = alike(25L, ordinary = TRUE),
  `n = 60` = alike(60L, ordinary = TRUE),
  `n = 120` = alike(120L, ordinary = TRUE),
  `n = 500` = alike(500L, ordinary = TRUE),
  `pure noise` = alike(40L, with_response(function(y) stats::rnorm(length(y))), ordinary = TRUE),
  `more points than curves` = alike(40L, \(n) draw_units(n, n_points = 400L), ordinary = TRUE),
  `rough curves` = alike(30L, rough_units(100L)),
  `many components` = alike(40L, rough_units(100L), n_components = 25),
  `close replicates` = replicates(scan_noise = 0.01, reference_noise = 0.05),
  `noisy replicates` = replicates(scan_noise = 0.25, reference_noise = 0),
  `ten batches` = batches(10L, 8L),
  `four batches` = batches(4L, 15L),
  `drift, one step` = drift(one_step = TRUE),
  `drift, far ahead` = drift(one_step = FALSE),
  `rounded responses` = alike(60L, with_response(round)),
  `0/1 responses` = alike(60L, with_response(function(y) as.double(y > 0))),
  `wild curves` = wild_curves,
  `wild responses` = alike(100L, with_response(wild_responses))
)

# Each model takes a design's curves, responses and further arguments.
stress_models <- c(
  lapply(c(nw = "nw", knn = "knn", local_linear = "local_linear"), function(smoother) {
    function(...) fplmbayes::fplm_bayes(..., smoother = smoother, n_iter = 1000)
  }),
  list(
    # On all three default semi-metrics it would take longer than the rest together.
    gp = function(...) {
      fplmbayes::fplm_bayes(..., smoother = "gp", semimetric = "deriv1", n_iter = 1000)
    },
    ensemble = function(...) fplmbayes::fplm_ensemble(...)
  )
)

# The `reported` and the `true` root mean squared error of one fit, and the `coverage` of its 90%
# intervals. One step ahead, the reported error is that of the innovations.
stress_once <- function(design, model, seed) {
  set.seed(seed)
  data <- design()
  quietly <- function(work) suppressWarnings(suppressMessages(work))
  fit <- quietly(do.call(model, c(list(data$x, data$y, seed = seed, threads = 1), data$arguments)))
  one_step <- isTRUE(data$one_step)
  forecast <- quietly(stats::predict(
    fit, data$new_x,
    interval = "prediction", level = 0.9, observed = if (one_step) data$new_y, threads = 1
  ))
  c(
    reported = if (one_step) sqrt(mean(fit$model$errors$innovations^2)) else stats::sigma(fit),
    true = sqrt(mean((data$new_y - forecast$fit)^2)),
    coverage = mean(forecast$lwr <= data$new_y & data$new_y <= forecast$upr),
    ordinary = data$ordinary
  )
}

# One row, averaged over the `seeds`, which says whether the cell `meets` its targets.
stress_cell <- function(design, model, seeds) {
  start <- proc.time()[["user.self"]]
  runs <- vapply(seeds, function(seed) {
    stress_once(stress_designs[[design]], stress_models[[model]], seed)
  }, numeric(4L))
  means <- as.list(rowMeans(runs))
  ratio <- means$reported / means$true
  is_too_wide <- means$ordinary == 1 && (means$coverage >= 0.96 || ratio >= 1.3)
  data.frame(
    design, model,
    seeds = length(seeds), reported = signif(means$reported, 3L), true = signif(means$true, 3L),
    ratio = round(ratio, 2L), coverage = round(means$coverage, 3L),
    meets = means$coverage >= 0.8 && ratio >= 0.7 && !is_too_wide,
    seconds = round(proc.time()[["user.self"]] - start, 1L)
  )
}
