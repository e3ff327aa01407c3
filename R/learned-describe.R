# Where the heaviest learned member puts its weight, or NULL if there is none.
describe_learned <- function(ensemble) {
  members <- learned_members(ensemble)
  patterns <- describe_patterns(ensemble)
  if (length(members) == 0L || !is.null(patterns)) {
    return(patterns)
  }
  table <- coordinate_shares(members[[1L]])
  parts <- c("the curves themselves", "their slopes", "their curvatures", "single numbers")
  by_part <- vapply(0:3, function(order) sum(table$share[table$order == order]), 0)
  shown <- utils::head(order(-by_part), sum(by_part >= 0.05))
  # Weights that were fitted to noise peak somewhere too.
  bands <- if (has_skill(ensemble)) heaviest_bands(table[table$order < 3L, ])
  paste0(
    "curves are told apart by ",
    toString(sprintf("%s (%s)", parts[shown], percent(round(by_part[shown], 2L)))),
    if (length(bands) > 0L) paste("; the weight peaks near", toString(bands)),
    "; curve_importance() shows where the predictions look"
  )
}

# Each coordinate's `share` of the typical squared distance, its `weight` over that of its block,
# and its `order`, which is 3 for a single number.
coordinate_shares <- function(fit, most = 500L) {
  sample <- training_points(fit, spread_over(length(fit$y), most))
  kernels <- unlist(lapply(fit$processes, `[[`, "kernels"), recursive = FALSE)
  weights <- exp(rowMeans(log(vapply(kernels, `[[`, sample$points[, 1L], "weights"))))
  table <- list2DF(sample$layout)
  table$share <- prop.table(weights * rowMeans(abs(sample$points))^2)
  table$weight <- weights / stats::ave(weights, table$order, FUN = stats::median)
  table
}

# Up to three places, a twentieth of the grid apart, whose weight is well above their block's.
heaviest_bands <- function(table, least_weight = 4, least_share = 0.01) {
  gap <- diff(range(table$argvals)) / 20
  table <- table[table$weight > least_weight, ]
  bands <- numeric()
  while (length(bands) < 3L && any(table$share > least_share)) {
    peak <- table$argvals[which.max(table$share)]
    bands <- c(bands, peak)
    table <- table[abs(table$argvals - peak) > gap, ]
  }
  signif(sort(bands), 4L)
}
