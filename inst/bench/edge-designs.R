# The stress benchmark's designs for the edges of a calibration, which concern the default ensemble.
# Each draws data, fits them, and returns named figures. `edge_bounds` has the range that the mean
# of each figure must lie in.

edge_grid <- seq(900, 1500, length.out = 80L)

band <- function(centre, width) {
  exp(-((edge_grid - centre) / width)^2 / 2)
}

# Beer's law: an analyte, two interferents that overlap it, a tilted baseline, and white noise.
absorbances <- function(amount, noise = 0.002, analyte = band(1120, 25)) {
  n <- length(amount)
  others <- matrix(stats::runif(2L * n), n) %*% rbind(band(1165, 35), band(1330, 60))
  baseline <- matrix(stats::rnorm(2L * n, sd = 0.02), n) %*% rbind(1, (edge_grid - 1200) / 300)
  outer(amount, analyte) + others + baseline + stats::rnorm(n * length(edge_grid), sd = noise)
}

quietly <- function(work) {
  suppressWarnings(suppressMessages(work))
}

edge_fit <- function(...) {
  quietly(fplmbayes::fplm_ensemble(..., seed = 1, threads = 1))
}

edge_predict <- function(...) {
  quietly(stats::predict(..., threads = 1))
}

proportional_error <- function(amount) 10 * amount * exp(stats::rnorm(length(amount), sd = 0.04))
constant_error <- function(amount) 10 * amount + stats::rnorm(length(amount), sd = 0.1)

# Trained on amounts in one range, and tested on another.
beyond_range <- function(trained, tested, measure, n = 60L) {
  function() {
    old <- stats::runif(n, trained[1L], trained[2L])
    new <- stats::runif(200L, tested[1L], tested[2L])
    fit <- edge_fit(absorbances(old), measure(old))
    found <- edge_predict(fit, absorbances(new), interval = "prediction", level = 0.9, flags = TRUE)
    y <- measure(new)
    c(
      recovery = mean(found$fit / (10 * new)), coverage = mean(found$lwr <= y & y <= found$upr),
      warned = mean(found$out_of_range)
    )
  }
}

# The reported error over the true one, and the coverage, for sound curves like the training ones.
honesty <- function(fit, x, y) {
  found <- edge_predict(fit, x, interval = "prediction", level = 0.9)
  c(
    reported = stats::sigma(fit) / sqrt(mean((found$fit - y)^2)),
    coverage = mean(found$lwr <= y & y <= found$upr)
  )
}

skewed_response <- function() {
  draw <- function(n) stats::rlnorm(n, -2, 0.9)
  old <- draw(80L)
  new <- draw(600L)
  fit <- edge_fit(absorbances(old), proportional_error(old))
  honesty(fit, absorbances(new), proportional_error(new))
}

# `spoil` ruins one curve. It is done to `count` training curves, and to 50 new ones.
faulty_scans <- function(spoil, count) {
  spoiled <- function(x, rows) `[<-`(x, rows, , t(apply(x[rows, , drop = FALSE], 1L, spoil)))
  function() {
    old <- stats::runif(70L)
    new <- stats::runif(300L)
    rows <- sample(70L, count)
    fit <- edge_fit(spoiled(absorbances(old), rows), constant_error(old))
    c(
      named = length(intersect(fit$faults$place, rows)) / length(union(fit$faults$place, rows)),
      honesty(fit, absorbances(new), constant_error(new)),
      warned = mean(edge_predict(fit, spoiled(absorbances(new[1:50]), 1:50), flags = TRUE)$novel)
    )
  }
}

# Each class has a peak of its own. A sample's `scans` differ far less than samples do.
class_curves <- function(class, scans = 1L) {
  peaks <- t(vapply(class, function(k) 0.3 * band(900 + 80 * k, 12), edge_grid))
  samples <- peaks + 0.05 * absorbances(stats::runif(length(class)), noise = 0)
  samples[rep(seq_along(class), each = scans), ] + stats::rnorm(scans * length(peaks), sd = 2e-4)
}

small_classes <- function(scans) {
  function() {
    class <- rep(1:6, each = 5L)
    fit <- edge_fit(class_curves(class, scans), factor(rep(class, each = scans)))
    c(
      accuracy = mean(edge_predict(fit, class_curves(class)) == class),
      held_out = mean(stats::fitted(fit) == rep(class, each = scans)),
      samples = max(fit$nesting$holdout) / length(class)
    )
  }
}

# Six concentrations, each made up six times, with nothing else in the mixture. The reported error
# is for samples at those levels, and the intervals must hold between them too.
designed_levels <- function() {
  level <- rep(c(0, 0.1, 0.2, 0.5, 1, 2), each = 6L)
  draw <- function(level) {
    made <- level + stats::rnorm(length(level), sd = 0.01)
    outer(made, band(1120, 25)) + stats::rnorm(length(level) * length(edge_grid), sd = 0.002)
  }
  fit <- edge_fit(draw(level), level)
  between <- stats::runif(300L, 0, 2)
  c(
    honesty(fit, draw(rep(level, 8L)), rep(level, 8L))["reported"],
    honesty(fit, draw(between), between)["coverage"], samples = max(fit$nesting$holdout) / 36
  )
}

rare_class <- function() {
  draw <- function(is_rare) {
    absorbances(stats::runif(length(is_rare)), 0.02) + outer(is_rare, 0.04 * band(1020, 15))
  }
  is_rare <- rep(c(FALSE, TRUE), c(130L, 20L))
  fit <- edge_fit(draw(is_rare), is_rare)
  covers <- function(class) {
    sets <- edge_predict(fit, draw(rep(class, 300L)), type = "set", level = 0.9, by_class = TRUE)
    mean(sets[, class + 1L])
  }
  c(set_coverage = covers(TRUE), common_set_coverage = covers(FALSE))
}

# The correlation of importance with a measure that shares no code with it: swap a tenth of the grid
# between samples, and see how far the predictions move.
importance_against_swaps <- function(analyte, noisy = integer()) {
  function() {
    amount <- stats::runif(80L)
    x <- absorbances(amount, analyte = analyte)
    x[, noisy] <- x[, noisy] + stats::rnorm(80L * length(noisy), sd = 0.3)
    fit <- edge_fit(x, constant_error(amount))
    stretch <- rep(1:10, each = 8L)
    moved <- vapply(1:10, function(k) {
      swapped <- `[<-`(x, , stretch == k, x[sample(80L), stretch == k])
      mean((edge_predict(fit, swapped) - edge_predict(fit, x))^2)
    }, 0)
    shares <- tapply(fplmbayes::curve_importance(fit, threads = 1)$importance, stretch, sum)
    c(agreement = stats::cor(shares, moved))
  }
}

# How often two cross-validations are told apart at 5%, if the instruments are equally good and if
# one is three times as noisy.
two_instruments <- function(runs = 20L) {
  rowMeans(replicate(runs, {
    amount <- stats::runif(40L)
    y <- constant_error(amount)
    cv <- function(noise) {
      quietly(fplmbayes::fplm_cv(
        absorbances(amount, noise), y,
        semimetric = "pca", n_components = 5, n_iter = 100, burn_in = 50, chains = 1, folds = 5,
        seed = 1, threads = 1, control = fplmbayes::fplm_control(refit = "never")
      ))
    }
    first <- cv(0.05)
    differs <- function(other) fplmbayes::fplm_compare(first, other)$p_value[2L] < 0.05
    c(false_alarms = differs(cv(0.05)), power = differs(cv(0.15)))
  }))
}

edge_designs <- list(
  `above the range, proportional errors` = beyond_range(c(0.02, 1), c(1.2, 3), proportional_error),
  `above the range, constant errors` = beyond_range(c(0.02, 1), c(1.2, 3), constant_error),
  `above the range, 25 curves` = beyond_range(c(0.02, 1), c(1.2, 3), proportional_error, 25L),
  `below the range` = beyond_range(c(0.5, 1.1), c(0.15, 0.4), constant_error),
  `skewed response` = skewed_response,
  `other units` = faulty_scans(function(curve) 100 * 10^-curve, 2L),
  `missing-value codes` = faulty_scans(function(curve) replace(curve, 17L, -9999), 4L),
  spikes = faulty_scans(function(curve) replace(curve, sample(length(curve), 1L), 3), 14L),
  `small classes` = small_classes(scans = 1L),
  `small classes, three scans` = small_classes(scans = 3L),
  `designed levels` = designed_levels,
  `rare class` = rare_class,
  `importance, broad band` = importance_against_swaps(band(1050, 110), noisy = 73:80),
  `importance, narrow band` = importance_against_swaps(band(1050, 8), noisy = 1:8),
  `importance, correlated bands` = importance_against_swaps(band(1020, 15) + 0.7 * band(1440, 15)),
  `two instruments` = two_instruments
)

# Intervals and sets are asked for at 90%. A set always holds the likeliest class, and a small class
# has few ranks to choose from, so sets may cover more.
edge_bounds <- rbind(
  recovery = c(0.9, 1.1), coverage = c(0.8, 0.99), warned = c(0.95, 1), reported = c(0.7, 1.3),
  named = c(0.95, 1), accuracy = c(0.98, 1), held_out = c(0.98, 1), samples = c(0.95, 1.05),
  set_coverage = c(0.85, 0.99), common_set_coverage = c(0.85, 1), agreement = c(0.8, 1),
  false_alarms = c(0, 0.06), power = c(0.5, 1)
)

# A row for each figure of a design, averaged over the `seeds`.
edge_cell <- function(design, seeds) {
  runs <- lapply(seeds, function(seed) {
    set.seed(seed)
    edge_designs[[design]]()
  })
  values <- colMeans(do.call(rbind, runs))
  bounds <- edge_bounds[names(values), , drop = FALSE]
  data.frame(
    design,
    figure = names(values), seeds = length(seeds), value = round(values, 3L), lower = bounds[, 1L],
    upper = bounds[, 2L], meets = bounds[, 1L] <= values & values <= bounds[, 2L], row.names = NULL
  )
}
