# What an ensemble learned and how far to trust it, in words.

ensemble_kind <- function() {
  list(
    title = function(fit) "Ensemble of Bayesian functional partial linear models",
    describe = describe_ensemble, findings = ensemble_findings, choice = ensemble_choice
  )
}

describe_ensemble <- function(fit, digits) {
  c(
    Weights = sprintf(
      "by %s; %d of %s used", sub("marginal", "evidence", fit$options$weights),
      sum(round(fit$members$weight, digits) > 0), count_of(nrow(fit$members), "member")
    ),
    Learned = describe_learned(fit), Errors = describe_errors(fit$options),
    describe_accuracy(fit, digits), Trust = describe_trust(fit, digits)
  )
}

describe_trust <- function(fit, digits) {
  paste0(
    "nine in ten held-out forecasts were within ",
    format_number(stats::quantile(abs(held_out_errors(fit)), 0.9, names = FALSE), digits),
    " of the response, which ran from ", describe_range(fit$observed, digits),
    ". Expect that of new curves like these; predict() warns of others"
  )
}

ensemble_findings <- function(fit) {
  c(
    ensemble_convergence_finding(fit), outlier_finding(fit),
    unlist(lapply(learned_members(fit), size_finding))[1L], no_skill_finding(fit)
  )
}

# Averages need far fewer draws than the credible intervals of a single fit.
ensemble_convergence_finding <- function(ensemble) {
  fits <- c(used_members(ensemble), list(ensemble$error_fit))
  unlist(lapply(fits, convergence_finding, largest_rhat = 1.3, smallest_ess = 10))[1L]
}

ensemble_choice <- function(ensemble) {
  weights <- stats::weights(ensemble)
  data.frame(
    member = names(which.max(weights)), weight = max(weights),
    converged = is.null(ensemble_convergence_finding(ensemble))
  )
}
