# Reasons for care that any model may give. Each is a sentence, or NULL if all is well.

fit_findings <- function(fit) {
  c(fault_finding(fit), model_methods(fit)$findings(fit))
}

no_skill_finding <- function(fit) {
  if (!has_skill(fit)) {
    "The model predicts little or no better than the mean of the response."
  }
}

outlier_finding <- function(fit) {
  outliers <- doubted_responses(fit)
  if (length(outliers) > 0L) {
    paste0(
      "The response does not fit its curve in ", name_some("row", unit_labels(fit)[outliers]),
      ", and was given little weight: check for a mistake."
    )
  }
}

# The responses to which all the members gave little weight, worst first.
doubted_responses <- function(fit) {
  doubted_among(used_members(fit))
}

doubted_among <- function(members, noteworthy = 10) {
  factors <- least_noise_factors(members)
  utils::head(order(-factors), sum(factors > noteworthy))
}

wild_findings <- function(fit) {
  wild <- lapply(wildest_first(fit), function(units) {
    if (length(units) > 0L) name_some("row", unit_labels(fit)[units])
  })
  c(
    sprintf("The response is far from its fitted value in %s: check for a mistake.", wild$response),
    sprintf("The curve is unlike the others in %s: check for a faulty measurement.", wild$curve)
  )
}

# One wild unit can spoil its neighbours' fits, and must not be lost among them.
wildest_first <- function(fit) {
  Map(
    function(units, size) units[order(-size[units])],
    wild_rows(fit), list(abs(fit$residuals), as.double(fit$nearest_distances))
  )
}

# Each training unit's row in the user's data, with its name if that says more: "12 (sample_b)".
unit_labels <- function(fit) {
  row_labels(fit$rows, fit$row_names)
}

# Each training unit's name, or else its row in the user's data.
unit_ids <- function(fit) {
  if (is.null(fit$row_names)) fit$rows else fit$row_names
}

# Messages for a quantity whose data call for another kind of fit.
advise_on_design <- function(fit) {
  if (is_unnamed_series(fit)) {
    inform(
      "series", "Each curve is much like the one before it. If the rows are in time order, set ",
      "`ar_order = 1`, or the reported error will be too small for later curves."
    )
  }
  if (length(unique(fit$y)) == 2L) {
    inform(
      "two_values", "The response has only two values. If they are classes, ",
      "`fplm_ensemble(x, factor(y))` gives their probabilities."
    )
  }
}

# The order of the rows must not change a fit that was not told of it, so this only reports.
is_unnamed_series <- function(fit, smallest_correlation = 0.85) {
  member <- heaviest_member(fit)
  is_open <- fit$options$ar_order == 0L && fit$groups$only_twins
  positions <- if (is_open) model_methods(member)$positions(member)
  if (is.null(positions)) {
    return(FALSE)
  }
  spread <- sum((positions - rep(colMeans(positions), each = nrow(positions)))^2)
  1 - sum(diff(positions)^2) / (2 * spread) > smallest_correlation
}
