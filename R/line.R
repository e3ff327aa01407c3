# The straight line that takes over from an ensemble's learned members at the ends of the range of
# the response: see "Beyond the training range" in ?fplm_ensemble.

# Ridge regression of the response, in the user's units, on the bands of the curves. It borrows each
# fold's weights from a member whose features are linear in the curves, if there is one. Returns
# the `line`, and its `held_out` predictions.
fit_line <- function(members, data, most = 400L) {
  is_linear <- vapply(members, function(own) {
    !own$semimetric$separate_scatter && !own$semimetric$remove_baseline
  }, NA)
  donor <- members[[which.max(is_linear)]]
  threads <- donor$options$threads
  if (any(is_linear)) {
    plan <- donor[c("preprocess", "features")]
    plan <- c(plan, call_features("locate_samples", plan$features, plan$preprocess, data, threads))
    weights <- donor$fold_weights
  } else {
    donor$options$semimetrics <- list(semimetric_learned())
    plan <- plan_learned(data, donor$options)
    weights <- matrix(1, nrow(plan$points), donor$n_folds)
  }
  found <- fit_ridge(
    plan$points, matrix(data$observed), donor$related, donor$folds, weights,
    least_noise_factors(members), most, threads
  )
  list(line = c(plan[c("preprocess", "features")], found["ridge"]), held_out = c(found$held_out))
}

# Adds the `straight_line` to an ensemble, and mixes it into the held-out residuals and scales.
with_line <- function(ensemble, members, data) {
  found <- fit_line(members, data)
  centre <- matrix(data$y - ensemble$residuals)
  trusted <- setdiff(seq_along(data$y), doubted_among(members))
  found$line$handover <- call_core(
    "learn_handover",
    transform = ensemble$transform, observed = data$observed[trusted],
    line = found$held_out[trusted], centre = centre[trusted, , drop = FALSE],
    scale = ensemble$errors$scales[trusted]
  )
  mixed <- call_core(
    "hand_over",
    handover = found$line$handover, line = found$held_out, centre = centre,
    scale = ensemble$errors$scales
  )
  ensemble[c("straight_line", "residuals")] <- list(found$line, data$y - mixed$centre)
  ensemble$errors$scales <- mixed$scale
  ensemble
}

extrapolation_part <- function(fit, views) {
  if (!is.null(fit$straight_line)) {
    c(source_part(fit$straight_line, views), fit$straight_line[c("ridge", "handover")], fit["y"])
  }
}

describe_line <- function(fit) {
  if (is.null(fit$straight_line)) {
    return(NULL)
  }
  is_supported <- vapply(fit$straight_line$handover$ends, `[[`, 0, "support") >= 0.5
  say <- function(wording, is_so, link) {
    if (any(is_so)) sprintf(wording, paste(c("below", "above")[is_so], collapse = link))
  }
  paste(collapse = "; ", c(
    say("predictions follow a straight line %s the range", is_supported, " and "),
    say(
      "the data support no straight line %s the range, so predictions there are rough",
      !is_supported, " or "
    )
  ))
}
