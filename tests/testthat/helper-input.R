# Smooth curves with a known formula, so that tests can work out their values anywhere.
wave_values <- function(grid, n = 12L) {
  outer(seq_len(n), grid, function(i, t) sin(t / 40 + i) + i / 10)
}

wave_curves <- function(n = 12L, grid = seq(850, 888, by = 2)) {
  as_curves(wave_values(grid, n), grid)
}

wave_response <- function(n = 12L) {
  sqrt(seq_len(n))
}

# What fda.usc::fdata() returns, with no method of this package attached.
plain_fdata <- function(data, argvals, rangeval = range(argvals)) {
  labels <- list(main = "fdataobj", xlab = "t", ylab = "X(t)")
  fields <- list(data = data, argvals = argvals, rangeval = rangeval, names = labels)
  structure(fields, class = "fdata")
}

# The value of `code`, which must signal a message of this kind.
with_message <- function(code, kind, regexp = NULL) {
  testthat::expect_message(value <- code, regexp, class = paste0("fplm_message_", kind))
  value
}

expect_refusal <- function(code, kind, regexp = NULL) {
  testthat::expect_error(code, regexp, class = paste0("fplm_error_", kind))
}

# The block of a dataset that the smoother sees.
smoothed <- function(data) data$blocks[[data$blueprint$smooth]]

# A dataset, with its nesting.
nested <- function(data, ..., in_time = FALSE) with_nesting(data, fplm_control(...), in_time)

# prepare_new(), with the dataset of all the usable units.
prepared_new <- function(...) {
  units <- prepare_new(...)
  c(units, units$take(seq_len(sum(units$usable))))
}

treated <- function(x, steps, ...) preprocess_curves(x, steps, ...)$data
