# The units whose curves curve_importance() moves: their `sets` of curves and `covariates`, the
# `means` of all the curves, and the fit's `skill_p_value`.
importance_sample <- function(fit, newdata, z, covariates) {
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    return(training_sample(fit))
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
    training_sample(fit)$skill_p_value,
    fplm_error_format = function(error) skill_p_value(fit)
  )
  c(sample_units(units$take(seq_len(n)), seq_len(n), 100L), skill_p_value = skill)
}

# A fit without training data may have kept the sample itself.
training_sample <- function(fit, size = 24L) {
  fit$importance_sample %||% derived(fit, "importance_sample", function(fit) {
    purpose <- "to see what it depends on, or give curves like them as `newdata`"
    data <- training_data(fit, purpose, "argument")
    skill <- skill_p_value(fit, data$covariates)
    c(sample_units(data, order_by_response(data), size), skill_p_value = skill)
  })
}

# Of units spread evenly over `rows`.
sample_units <- function(data, rows, size) {
  size <- min(size, length(rows))
  rows <- rows[ceiling((seq_len(size) - 0.5) / size * length(rows))]
  unnamed_rows <- function(values) `rownames<-`(values[rows, , drop = FALSE], NULL)
  sets <- data$blocks
  list(
    sets = lapply(sets, function(curves) with_values(curves, unnamed_rows(curves$data))),
    covariates = unnamed_rows(data$covariates),
    means = lapply(sets, function(curves) with_values(curves, t(unname(colMeans(curves$data)))))
  )
}

# How probable the held-out forecasts' agreement with the response is if the curves say nothing
# about it. Ranks keep a wild unit from deciding.
skill_p_value <- function(fit, covariates = NULL) {
  known <- qr(cbind(rep(1, length(fit$y)), covariates))
  forecasts <- qr.resid(known, forecast_matrix(fit, held_out_forecast(fit)))
  response <- qr.resid(known, response_matrix(fit, fit$y))
  # In-sample forecasts agree by chance once for each coefficient.
  n_fitted <- if (is_leave_one_out(fit)) 1L else max(1L, length(fit$linear$term) - known$rank + 1L)
  p_values <- vapply(seq_len(ncol(response)), function(k) {
    ranks <- scale(cbind(rank(signif(response[, k], 10L)), rank(forecasts[, k])))
    agreement <- min(1, max(0, stats::cov(ranks)[1L, 2L], na.rm = TRUE))^2
    size <- ask_core("effective_size", values = response[, k], nesting = fit$nesting)
    degrees <- max(1, size - known$rank - n_fitted)
    stats::pbeta(agreement, n_fitted / 2, degrees / 2, lower.tail = FALSE)
  }, 0)
  min(1, length(p_values) * p_values)
}
