# An ensemble of learned members for a response that is a class. Each member has a process for the
# indicator of each class, and a softmax of their combined forecasts gives probabilities.

classifier_kind <- function() {
  list(
    forecast = classifier_forecast,
    regression = function(fit, threads) classifier_forecast(fit, NULL, threads)$regression,
    title = function(fit) "Classifier of curves, by Gaussian processes with learned semi-metrics",
    describe = describe_classifier, findings = classifier_findings, choice = ensemble_choice
  )
}

fit_classifier <- function(data, options, groups) {
  check_classifier_support(options)
  present <- sort(unique(data$y))
  indicators <- outer(data$y, present, `==`) + 0
  # The second of two indicators says nothing new.
  values <- if (length(present) == 2L) indicators[, 1L, drop = FALSE] else indicators
  related <- related_rows(data, groups, options$control)
  columns <- unname(split(values, col(values)))
  members <- member_options(options)
  members[race_losers(members, data, columns, groups, options)] <- NULL
  plans <- lapply(members, function(member) or_no_spread(plan_learned(data, member)))
  plans <- without_failures(plans, "A member of the ensemble was dropped.")
  folds <- learned_folds(data, groups, options)
  results <- learn_processes(plans, columns, related, folds, options)
  held_out <- lapply(results, `[[`, "held_out")
  residuals <- vapply(held_out, function(forecast) c(values - forecast$means), c(values))
  stacked <- call_core(
    "stack",
    residuals = residuals,
    groups = list(labels = rep(groups$labels, ncol(values)), only_twins = FALSE)
  )
  fits <- Map(function(plan, result) {
    c(fit_header(data, plan$options, groups), learned_fields(plan, result))
  }, plans, results)
  fit <- c(fit_header(data, options, groups), list(
    levels = data$levels, present = present, n_folds = max(folds),
    members = data.frame(
      member_labels(fits),
      n_components = 0L, lml = NA_real_, rmse = sqrt(colMeans(residuals^2)),
      weight = stacked$weights
    ),
    fits = replace(fits, stacked$weights == 0, list(NULL))
  ))
  fit$observed <- as_class(fit, data$y)
  fit <- calibrate_classifier(fit, held_out, folds)
  structure(fit, class = c("fplm_classifier", "fplm_ensemble"))
}

check_classifier_support <- function(options) {
  refused <- c(
    "members that do not learn their semi-metric" =
      !all(vapply(options$members, function(member) is_learned(member$semimetrics), NA)),
    "`transform`" = options$transform %in% c("log", "sqrt"), "`ar_order`" = options$ar_order > 0L,
    "`heteroscedastic`" = options$heteroscedastic,
    "`weights` other than stacking" = options$weights != "stacking"
  )
  if (any(refused)) {
    abort("unsupported", "Classes cannot be predicted with ", names(which(refused))[1L], ".")
  }
}

# Adds the `calibration`, the held-out `probabilities`, each calibrated without its fold, and as
# `errors` what those leave for the true class.
calibrate_classifier <- function(fit, held_out, folds) {
  used <- fit$members$weight > 0
  combined <- combine_processes(held_out[used], fit$members$weight[used])
  fit$typical_variance <- stats::median(combined$variances)
  scores <- class_scores(fit, combined)
  classes <- match(fit$y, fit$present)
  calibrate <- function(rows) {
    call_core("calibrate", scores = scores, classes = classes - 1L, rows = rows - 1L)
  }
  fit$calibration <- calibrate(seq_along(folds))
  fit$probabilities <- class_probabilities(fit, scores, fit$calibration)
  for (fold in unique(folds)) {
    fit$probabilities[folds == fold, ] <- class_probabilities(
      fit, scores[folds == fold, , drop = FALSE], calibrate(which(folds != fold))
    )
  }
  fit$residuals <- 1 - fit$probabilities[cbind(seq_along(folds), fit$y)]
  fit$errors <- list(innovations = fit$residuals, n_units = max(fit$groups$labels))
  fit
}

combine_processes <- function(forecasts, weights) {
  total <- function(field) Reduce(`+`, Map(`*`, lapply(forecasts, `[[`, field), weights))
  list(means = total("means"), variances = total("variances"))
}

# Less certain forecasts move towards equal scores, and none counts for more than a sure one.
class_scores <- function(fit, forecast) {
  means <- forecast$means
  if (ncol(means) == 1L) {
    means <- cbind(means, 1 - means)
  }
  pmin(pmax(means, -0.25), 1.25) / sqrt(pmax(forecast$variances / fit$typical_variance, 1))
}

# A column for each level. One that training lacked has probability 0.
class_probabilities <- function(fit, scores, calibration) {
  logits <- calibration$slope * scores + by_unit(calibration$offsets, scores)
  odds <- exp(logits - logits[cbind(seq_len(nrow(logits)), max.col(logits, "first"))])
  probabilities <- matrix(0, nrow(scores), length(fit$levels), dimnames = list(NULL, fit$levels))
  probabilities[, fit$present] <- odds / rowSums(odds)
  probabilities
}

classifier_forecast <- function(fit, units, threads, ...) {
  forecasts <- lapply(used_members(fit), forecast_process, units, threads)
  combined <- combine_processes(forecasts, used_weights(fit))
  list(
    regression = class_probabilities(fit, class_scores(fit, combined), fit$calibration),
    scale = rep(1, length(combined$variances)), far = combined$variances > 1
  )
}

describe_classifier <- function(fit, digits) {
  counts <- table(fit$observed)[fit$present]
  c(
    Classes = list_some(sprintf("%s (%d)", names(counts), counts), 10L),
    Learned = describe_learned(fit),
    Accuracy = sprintf(
      "%s of held-out curves classed rightly, against %s for the commonest class; log loss %s",
      percent(signif(held_out_accuracy(fit), digits)),
      percent(signif(max(counts) / sum(counts), digits)),
      format_number(-mean(log(1 - fit$residuals)), digits)
    )
  )
}

held_out_accuracy <- function(fit) {
  mean(most_probable(fit, fit$probabilities) == fit$observed)
}

classifier_findings <- function(fit, fewest = 5L) {
  counts <- table(fit$observed)[fit$present]
  c(
    if (min(counts) < fewest) {
      paste0(
        "There are fewer than ", fewest, " curves of ",
        name_classes(names(counts)[counts < fewest]), ", too few to trust the forecasts of them."
      )
    },
    if (1 - held_out_accuracy(fit) > 0.9 * (1 - max(counts) / sum(counts))) {
      "The model predicts little or no better than the commonest class."
    }
  )
}
