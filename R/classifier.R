#' Predict classes
#'
#' With a factor, text or logical response, [fplm_ensemble()] gives a classifier. Each member is a
#' Gaussian process with one [learned semi-metric][semimetric_learned] for the indicators of all the
#' classes, except one that looks for [patterns that move][semimetric_patterns] along the grid. They
#' are weighted by stacking. Their combined predictions become probabilities by a softmax that is
#' calibrated on held-out predictions, and are evened out where the process is unsure.
#'
#' A conformal set holds the most probable class, and every other whose probability is as high as
#' that of the true class was for a share `level` of the held-out training curves. For new curves
#' like those, the set holds the true class with at least about that probability, over all classes
#' together. A rare class can then be missed far more often. With `by_class = TRUE` each class has
#' its own threshold (Mondrian conformal prediction), so the level holds within each. A class with
#' fewer than `level / (1 - level)` samples is then in every set, with a warning.
#'
#' @param object A classifier from [fplm_ensemble()].
#' @param newdata New curves, as for [predict.fplm_bayes()]. Without it, the results are the
#'   held-out ones of the training curves.
#' @param type The most probable `"class"`, each class's `"prob"`, or the conformal `"set"`.
#' @param level The probability that a set holds the true class.
#' @param by_class Whether a set holds its level within each class.
#' @inheritParams predict.fplm_bayes
#' @return A factor with the levels of the response, or a matrix with a column for each level:
#'   numeric for `"prob"`, and logical for `"set"`. A level with no training curve has probability
#'   0.
#'
#' The classifier has the class `c("fplm_classifier", "fplm_ensemble")`, and the fields `levels`,
#' `members` and `call`. `fitted()` gives its held-out classes, and `residuals()` one less the
#' held-out probability of each true class.
#' @examples
#' x <- tecator$absorp.fdata
#' kind <- ifelse(tecator$y$Fat > 20, "fatty", "lean")
#' classifier <- fplm_ensemble(x[1:80], kind[1:80])
#' classifier
#' predict(classifier, x[161:164])
#' predict(classifier, x[161:164], type = "prob")
#' @export
predict.fplm_classifier <- function(object, newdata = NULL, z = NULL, covariates = NULL,
                                    type = c("class", "prob", "set"), level = 0.95,
                                    threads = getOption("mc.cores", 2L), ..., by_class = FALSE,
                                    flags = FALSE) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  type <- check_choice(type, c("class", "prob", "set"))
  level <- check_level(level)
  threads <- check_threads(threads)
  by_class <- check_flag(by_class)
  flags <- check_flag(flags)
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    forecast <- held_out_forecast(with_faulty_rows(fit))
    raised <- if (flags) prediction_flags(fit, training_novelty(fit, threads))
  } else {
    units <- prepare_new(fit$blueprint, newdata, z, covariates)
    forecast <- forecast_units(fit, units, threads)
    raised <- prediction_flags(fit, forecast$far)
    warn_of_flags(fit, raised, forecast$shrunk, units$row_names)
  }
  values <- if (type == "set") class_sets(fit, forecast, level, by_class) else forecast$centre
  if (is.null(newdata)) {
    values <- by_training_rows(values, with_faulty_rows(fit))
  } else {
    rownames(values) <- units$row_names
  }
  result <- if (type == "class") {
    stats::setNames(point_values(fit, list(centre = values)), rownames(values))
  } else {
    `colnames<-`(values, fit$levels)
  }
  if (flags) with_flags(result, raised) else result
}

#' @export
fitted.fplm_classifier <- function(object, ...) {
  stats::predict(object)
}

describe_classifier <- function(fit, digits) {
  counts <- table(fit$observed)[present_classes(fit)]
  c(
    Classes = list_some(sprintf("%s (%d)", names(counts), counts), 10L),
    Learned = describe_learned(fit),
    Accuracy = sprintf(
      "%s of held-out curves classed rightly, against %s for the commonest class; log loss %s",
      percent(signif(fit_accuracy(fit)[["accuracy"]], digits)),
      percent(signif(max(counts) / sum(counts), digits)),
      format_number(-mean(log(1 - fit$residuals)), digits)
    )
  )
}

classifier_findings <- function(fit, fewest = 5L) {
  counts <- table(fit$observed)[present_classes(fit)]
  c(
    if (min(counts) < fewest) {
      paste0(
        "There are fewer than ", fewest, " curves of ",
        name_classes(names(counts)[counts < fewest]), ", too few to trust the predictions of them."
      )
    },
    if (!has_skill(fit)) {
      "The model predicts little or no better than the commonest class."
    }
  )
}

class_sets <- function(fit, forecast, level, by_class = FALSE) {
  wanted <- if (by_class) {
    by_class_summary(fit, level)
  } else {
    interval_summary(fit, "conformal", level)
  }
  `colnames<-`(summarise(fit, forecast, wanted)[[1L]] == 1, fit$levels)
}

by_class_summary <- function(fit, level) {
  present <- present_classes(fit)
  sizes <- rowsum(fit$model$head$weights_by_class, fit$model$head$codes)
  small <- present[round(sizes) < fewest_for_conformal(level)]
  if (length(small) > 0L) {
    warn(
      "conformal", "A set at `level` ", level, " needs at least ", fewest_for_conformal(level),
      " distinct training samples of a class. There are too few of ",
      name_classes(fit$levels[small]), ", so every set holds ",
      if (length(small) > 1L) "them" else "it", ". Lower `level`, or add samples."
    )
  }
  list(conformal_by_class = level)
}
