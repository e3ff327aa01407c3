# Reasons for care that any model may give. Each is a sentence, or NULL if all is well.

fit_findings <- function(fit) {
  c(fault_finding(fit), wording_for(fit)$findings(fit))
}

no_skill_finding <- function(fit) {
  if (!has_skill(fit)) {
    "The model predicts little or no better than the mean of the response."
  }
}

outlier_finding <- function(fit) {
  outliers <- downweighted_rows(fit)
  if (length(outliers) > 0L) {
    paste0(
      "The response does not fit its curve in ", name_some("row", unit_labels(fit)[outliers]),
      ", and was given little weight: check for a mistake."
    )
  }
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

# Messages for a quantity whose data call for another kind of fit.
advise_on_design <- function(fit, smallest_correlation = 0.85) {
  # The order of the rows must not change a fit that was not told of it, so this only reports.
  is_open <- fit$options$ar_order == 0L && fit$nesting$only_twins
  if (is_open && isTRUE(fit$serial_correlation > smallest_correlation)) {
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

fault_finding <- function(fit) {
  if (!is.null(fit$faults)) {
    paste(name_faults(fit$faults), "The fit and these figures leave such curves out.")
  }
}

size_finding <- function(fit, noteworthy = 0.03) {
  if (fit$approximation_error > noteworthy) {
    paste0(
      "The process is at its largest size, although its last doubling should cut its error by ",
      percent(round(fit$approximation_error, 2L)), ". The reported accuracy holds, but the exact ",
      "process may predict better."
    )
  }
}
