# The usual search of a chemometrician, against which the default ensemble is timed: ten
# pretreatments, each with up to 25 PLS components chosen by cross-validation.

# The Savitzky-Golay derivative of degree 2 on an even grid, where the window fits.
savitzky_golay <- function(x, order, window) {
  offsets <- seq_len(window) - (window + 1L) / 2
  weights <- qr.coef(qr(outer(offsets, 0:2, `^`)), diag(window))[order + 1L, ]
  filter <- matrix(0, ncol(x), ncol(x) - window + 1L)
  for (j in seq_len(ncol(filter))) {
    filter[j - 1L + seq_len(window), j] <- weights
  }
  x %*% filter
}

pretreatments <- function(n_points) {
  windows <- bitwOr(pmax(c(5L, 11L), n_points %/% c(80L, 25L)), 1L)
  filters <- rbind(data.frame(order = 0L, window = 1L), expand.grid(order = 1:2, window = windows))
  settings <- merge(filters, data.frame(snv = c(FALSE, TRUE)))
  lapply(split(settings, seq_len(nrow(settings))), function(setting) {
    function(x) {
      if (setting$snv) x <- (x - rowMeans(x)) / apply(x, 1L, stats::sd)
      if (setting$order > 0L) savitzky_golay(x, setting$order, setting$window) else x
    }
  })
}

# Returns a function that forecasts new curves.
pls_search <- function(x, y) {
  best <- list(error = Inf)
  for (treat in pretreatments(ncol(x))) {
    model <- pls::plsr(y ~ x, ncomp = 25L, data = list(x = treat(x), y = y), validation = "CV")
    errors <- model$validation$PRESS
    if (min(errors) < best$error) {
      best <- list(error = min(errors), count = which.min(errors), model = model, treat = treat)
    }
  }
  function(new) drop(stats::predict(best$model, best$treat(new), ncomp = best$count))
}
