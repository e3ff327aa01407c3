# Where the heaviest learned member puts its weight, or NULL if there is none.
describe_learned <- function(ensemble) {
  members <- process_members(ensemble)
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
  points <- training_points(fit, spread_over(length(fit$y), most))
  process <- process_of(fit)
  learned <- do.call(c, lapply(process$models, `[[`, "hyperparameters"))
  weights <- exp(rowMeans(log(vapply(learned, `[[`, points[, 1L], c("covariance", "weights")))))
  table <- list2DF(ask_core("feature_origins", source = process$source))
  table$share <- prop.table(weights * rowMeans(abs(points))^2)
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

# NULL unless the member has at least half of the weight.
describe_patterns <- function(ensemble) {
  weight <- patterns_weight(ensemble)
  if (weight >= 0.5) {
    paste0(
      "curves are told apart mostly by short patterns, wherever along the grid those lie (",
      percent(round(weight, 2L)), " of the weight); see ?semimetric_patterns"
    )
  }
}

describe_line <- function(fit) {
  ends <- fit$model$extrapolation$blending[c("below", "above")]
  if (is.null(ends)) {
    return(NULL)
  }
  is_supported <- vapply(ends, `[[`, 0, "support") >= 0.5
  say <- function(wording, is_so, link) {
    if (any(is_so)) sprintf(wording, paste(names(ends)[is_so], collapse = link))
  }
  paste(collapse = "; ", c(
    say("predictions follow a straight line %s the range", is_supported, " and "),
    say(
      "the data support no straight line %s the range, so predictions there are rough",
      !is_supported, " or "
    )
  ))
}

describe_member <- function(fit, digits) {
  c(
    Preprocessing = describe_preprocess(fit), `Semi-metric` = fit$semimetric$description,
    Errors = describe_errors(fit$options), describe_accuracy(fit, digits)
  )
}

member_findings <- function(fit) {
  c(outlier_finding(fit), size_finding(fit), no_skill_finding(fit))
}
