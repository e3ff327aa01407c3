#' A member for patterns that move along the grid
#'
#' A distance between curves compares them point by point, so it misses a pattern whose place
#' varies, as in outlines, movements and heartbeats. This member of [fplm_ensemble()] finds such a
#' pattern wherever it is. The default classifier has it. For a number, ask for it with
#' `semimetric = list("learned", semimetric_patterns())`.
#'
#' It follows MultiRocket. Each curve is averaged down to at most 256 points. That curve and its
#' first difference go through 84 fixed filters of nine taps, at up to six dilations. For two
#' thresholds, which are quantiles of the training outputs, each output gives the share of its
#' points above, their mean excess, and their mean place. Those features, up to 6,048, are
#' standardised. They and any covariates enter a ridge regression, whose penalty maximises the
#' restricted likelihood. So the member prints as `ridge`.
#'
#' The regression is repeated without each fold, and the folds hold whole groups. It uses at most
#' 1,500 curves. The grid is taken as even.
#'
#' @return A [semi-metric][semimetrics], for [fplm_ensemble()] only.
#' @references Tan, C. W., Dempster, A., Bergmeir, C. and Webb, G. I. (2022). MultiRocket: multiple
#'   pooling operators and transformations for fast and effective time series classification. *Data
#'   Mining and Knowledge Discovery*, 36, 1623-1646.
#' @family semi-metrics
#' @examples
#' set.seed(1)
#' shape <- rep(c("peak", "dip"), 20)
#' x <- t(sapply(shape, function(own) {
#'   exp(-(1:100 - runif(1, 10, 90))^2 / 8) * if (own == "peak") 1 else -1
#' })) + rnorm(4000, sd = 0.1)
#' fplm_ensemble(unname(x), shape, semimetric = semimetric_patterns())
#' @export
semimetric_patterns <- function() {
  new_semimetric(
    "patterns",
    label = "patterns", description = "how much of each short pattern a curve has, and where",
    euclidean = TRUE, features = "convolutions"
  )
}

# As a kind of model: see model_methods().
patterns_kind <- function() {
  utils::modifyList(learned_kind(), list(
    title = function(fit) "Ridge regression on patterns that move along the grid",
    member = function(fit, views, threads) {
      c(source_part(fit, views), fit[c("ridge", "variance")], list(
        kind = "linear", restraint = head_for(fit$levels)$restraint(fit)
      ))
    },
    positions = function(fit) NULL
  ))
}

# Adds a member for patterns with each preprocessing that the `members` have, unless it is there.
with_patterns <- function(members) {
  unique(c(members, lapply(members, function(own) {
    check_member(list(semimetric = semimetric_patterns(), preprocess = own$preprocess), own$kernel)
  })))
}

fit_patterns <- function(members, data, groups, options) {
  design <- member_design(data, groups, options)
  plan <- function(data, member) learn_patterns(data, member, design)
  fit_plannable(members, plan, data, function(plans) {
    lapply(plans, function(plan) {
      own <- list(ridge = plan$ridge, variance = plan$held_out$variances[1L])
      member <- learned_member(plan, data, groups, design, own, "fplm_patterns")
      head_for(data$levels)$finish(member, plan$held_out)
    })
  })
}

# The plan of plan_learned(), with its `ridge` and `held_out` predictions. The features are too many
# to hold for every curve, so beyond `most` curves it learns from an even share of each fold. The
# others are predicted by the regression without their fold, as the chosen ones are.
learn_patterns <- function(data, options, design, most = 1500L) {
  targets <- head_for(data$levels)$targets(data$y)
  turn <- order_by_response(data)
  rows <- sort(turn[order(design$folds[turn])][spread_over(length(turn), most)])
  plan <- plan_learned(subset_training(data, rows), options)
  check_memory(8 * options$threads * (2 * length(plan$points) + 4 * length(rows)^2), "The ridge")
  found <- fit_ridge(
    plan$points, targets[rows, , drop = FALSE], lapply(design$related, `[`, rows),
    design$folds[rows], matrix(1, nrow(plan$points), max(design$folds)), rep(1, length(rows)),
    most, options$threads
  )
  means <- targets
  means[rows, ] <- found$held_out
  for (fold in seq_along(found$fold_ridges)) {
    others <- setdiff(which(design$folds == fold), rows)
    for (block in row_blocks(length(others), most)) {
      units <- subset_training(data, others[block])
      means[others[block], ] <- predict_ridge(found$fold_ridges[[fold]], plan, units)
    }
  }
  variances <- rep(max(mean((targets - means)^2), .Machine$double.xmin), nrow(means))
  plan$points <- NULL
  c(plan, found["ridge"], list(held_out = list(means = means, variances = variances)))
}

predict_ridge <- function(ridge, plan, data) {
  threads <- plan$options$threads
  located <- call_features("locate_samples", plan$features, plan$preprocess, data, threads)
  call_core("predict_ridge", ridge = ridge, points = located$points)
}

patterns_weight <- function(fit) {
  sum(used_weights(fit)[vapply(used_members(fit), inherits, NA, "fplm_patterns")])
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
