# Reasons for care that any model may give. Each is a sentence, or NULL if all is well.

fit_findings <- function(fit) {
  model_methods(fit)$findings(fit)
}

no_skill_finding <- function(fit) {
  if (fit_accuracy(fit)[["r_squared"]] < 0.05) {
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
doubted_responses <- function(fit, noteworthy = 10) {
  factors <- least_noise_factors(used_members(fit))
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
  if (is.null(fit$row_names) || all(fit$row_names == fit$rows, na.rm = TRUE)) {
    as.character(fit$rows)
  } else {
    paste0(fit$rows, " (", fit$row_names, ")")
  }
}

# Each training unit's name, or else its row in the user's data.
unit_ids <- function(fit) {
  if (is.null(fit$row_names)) fit$rows else fit$row_names
}
