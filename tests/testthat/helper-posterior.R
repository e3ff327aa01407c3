# The `log_posterior` and the `residuals` of a fit's model at each row of parameter `values`. The
# density is that of the log squared bandwidths.
evaluate_posterior <- function(fit, values, engine = fit$options$control$engine) {
  options <- fit$options
  options$control$engine <- engine
  linear <- list(design = fit$linear$design, widths = ncol(fit$linear$design))
  geometries <- list(locator_geometry(sole_member(fit)$locator, options$threads))
  job <- fit_job(fit$y, linear, geometries, fit$nesting, options, fit$leverage, sample = FALSE)
  values <- matrix(as.double(values), ncol = ncol(fit$draws))
  call_core("evaluate", job = job, values = values, threads = options$threads)
}
