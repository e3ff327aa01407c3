# Predictions, their intervals and their warnings.

#' Predict from a fit
#'
#' Point predictions are averages over the draws. A prediction interval adds quantiles of the errors
#' to the point prediction. A curve [unlike the training curves][curve_novelty] gets a finite value
#' and a warning, as does a prediction outside the range of the training responses. With a
#' `transform`, every result is in the response's own units, and `"mean"` is corrected for
#' back-transformation bias.
#'
#' @section Intervals:
#' `"prediction"` takes the quantiles from the kernel error density. It follows skewed errors, and
#' is a little wide, as the kernels add their own spread.
#'
#' `"conformal"` takes an order statistic of the absolute held-out residuals, in which each
#' group or set of twins counts once. It is symmetric, and closer to its level for curves that are
#' exchangeable with the training curves. It needs at least `level / (1 - level)` distinct samples,
#' and is infinite with fewer.
#'
#' `"confidence"` is for the mean response of samples like this one, and not for one response. It
#' allows for the smoother's bias, so it need not be centred on the prediction; see
#' [fplm_inference]. Its level holds on average over samples like the training ones. An ensemble
#' has none.
#'
#' @section Speed and memory:
#' The first call on a fit factorises its matrices and learns its [novelty][curve_novelty] limits.
#' Later calls reuse them, until the fit is altered or removed; they are never saved with it. They
#' keep within the free memory, or within `options(fplmbayes.memory = bytes)`, and no result depends
#' on them.
#'
#' Any number of new curves, such as the pixels of an image, go through in blocks. A numeric matrix
#' is not copied whole; a data frame is, once.
#'
#' @section Autoregressive errors:
#' With `ar_order` above 0, the new curves are the next steps in time after the training curves.
#' The predictions use the last residuals, and the intervals widen with each step. Give `observed`
#' to predict one step ahead each time.
#'
#' @param object A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param newdata New curves, a named list of [several blocks][fplm_ensemble] or, for a fit from a
#'   formula, an object like its `data`. Curves on another grid are interpolated, unless its uneven
#'   steps show it to be the training grid with fewer digits. Those with gaps or fewer points are
#'   [completed][irregular_curves]. Without it, the results are for the training samples, each
#'   predicted from the others.
#' @param z,covariates Those of the new samples, if the fit had them.
#' @param interval The kind of interval, if any.
#' @param level The probability that an interval holds the response.
#' @param type The point prediction: the conditional `"mean"`, `"median"` or `"mode"`, the
#'   `"quantile"` at each of `p`, or the `"regression"` function. The last differs from the mean in
#'   ignoring autoregression and, without `newdata`, in letting each sample predict itself.
#'   `"terms"` splits a prediction of [fplm_bayes()] or [fpcr()] into its parts.
#' @param p Probabilities, for `type = "quantile"`.
#' @param distances For a fit to a precomputed distance matrix, the distances from each new curve
#'   (a row) to each training curve.
#' @param observed For a fit with autoregressive errors, the responses of the new samples, or `NA`.
#'   Each is used only for the predictions after it.
#' @inheritParams fplm_bayes
#' @param ... Must be empty.
#' @param flags Whether the result is a data frame that keeps the warnings, in two more logical
#'   columns: `novel` for a sample that is unlike the training samples, and `out_of_range` for a
#'   prediction outside the range of the training responses. A vector becomes the column `fit`. The
#'   warning has the classes `fplm_warning_extrapolation`, and `fplm_warning_novel` or
#'   `fplm_warning_out_of_range`.
#' @return A value for each new sample, in order, with `NA` for an incomplete one. That is a numeric
#'   vector, or for `type = "quantile"` a matrix with a column for each of `p`. With an interval it
#'   is a data frame of class `fplm_prediction` with the columns `fit`, `lwr` and `upr`.
#'
#' `type = "terms"` gives a matrix with a column for each `linear()` term, for m as `smooth_by()`,
#' and for each covariate. With its attribute `constant`, they sum to the prediction on the scale of
#' the `transform`, before any `bounds` or autoregression.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' predict(fit, x[161:163])
#' predict(fit, x[161:163], interval = "prediction", level = 0.8)
#' predict(fit, x[161:163], flags = TRUE)
#' predict(fit, x[161:163], type = "quantile", p = c(0.1, 0.5, 0.9))
#' @export
predict.fplm_bayes <- function(object, newdata = NULL, z = NULL, covariates = NULL,
                               interval = c("none", "prediction", "conformal", "confidence"),
                               level = 0.95,
                               type = c(
                                 "mean", "median", "mode", "quantile", "regression", "terms"
                               ),
                               p = c(0.025, 0.5, 0.975), distances = NULL, observed = NULL,
                               threads = getOption("mc.cores", 2L), ..., flags = FALSE) {
  check_dots_empty(...)
  fit <- check_any_fit(object)
  interval <- check_interval(interval)
  type <- check_type(type)
  level <- check_level(level)
  threads <- check_threads(threads)
  if (interval != "none" && type %in% c("quantile", "regression", "terms")) {
    abort("unsupported", "`interval` cannot be used with `type = \"", type, "\"`.")
  }
  flags <- check_flag(flags)
  summaries <- c(point_summary(type, p), interval_summary(fit, interval, level))
  # The range of the responses is judged by a point prediction.
  point <- if (type == "quantile") "mean" else names(summaries)[1L]
  summaries[point] <- list(summaries[[point]])
  request <- list(
    summaries = summaries, point = point, terms = type == "terms", threads = threads,
    confidence = if (interval == "confidence") level, in_series = type != "regression"
  )
  found <- if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates, distances = distances, observed = observed))
    predict_training(fit, request, flags)
  } else {
    units <- new_units(fit, newdata, z, covariates)
    predict_new(fit, units, request, distances, observed)
  }
  result <- switch(type,
    quantile = `colnames<-`(found[[1L]], percent(p)[seq_along(p)]),
    terms = found$terms,
    stats::setNames(c(found[[1L]]), rownames(found[[1L]]))
  )
  if (interval != "none") {
    result <- new_prediction(result, found[[interval]], interval, level)
  }
  if (flags) with_flags(result, found$flags) else result
}

# Each gives a matrix for each of the request's `summaries`, then for any `confidence` limits or
# `terms`, and the `flags`.
predict_training <- function(fit, request, flags) {
  threads <- request$threads
  found <- summarise_training(fit, request$summaries, threads)
  if (!is.null(request$confidence)) {
    forecast <- held_out_forecast(fit)
    limits <- regression_limits(fit, NULL, request$confidence, training_scales(fit), threads)
    limits <- confidence_limits(fit, forecast, limits, request$summaries)
    found$confidence <- by_training_rows(limits, fit)
  }
  if (request$terms) {
    terms <- training_terms(fit)
    found$terms <- structure(by_training_rows(terms, fit), constant = attr(terms, "constant"))
  }
  far <- if (flags) training_novelty(fit, threads)
  c(found, list(flags = prediction_flags(fit, far, found[[request$point]][, 1L])))
}

predict_new <- function(fit, units, request, distances, observed) {
  summaries <- request$summaries
  observed <- check_observed(observed, fit, length(units$usable))
  forecast <- alone <- forecast_units(fit, units, request$threads, summaries, distances)
  found <- alone[names(summaries)]
  if (is_autoregressive(fit) && request$in_series) {
    forecast <- continue_series(fit, alone, observed)
    found <- summarise(fit, forecast, summaries)
  }
  if (!is.null(request$confidence)) {
    level <- request$confidence
    limits <- regression_limits(fit, units, level, alone$scale, request$threads, distances)
    found$confidence <-
      confidence_limits(fit, forecast, limits + c(forecast$centre - alone$centre), summaries)
  }
  if (request$terms) {
    found$terms <- new_terms(fit, units, c(alone$centre), request$threads)
  }
  flags <- prediction_flags(fit, alone$far, found[[request$point]][, 1L])
  warn_of_flags(fit, flags, alone$shrunk, units, request$threads)
  c(lapply(found, `rownames<-`, units$row_names), list(flags = flags))
}

# The first of the `summaries` at each of the `limits` of the regression function, which are
# stretched to hold the `forecast`.
confidence_limits <- function(fit, forecast, limits, summaries) {
  at <- function(centre) {
    summarise(fit, list(centre = matrix(centre), scale = forecast$scale), summaries[1L])[[1L]]
  }
  cbind(at(pmin(limits[, 1L], forecast$centre)), at(pmax(limits[, 2L], forecast$centre)))
}

summarise_training <- function(fit, summaries, threads) {
  whole <- with_faulty_rows(fit)
  forecast <- held_out_forecast(whole)
  if ("regression" %in% names(summaries)) {
    forecast$centre[] <- training_regression(fit, threads)
  }
  lapply(summarise(fit, forecast, summaries), by_training_rows, whole)
}

#' @export
predict.fplm_ensemble <- predict.fplm_bayes

# Users of lm() shorten "confidence" to "conf", which must not pass for "conformal".
check_interval <- function(interval) {
  kinds <- c("none", "prediction", "conformal", "confidence")
  if (is.character(interval) && isTRUE(nzchar(interval) & startsWith("confidence", interval))) {
    return("confidence")
  }
  # Programs may pass on the default of earlier versions.
  check_choice(if (identical(interval, kinds[1:3])) "none" else interval, kinds, arg = "interval")
}

check_type <- function(type) {
  types <- c("mean", "median", "mode", "quantile", "regression", "terms")
  check_choice(if (identical(type, types[1:5])) "mean" else type, types, arg = "type")
}

point_summary <- function(type, p) {
  switch(type,
    median = list(quantile = 0.5),
    terms = list(mean = NULL),
    quantile = list(quantile = check_probabilities(p)),
    stats::setNames(list(NULL), type)
  )
}

interval_summary <- function(fit, interval, level) {
  n_groups <- round(sum(fit$model$errors$conformal_weights))
  if (interval == "conformal" && n_groups < fewest_for_conformal(level)) {
    warn(
      "conformal", "A conformal interval at `level` ", level, " needs at least ",
      fewest_for_conformal(level), " distinct training samples or groups, not ", n_groups,
      ", so it is infinite."
    )
  }
  switch(interval,
    prediction = list(prediction = c(1 - level, 1 + level) / 2),
    conformal = list(conformal = level)
  )
}

new_prediction <- function(values, limits, interval, level) {
  columns <- list(as.vector(values), as.vector(limits[, 1L]), as.vector(limits[, 2L]))
  `attributes<-`(columns, list(
    names = prediction_columns, class = c("fplm_prediction", "data.frame"), level = level,
    interval = interval, row.names = as_row_names(names(values)) %||% .set_row_names(length(values))
  ))
}

check_observed <- function(observed, fit, n) {
  if (is.null(observed)) {
    return(rep(NA_real_, n))
  }
  if (!is_autoregressive(fit)) {
    abort("unsupported", "`observed` is only used by a fit with `ar_order` above 0.")
  }
  observed <- check_response(observed, "observed")
  if (length(observed) != n) {
    abort("length", "`observed` has length ", length(observed), ", not ", n, " as `newdata` has.")
  }
  to_model(fit$transform, observed, "observed")
}

prediction_columns <- c("fit", "lwr", "upr")

#' @export
`[.fplm_prediction` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    is_whole <- all(prediction_columns %in% names(part))
    for (name in c("level", "interval", "response")) {
      attr(part, name) <- if (is_whole) attr(x, name)
    }
    class(part) <- c(if (is_whole) "fplm_prediction", "data.frame")
  }
  part
}

#' Predict classes
#'
#' With a factor, text or logical response, [fplm_ensemble()] gives a classifier. It names one of
#' its classes for every curve, and [flags][curve_novelty] a curve that is like none of them. To
#' confirm a material from good samples alone, see [fplm_identity()].
#'
#' @section Members:
#' * Gaussian processes, each with one [learned semi-metric][semimetric_learned] for the indicators
#'   of all the classes. With 40 or more classes, of six curves each on average, only the best on a
#'   subsample is fitted.
#' * A ridge regression on [patterns that move][semimetric_patterns] along the grid.
#' * Three linear discriminant analyses, which suit many classes and few curves: of the curves, of
#'   those with their derivatives, and of the same with offset and gain set apart. Cross-validation
#'   chooses the number of principal components, a ridge for the covariance within classes, and how
#'   quickly a probability falls with the Mahalanobis distance.
#'
#' They are weighted by stacking. With few curves the best member is mostly lucky, so the weights
#' are shrunk towards equal shares for the three kinds, with less for a member that predicts no
#' better than chance. A softmax, calibrated on held-out predictions, turns the result into
#' probabilities. They move towards equal where a process is uncertain.
#'
#' @section Sets:
#' A conformal set holds the most probable class, and every other whose probability reaches a
#' threshold. That is the probability which the true class reached for a share `level` of the
#' held-out training curves. For new curves like those, the set holds the true class with at least
#' about that probability, over all classes together. A rare class can then be missed far more
#' often. With `by_class = TRUE` each class has its own threshold (Mondrian conformal prediction),
#' so the level holds within each. A class with fewer than `level / (1 - level)` samples is then in
#' every set, with a warning. The set of a completed curve also has the likeliest classes up to a
#' probability of `level`.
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
    units <- new_units(fit, newdata, z, covariates)
    forecast <- forecast_units(fit, units, threads)
    raised <- prediction_flags(fit, forecast$far)
    warn_of_flags(fit, raised, forecast$shrunk, units, threads)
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

class_sets <- function(fit, forecast, level, by_class = FALSE) {
  wanted <- if (by_class) {
    by_class_summary(fit, level)
  } else {
    interval_summary(fit, "conformal", level)
  }
  sets <- summarise(fit, forecast, wanted)[[1L]] == 1
  # The thresholds are those of whole curves. Others need classes whose probabilities add up.
  for (row in which(forecast$has_gaps %||% FALSE)) {
    likeliest <- order(-forecast$centre[row, ])
    is_short <- cumsum(forecast$centre[row, likeliest]) < level
    sets[row, utils::head(likeliest, sum(is_short) + 1L)] <- TRUE
  }
  `colnames<-`(sets, fit$levels)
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

# Flags, as a warning and as columns ---------------------------------------------------------------

# `values` are point predictions in the user's units, or NULL for classes.
prediction_flags <- function(fit, far, values = NULL) {
  if (is.null(values)) {
    return(list(novel = far, out_of_range = ifelse(is.na(far), NA, FALSE)))
  }
  limits <- response_range(fit)
  list(novel = far, out_of_range = unname(values < limits[1L] | values > limits[2L]))
}

# One warning, so that a handler for it sees every cause.
warn_of_flags <- function(fit, flags, shrunk, units, threads) {
  if (!any(flags$novel, flags$out_of_range, na.rm = TRUE)) {
    return(invisible())
  }
  blocks <- strange_blocks(fit, units, which(flags$novel), threads)
  say <- function(is_so, before, ...) {
    if (any(is_so, na.rm = TRUE)) paste0(before, name_rows(which(is_so), units$row_names), ...)
  }
  warn(
    c("extrapolation", names(Filter(function(flag) any(flag, na.rm = TRUE), flags))),
    paste(collapse = " ", c(
      say(
        flags$out_of_range, "The prediction for ", " of `newdata` is outside the range of the ",
        "training responses, ", describe_range(response_range(fit), 4L), "."
      ),
      say(
        flags$novel, "The prediction extrapolates in ",
        " of `newdata`, unlike the training samples",
        if (length(blocks) > 0L) paste(" in", toString(backtick(blocks))),
        ". Do not trust it, or its interval.",
        if (has_novelty(fit)) " See curve_novelty(), which flags 1 in 100 ordinary curves too."
      ),
      say(
        shrunk, "The curve in ",
        " is so foreign that its prediction was drawn back towards that range."
      )
    ))
  )
}

# Whether each training unit is unlike the others, as by_training_row() lists them.
training_novelty <- function(fit, threads) {
  if (has_novelty(fit)) {
    curve_novelty(fit, threads = threads)$flagged
  } else {
    unname(by_training_row(logical(length(fit$y)), fit))
  }
}

# Any result of predict() as a data frame, with the `flags` as its last columns.
with_flags <- function(result, flags) {
  if (!is.data.frame(result)) {
    names <- if (is.matrix(result)) rownames(result) else names(result)
    result <- if (is.matrix(result)) as.data.frame(result) else data.frame(fit = unname(result))
    row.names(result) <- as_row_names(names)
  }
  result[names(flags)] <- flags
  result
}
