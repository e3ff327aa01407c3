# What a user should know about a fit. Each finding is a sentence, or NULL if all is well.

# Gives a new fit its call, and reports what cannot wait for print().
announce_fit <- function(fit, call) {
  fit$call <- call
  trouble <- c(convergence_finding(fit), evidence_finding(fit))
  if (!is.null(trouble)) {
    warn("convergence", trouble[1L])
  }
  collapse <- collapse_finding(fit)
  if (!is.null(collapse)) {
    warn("collapse", collapse)
  }
  advise_on_design(fit)
  shortfall <- rank_finding(fit)
  if (!is.null(shortfall)) {
    inform("process_rank", shortfall)
  }
  plateau <- plateau_finding(fit)
  if (!is.null(plateau)) {
    inform("plateau", plateau)
  }
  fit
}

convergence_finding <- function(fit, largest_rhat = 1.05, smallest_ess = 100) {
  parameters <- fit$parameters
  mixed <- parameters$rhat <= largest_rhat & parameters$ess >= smallest_ess
  poor <- !(mixed %in% TRUE)
  if (any(poor)) {
    paste0(
      "The chains have not converged for ", toString(names(parameters$rhat)[poor]), " (R-hat ",
      toString(sprintf("%.2f", parameters$rhat[poor])), "; effective sample size ",
      toString(round(parameters$ess[poor])), "). Raise `n_iter`."
    )
  }
}

# R-hat cannot see a mode that every chain has missed, but the quadrature can.
evidence_finding <- function(fit, largest_gap = 5) {
  gap <- abs(log_marginal_likelihood(fit, "chib") - log_marginal_likelihood(fit))
  if (!isTRUE(gap <= largest_gap)) {
    paste0(
      "The two estimates of the log marginal likelihood differ by ", sprintf("%.0f", gap),
      ", so the chains may have missed part of the posterior. Raise `chains` and `n_iter`."
    )
  }
}

# The smoother has become an overall mean, or for "local_linear" an overall plane.
plateau_finding <- function(fit) {
  typical <- as.list(fit$parameters$median)
  is_flat <- switch(fit$options$smoother,
    none = FALSE,
    knn = typical[["k"]] > 0.6 * length(fit$y),
    gp = typical[["ridge"]] > 4,
    typical[["h"]] > 3 * fit$typical_distance
  )
  if (is_flat && fit$options$smoother == "local_linear") {
    "The nonparametric part adds nothing but a linear trend: its bandwidth spans all the curves."
  } else if (is_flat) {
    "The nonparametric part adds nothing: the smoother averages over nearly all the curves."
  }
}

rank_finding <- function(fit) {
  if (isTRUE(fit$rank$unchecked_gain > 0.03)) {
    paste0(
      "The Gaussian process stopped at rank ", fit$rank$used, ", the largest allowed, although ",
      "its last doubling cut the error by ", round(100 * fit$rank$unchecked_gain), "%. The ",
      "reported accuracy holds, but the exact process may predict better."
    )
  }
}

collapse_finding <- function(fit) {
  width <- fit$parameters$median[names(fit$parameters$median) %in% c("b", "tau")]
  if (width < 0.005 && stats::sd(fit$residuals) > 1e-6 * stats::sd(fit$y)) {
    paste(
      "The error density has collapsed onto a few residual values, so do not trust the intervals.",
      "Is the response heavily tied, or are a few values far from the rest?"
    )
  }
}

# The training rows with a `response` far from its fitted value, or a `curve` far from the others.
wild_rows <- function(fit) {
  residuals <- fit$residuals / training_scales(fit)
  deviation <- abs(residuals - stats::median(residuals))
  usual <- max(stats::quantile(deviation, 0.9, names = FALSE), 1e-6 * stats::sd(fit$y))
  # One wild curve takes a component for itself, and sits alone at the end of it.
  scores <- fit$linear$design[, !is.na(fit$linear$term), drop = FALSE]
  offsets <- abs(scores - rep(apply(scores, 2L, stats::median), each = nrow(scores)))
  limits <- 8 * apply(offsets, 2L, stats::quantile, 0.9)
  far_out <- rowSums(offsets > rep(limits, each = nrow(scores))) > 0L
  list(
    response = which(deviation > 5 * usual),
    curve = which(far_out | fit$nearest_distances > reach_of_training(fit))
  )
}
