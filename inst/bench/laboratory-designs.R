# Laboratory values that are spoiled on purpose. Each trial takes a task of read_tasks() and one of
# its test sets, whose values stay as they are. The fits are the default ensemble.

fit_and_test <- function(task, test, y = task$y[!test], rows = which(!test), ...) {
  fit <- fplm_ensemble(task$x[rows], y, seed = 1, ...)
  found <- predict(fit, task$x[test], interval = "prediction", level = 0.9)
  truth <- task$y[test]
  list(
    fit = fit, error = mean((found$fit - truth)^2), width = mean(found$upr - found$lwr),
    covered = found$lwr <= truth & truth <= found$upr
  )
}

# The lowest `share` of the training values are reported as below a limit.
censoring_trial <- function(task, test, share = 0.35) {
  y <- task$y[!test]
  limit <- stats::quantile(y, share, names = FALSE)
  is_low <- y < limit
  censored <- fit_and_test(task, test, lab_values(ifelse(is_low, paste0("<", limit), y)))
  c(
    censored = censored$error, exact = fit_and_test(task, test)$error,
    dropped = fit_and_test(task, test, y[!is_low], which(!test)[!is_low])$error,
    coverage = mean(censored$covered), coverage_below = mean(censored$covered[task$y[test] < limit])
  )
}

# Two thirds of the values get an error of three times the calibration's own.
noise_trial <- function(task, test) {
  set.seed(sum(which(test)))
  y <- task$y[!test]
  exact <- fit_and_test(task, test)
  usual <- sigma(exact$fit)
  sd <- sample(rep_len(c(0, 3, 3), length(y))) * usual
  noisy <- y + stats::rnorm(length(y), sd = sd)
  known <- fit_and_test(task, test, lab_values(noisy, sd))
  weighted <- fit_and_test(task, test, noisy, case_weights = 1 / (usual^2 + sd^2))
  c(
    plain = fit_and_test(task, test, noisy)$error, known = known$error, weighted = weighted$error,
    exact = exact$error, coverage_known = mean(known$covered),
    coverage_weighted = mean(weighted$covered)
  )
}

# Among 70 samples, two that are drawn at random swap their values.
swap_trial <- function(task, seed) {
  set.seed(seed)
  rows <- sample(length(task$y), 70L)
  test <- !seq_along(task$y) %in% rows
  fits <- lapply(list(1:2, 2:1), function(pair) {
    fit <- fplm_ensemble(task$x[rows], task$y[c(rows[pair], rows[-(1:2)])], seed = 1)
    found <- predict(fit, task$x[test], interval = "prediction")
    truth <- task$y[test]
    c(stats::median(found$upr - found$lwr), mean(found$lwr <= truth & truth <= found$upr))
  })
  c(widening = fits[[2L]][1L] / fits[[1L]][1L], coverage = fits[[2L]][2L])
}

heavy_tails <- list(
  normal = stats::rnorm, t3 = function(n) stats::rt(n, 3), t2 = function(n) stats::rt(n, 2),
  cauchy = stats::rcauchy,
  contaminated = function(n) stats::rnorm(n, sd = ifelse(stats::runif(n) < 0.1, 10, 1))
)

# The coverage of 95% intervals from 70 simulated curves, with these `errors`.
tail_trial <- function(errors, seed, n = 70L, n_test = 500L) {
  set.seed(seed)
  grid <- seq(0, 1, length.out = 40L)
  scores <- matrix(stats::rnorm(3L * (n + n_test)), ncol = 3L)
  x <- as_curves(scores %*% rbind(sin(pi * grid), cos(3 * grid), grid^2), grid)
  y <- 3 * scores[, 1L] + sin(scores[, 2L]) + 0.2 * errors(n + n_test)
  fit <- fplm_ensemble(x[seq_len(n)], y[seq_len(n)], seed = 1)
  found <- predict(fit, x[-seq_len(n)], interval = "prediction")
  c(coverage = mean(found$lwr <= y[-seq_len(n)] & y[-seq_len(n)] <= found$upr))
}

# To 25 known curves, 20 more are added that are chosen or drawn, or twice as many that are drawn.
# The error is over up to 300 that none of them took.
selection_trial <- function(task, seed) {
  set.seed(seed)
  rows <- sample(length(task$y))
  known <- rows[1:25]
  test <- utils::tail(rows, min(300L, length(rows) %/% 3L))
  candidates <- setdiff(rows, c(known, test))
  first <- fplm_ensemble(task$x[known], task$y[known], seed = 1)
  chosen <- candidates[select_curves(first, task$x[candidates], 20L)]
  added <- list(chosen = chosen, random = candidates[1:20], twice_as_many = candidates[1:40])
  vapply(added, function(more) {
    fit <- fplm_update(first, task$x[more], task$y[more])
    mean((predict(fit, task$x[test]) - task$y[test])^2)
  }, 0)
}
