# The parts of a fit's options that the core's routines take, one function for each of its types.

smoother_argument <- function(options) {
  list(name = options$smoother, kernel = options$kernel)
}

errors_argument <- function(options, white_noise = FALSE) {
  list(
    density = options$error_bandwidth, heteroscedastic = options$heteroscedastic,
    ar_order = options$ar_order, white_noise = white_noise
  )
}

sampling_argument <- function(options, seed = draw_seed(options$seed)) {
  list(burn_in = options$burn_in, n_iter = options$n_iter, chains = options$chains, seed = seed)
}

# The `draws` and `parameters` of a fit, from the core's summary of the chains.
name_posterior <- function(posterior) {
  colnames(posterior$draws) <- posterior$names
  list(
    draws = posterior$draws,
    parameters = lapply(posterior$parameters, stats::setNames, posterior$names)
  )
}
