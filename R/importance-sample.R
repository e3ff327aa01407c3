# The units whose curves curve_importance() moves: their `sets` of curves and `covariates`, the
# `means` of all the curves, and the fit's `skill_p_value`.
importance_sample <- function(fit, newdata, z, covariates) {
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    return(derived(fit, "sample", training_sample))
  }
  units <- prepare_new(fit$blueprint, newdata, z, covariates)
  n <- sum(units$usable)
  if (n < 3L) {
    abort(
      "too_few", "`newdata` needs at least 3 complete samples to show how curves vary, not ", n, "."
    )
  }
  # Without its training data, a fit's skill is judged with no regard to the covariates.
  skill <- tryCatch(
    derived(fit, "sample", training_sample)$skill_p_value,
    fplm_error_format = function(error) skill_p_value(fit)
  )
  c(sample_units(units$take(seq_len(n)), fit$blueprint, seq_len(n), 100L), skill_p_value = skill)
}

training_sample <- function(fit, size = 24L) {
  purpose <- "to see what it depends on, or give curves like them as `newdata`"
  data <- training_data(fit, purpose, "argument")
  sample <- sample_units(data, data$blueprint, order_by_response(data), size)
  c(sample, skill_p_value = skill_p_value(fit, data$covariates))
}

# Of units spread evenly over `rows`.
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
  held_out <- head_for(fit$levels)$held_out_columns(fit)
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
