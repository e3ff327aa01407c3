# What a fit keeps of its raw training data, for curve_importance().

keep_sample <- function(fit, data, size = 24L) {
  sample <- sample_units(data, data$blueprint, order(fit$observed), size)
  c(sample, skill_p_value = skill_p_value(fit, data$covariates))
}

# The `sets` of curves and the `covariates` of units spread evenly over `rows`, and the `means` of
# all the curves.
sample_units <- function(units, blueprint, rows, size) {
  size <- min(size, length(rows))
  rows <- rows[ceiling((seq_len(size) - 0.5) / size * length(rows))]
  unnamed_rows <- function(values) `rownames<-`(values[rows, , drop = FALSE], NULL)
  sets <- curve_sets(units, blueprint)
  list(
    sets = lapply(sets, function(curves) with_values(curves, unnamed_rows(curves$data))),
    covariates = unnamed_rows(units$covariates),
    means = lapply(sets, function(curves) with_values(curves, t(unname(colMeans(curves$data)))))
  )
}

# How probable the held-out forecasts' agreement with the response is if the curves say nothing
# about it. Ranks keep a wild unit from deciding.
skill_p_value <- function(fit, covariates = NULL) {
  held_out <- held_out_columns(fit)
  known <- qr(cbind(rep(1, length(fit$y)), covariates))
  forecasts <- qr.resid(known, held_out$forecasts)
  response <- qr.resid(known, held_out$response)
  # In-sample forecasts agree by chance once for each coefficient.
  n_fitted <- if (is_leave_one_out(fit)) 1L else max(1L, length(fit$linear$term) - known$rank + 1L)
  p_values <- vapply(seq_len(ncol(response)), function(k) {
    ranks <- scale(cbind(rank(signif(response[, k], 10L)), rank(forecasts[, k])))
    agreement <- min(1, max(0, stats::cov(ranks)[1L, 2L], na.rm = TRUE))^2
    degrees <- max(1, independent_units(response[, k], fit$groups$labels) - known$rank - n_fitted)
    stats::pbeta(agreement, n_fitted / 2, degrees / 2, lower.tail = FALSE)
  }, 0)
  min(1, length(p_values) * p_values)
}

# One column for a quantity, and for classes one for each that training had.
held_out_columns <- function(fit) {
  if (is.null(fit$levels)) {
    return(list(response = matrix(fit$y), forecasts = matrix(fit$y - fit$residuals)))
  }
  list(response = outer(fit$y, fit$present, `==`) + 0, forecasts = fit$probabilities[, fit$present])
}
