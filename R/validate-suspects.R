# The training rows to check, and whether the scan or the laboratory is the likelier culprit.

# Faulty curves; then the rows that their held-out predictions contradict, worst first; then those
# whose analyses disagree.
rows_to_check <- function(fit) {
  whole <- with_faulty_rows(fit)
  suspects <- blame(fit, scoring_for(fit$levels)$outliers(fit))
  apart <- setdiff(with_disagreeing_analyses(fit), suspects$place)
  places <- c(fit$faults$place, match(fit$rows[c(suspects$place, apart)], whole$rows))
  causes <- c(suspects$cause, rep("analyses", length(apart)))
  predicted <- stats::fitted(replace(fit, "na.action", list(NULL)))
  data.frame(
    row = unit_ids(whole)[places], measured = unname(given_responses(whole)[places]),
    predicted = unname(predicted[places]),
    culprit = c(rep("scan", NROW(fit$faults)), unname(suspicions[causes, "culprit"])),
    reason = c(fit$faults$fault, unname(suspicions[causes, "reason"]))
  )
}

suspicions <- rbind(
  replicates = c(culprit = "scan", reason = "the scan disagrees with its replicates"),
  novel = c("scan", "the curve is unlike the others"),
  analyses = c("laboratory", "the analyses disagree"),
  response = c("laboratory", "the response does not fit the curve")
)

# Of the rows at these `places`, each `place` that is to be checked and its `cause` among the
# `suspicions`. A scan that its sample's other scans contradict clears those.
blame <- function(fit, places) {
  sample <- fit$nesting$sample
  size <- abs(fit$residuals)
  least <- stats::ave(size, sample, FUN = min)
  is_odd_scan <- size > 2 * least & least <= stats::quantile(size, 0.9)
  places <- places[is_odd_scan[places] | !sample[places] %in% sample[places[is_odd_scan[places]]]]
  cause <- rep("response", length(places))
  cause[is_novel_in_training(fit, places)] <- "novel"
  cause[places %in% with_disagreeing_analyses(fit)] <- "analyses"
  cause[is_odd_scan[places]] <- "replicates"
  data.frame(place = places, cause = cause)
}

is_novel_in_training <- function(fit, places) {
  if (length(places) == 0L || !has_novelty(fit)) {
    return(logical(length(places)))
  }
  reference <- novelty_reference(fit, fit$options$threads)
  rows <- match(fit$rows[places], with_faulty_rows(fit)$rows)
  p_values <- novelty_of_scores(reference, take_rows(reference$training_scores, rows), 0.99)$p_value
  (p_values < 0.01) %in% TRUE
}

with_disagreeing_analyses <- function(fit) {
  if (is.null(fit$assays$within)) {
    return(integer())
  }
  sample <- fit$nesting$sample
  firsts <- which(!duplicated(sample))
  which(sample %in% sample[firsts[disagreeing(given_responses(fit)[firsts])]])
}
