# Censored responses beside their forecasts: which of them show an error, and how large.

censored_places <- function(fit) {
  which(fit$assays$lower < fit$assays$upper)
}

is_censored_fit <- function(fit) {
  length(censored_places(fit)) > 0L
}

# For each of the `values`, the forecast's probability below its lower limit and below its upper
# one, as two columns. NA unless it is censored.
censored_mass <- function(fit, forecast, values) {
  rows <- which(is_censored(values))
  own <- lapply(forecast, take_rows, rows)
  mass <- matrix(NA_real_, length(values), 2L)
  mass[rows, ] <- vapply(c("lower", "upper"), function(end) {
    limits <- assay(values, end)[rows]
    ifelse(is.infinite(limits), limits > 0, c(summarise(fit, own, list(pit = limits))$pit))
  }, numeric(length(rows)))
  mass
}

# Whether the forecast all but says that a value is censored. An imputed error would then only
# repeat the model's own claim. As this goes by the forecast alone, the others stay a fair sample.
is_foregone <- function(mass, certain = 0.95) {
  (mass[, 2L] - mass[, 1L] >= certain) %in% TRUE
}

# The `values` as numbers. The censored ones are evenly spread quantiles of their forecasts within
# their limits, whatever the order of the rows, or NA where they are foregone.
imputed_values <- function(fit, forecast, values) {
  mass <- censored_mass(fit, forecast, values)
  imputed <- replace(as.double(values), is_foregone(mass), NA)
  rows <- which(is_censored(values) & !is_foregone(mass))
  if (length(rows) > 0L) {
    inside <- mass[rows, 2L] - mass[rows, 1L]
    golden_ratio <- (sqrt(5) - 1) / 2
    shares <- (0.5 + (rank(inside, ties.method = "first") - 1) * golden_ratio) %% 1
    wanted <- list(own_quantile = pmin(pmax(mass[rows, 1L] + shares * inside, 1e-9), 1 - 1e-9))
    found <- c(summarise(fit, lapply(forecast, take_rows, rows), wanted)$own_quantile)
    imputed[rows] <- nearest_possible(values[rows], found)
  }
  imputed
}

# Of the numbers that each of the `values` may be, the nearest to its `target`.
nearest_possible <- function(values, target) {
  pmin(pmax(target, assay(values, "lower")), assay(values, "upper"))
}

# The held-out errors, each at the least that its censoring allows.
proven_errors <- function(fit) {
  if (!is_censored_fit(fit)) {
    return(held_out_errors(fit))
  }
  predicted <- held_out_values(fit)
  nearest_possible(given_responses(fit), predicted) - predicted
}

# The `forecast` of laboratory values that are less precise than the fit's ordinary ones, by the
# variances or weights of their `response`.
with_laboratory_error <- function(forecast, fit, response) {
  ordinary <- function(field) {
    ordinary_precision(if (is.null(fit$assays[[field]])) response else fit$assays, field)
  }
  excess <- 0
  if (!is.null(response$weight)) {
    excess <- pmax(ordinary("weight") / response$weight - 1, 0)
  }
  if (!is.null(response$variance)) {
    sd <- sqrt(pmax(response$variance - ordinary("variance"), 0))
    # The delta method, over the step of one standard deviation.
    forward <- transforms[[fit$transform]]$forward
    level <- to_user(fit, c(forecast$centre))
    excess <- excess + ((forward(level + sd) - forward(level)) / unit_error(fit$model))^2
  }
  replace(forecast, "scale", list(sqrt(forecast$scale^2 + excess)))
}
