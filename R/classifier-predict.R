#' Predict classes
#'
#' With a factor, text or logical response, [fplm_ensemble()] gives a classifier. Each member has a
#' Gaussian process with a [learned semi-metric][semimetric_learned] for the indicator of each
#' class. Their combined forecasts become probabilities by a softmax that is calibrated on
#' held-out forecasts, and are evened out where the process is unsure.
#'
#' A conformal set holds the most probable class, and every other whose probability is as high as
#' that of the true class was for a share `level` of the held-out training curves. For new curves
#' like those, the set holds the true class with at least about that probability, over all classes
#' together.
#'
#' @param object A classifier from [fplm_ensemble()].
#' @param newdata New curves, as for [predict.fplm_bayes()]. Without it, the results are the
#'   held-out ones of the training curves.
#' @param type The most probable `"class"`, each class's `"prob"`, or the conformal `"set"`.
#' @param level The probability that a set holds the true class.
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
                                    threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  type <- check_choice(type, c("class", "prob", "set"))
  level <- check_level(level)
  threads <- check_threads(threads)
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    places <- by_training_row(seq_along(fit$y), fit)
    probabilities <- fit$probabilities
  } else {
    units <- prepare_new(fit$blueprint, newdata, z, covariates)
    places <- stats::setNames(usable_places(units), units$row_names)
    probabilities <- forecast_new_units(fit, units, threads)$regression
  }
  probabilities <- probabilities[places, , drop = FALSE]
  rownames(probabilities) <- names(places)
  switch(type,
    class = most_probable(fit, probabilities),
    prob = probabilities,
    set = class_sets(fit, probabilities, level)
  )
}

#' @export
fitted.fplm_classifier <- function(object, ...) {
  stats::predict(object)
}

as_class <- function(fit, codes) {
  factor(fit$levels[codes], fit$levels)
}

most_probable <- function(fit, probabilities) {
  stats::setNames(as_class(fit, max.col(probabilities, "first")), rownames(probabilities))
}

class_sets <- function(fit, probabilities, level) {
  is_best <- col(probabilities) == max.col(probabilities, "first")
  (1 - probabilities <= conformal_radius(fit, level) & probabilities > 0) | is_best
}
