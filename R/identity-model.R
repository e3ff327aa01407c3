# Whether a sample is the material that its label says: the model, and its decisions.

#' Is this lot what its label says?
#'
#' Learns what one material looks like, or each of a library of them, from good samples alone. A
#' new sample gets a score, a p-value and a decision. Unlike a
#' [classifier][predict.fplm_classifier], it needs no example of what it must reject, and nothing
#' needs tuning. It does the job of SIMCA.
#'
#' @section The score:
#' The score says how unlike a material a curve is: about 0 is typical, and larger is stranger. It
#' is computed from three sets of features: bands of the curve and of its derivatives; the same with
#' offset and gain set apart; and [short patterns][semimetric_patterns], wherever they lie. In each,
#' a material has a mean and a covariance of up to 20 components plus noise (probabilistic PCA). The
#' logarithm of the Mahalanobis distance is standardised by the median and spread of held-out good
#' samples, and the score is a soft maximum over the sets. A material with fewer than 10 samples
#' uses the covariance pooled within all materials. A library has a fourth set, the canonical
#' variates of its materials. Beyond 40 materials, the largest sets share one covariance, which
#' keeps prediction quick.
#'
#' @section The decision:
#' The p-value is conformal: the share of good samples that score at least as much, the new one
#' included. Their scores come from cross-validation, in which twins, replicate scans and `groups`
#' are left out together and count once. A sample is accepted if its p-value is over `1 - level`.
#' So about `level` of new good samples are accepted, or slightly more, if they vary as the training
#' samples did. How many bad ones are accepted depends on how they differ: only
#' [validation][fplm_validate.fplm_identity] can tell.
#'
#' A limit of its own needs `level / (1 - level)` independent samples of a material, which is 19 at
#' 95%. A material with fewer is compared with the scores of the other materials too, so the level
#' holds for them together. If even those are too few, the limit is extrapolated by a generalised
#' Pareto tail, and is rough. A warning and `print()` say so.
#'
#' Several materials may accept one sample. Among those, the best match is chosen by the scores and
#' by a discriminant analysis, which tells close relatives apart far better.
#'
#' @section Bad samples among the good:
#' One bad training sample would loosen the limit for all. So [faulty scans][fplm_ensemble] and
#' outliers are left out, and named in a warning. An outlier's held-out score is over 5 (more among
#' many samples), and over twice the others' 90th percentile. See `screen` in [fplm_control()].
#'
#' @param x The curves of good samples, in any form that [as_curves()] takes.
#' @param class The material of each curve, or `NULL` if all are of one.
#' @param groups A label for each curve, shared by the scans of one sample or the samples of one
#'   lot. Without it, replicate scans are [looked for][fplm_model]. A message says if neighbouring
#'   rows still seem to belong together.
#' @param level The share of good samples to accept.
#' @param preprocess [Steps][preprocessing] that remove what must not count, such as `"snv"` for the
#'   packing of a powder.
#' @param control From [fplm_control()], of which `twins`, `replicates`, `screen` and `progress`
#'   apply.
#' @inheritParams fplm_bayes
#' @return A list of class `fplm_identity`, for `predict()`, [print() and
#'   plot()][plot.fplm_identity], [fplm_validate()][fplm_validate.fplm_identity], [fplm_report()]
#'   and [fplm_export()]. It holds the training curves. These fields may be read directly:
#' * `materials`: a data frame with each `material`, its number of independent `samples`, the
#'   largest score that it accepts as `limit`, the number of samples in the `reference` that set it,
#'   and whether it has its `own_model` and `own_limit` or borrows them. `summary()` gives it.
#' * `level` and `call`.
#'
#' `predict()` gives a data frame with a row for each curve, and `NA` for an incomplete one:
#' * `score`, `p_value`, `accepted`: for the `claimed` material, or else for the best match or, if
#'   there is none, the nearest.
#' * `best`, if the model has classes: the best match, or `NA` if no material accepts the curve.
#'
#' Any other `type` gives a matrix of that column, for each material.
#' @examples
#' x <- tecator$absorp.fdata
#' lean <- which(tecator$y$Fat < 12)
#' identity <- fplm_identity(x[lean[-(1:3)]])
#' identity
#' delivery <- x[c(lean[1:3], which(tecator$y$Fat > 45)[1:2])]
#' predict(identity, delivery)
#' plot(identity, delivery)
#' @export
fplm_identity <- function(x, class = NULL, groups = NULL, level = 0.95, preprocess = NULL,
                          na.action = getOption("na.action"), threads = getOption("mc.cores", 2L),
                          control = fplm_control()) {
  check_supplied(c(x = missing(x)))
  options <- list(
    level = check_level(level), preprocess = as_preprocess(preprocess), ar_order = 0L,
    threads = check_threads(threads), control = check_class(control, "fplm_control", "fplm_control")
  )
  parts <- parts_or_points(x, curve_parts, "x")
  if (is_irregular(parts)) {
    abort("unsupported", "fplm_identity() cannot take irregular curves, whose gaps hide faults.")
  }
  materials <- class %||% rep("material", nrow(parts$data))
  data <- prepare_responses(
    x, list(class = as_materials(materials, "class")),
    groups = groups, na.action = na.action, classes = TRUE, check = check_materials
  )[[1L]]
  fit <- fit_identity(with_nesting(without_absent_levels(data), options$control), options)
  call <- generic_call(match.call(), "fplm_identity", parent.frame())
  fit <- annotate(annotate(fit, "has_classes", !is.null(class)), "call", call)
  for (finding in limit_findings(fit)) {
    warn("conformal", finding)
  }
  for (finding in runs_finding(fit)) {
    inform("batches", finding)
  }
  fit
}

# Any labels name materials, numbers too.
as_materials <- function(labels, arg) {
  labels <- only_column(labels, arg)
  if (!is.atomic(labels) || is.array(labels) && length(dim(labels)) > 1L) {
    abort_argument(arg, "a vector with the material of each curve", labels)
  }
  as.factor(labels)
}

check_materials <- function(codes, levels, arg) {
  if (!anyDuplicated(codes)) {
    abort(
      "too_few", "`", arg, "` has one curve of each material, so nothing shows how good samples ",
      "vary. Is it an identifier?"
    )
  }
}

without_absent_levels <- function(data) {
  present <- sort(unique(data$response$value))
  data$response$value <- as.double(match(data$response$value, present))
  replace(data, "levels", list(data$levels[present]))
}

fit_identity <- function(data, options) {
  control <- options$control
  is_screened <- !isFALSE(control$screen)
  faults <- if (is_screened) find_faults(data, list(options$preprocess), options$threads)
  fit_without <- function(faults) {
    sound <- if (is.null(faults)) data else without_faults(data, faults, control, FALSE)
    fit_materials(sound, options)
  }
  first <- collect_conditions(fit_without(faults), "fplm_warning_faulty")
  fit <- first$value
  strays <- if (is_screened) stray_samples(fit, data)
  if (is.null(strays)) {
    lapply(first$conditions, warning)
  } else {
    faults <- rbind(faults[!faults$place %in% strays$place, ], strays)
    faults <- faults[order(faults$place), ]
    fit <- fit_without(faults)
  }
  finish_fit(fit, data, NULL, if (length(fit$y) < count_rows(data)) faults)
}

# The `held_out` table has each row's score for each material, and then its preferences.
fit_materials <- function(data, options) {
  threads <- options$threads
  check_library_memory(data, threads)
  planned <- plan_features("levels", data, options)
  names <- c("fine", "coarse_scatter", "few_convolutions")
  views <- c(
    lapply(names, class_view, planned$preprocess, data$blueprint),
    if (length(data$levels) > 1L) list(canonical_view(planned$preprocess, data$blueprint))
  )
  discriminants <- lapply(default_discriminants(), function(own) {
    feature_plan(own$features, planned$preprocess, data$blueprint)
  })
  plan <- list(views = views, discriminants = discriminants, level = options$level)
  found <- naming_refused_rows(data, list(planned), call_core(
    "fit_identity",
    data = with_derived(data, recipes_of(planned$features$blocks), threads), plan = plan,
    threads = threads, progress = options$control$progress
  ))
  codes <- data$response$value
  samples <- tapply(data$nesting$cluster, codes, function(own) length(unique(own)))
  fields <- list(
    level = options$level, preprocess = planned$preprocess,
    materials = data.frame(material = data$levels, samples = unname(c(samples)), found$materials),
    residuals = at_own_class(found$held_out, codes)
  )
  header <- fit_header(data, options, "none")
  structure(c(header, fields, found[c("model", "held_out", "runs")]), class = "fplm_identity")
}

# As find_faults() lists them, the rows of `data` that the `fit` finds grossly unlike the other
# samples of their material. The last scans of a material stay.
stray_samples <- function(fit, data) {
  scores <- fit$residuals
  # The largest score of good samples grows with the logarithm of their number.
  least_score <- max(5, 1.5 * log(length(scores)))
  usual <- stats::quantile(scores[is.finite(scores)], 0.9, names = FALSE, type = 1L)
  is_stray <- is.finite(scores) & scores > max(least_score, 2 * usual)
  is_stray <- is_stray & stats::ave(is_stray, fit$y) < 0.5
  if (any(is_stray)) {
    places <- match(fit$rows[is_stray], data$rows)
    labels <- row_labels(data$rows, data$row_names)[places]
    data.frame(place = places, fault = "unlike the rest of its material", label = labels)
  }
}

# Where the samples are too few for the level.
limit_findings <- function(fit) {
  materials <- fit$materials
  needed <- fewest_for_conformal(fit$level)
  is_rough <- materials$reference < needed
  is_shared <- !materials$own_limit & !is_rough
  too_few <- function(is_so, consequence) {
    if (any(is_so)) {
      names <- sprintf("%s (%d)", dQuote(materials$material, FALSE), materials$samples)[is_so]
      paste0(
        "A limit at `level` ", fit$level, " needs ", needed, " independent samples of a material, ",
        if (fit$has_classes) "which are lacking for " else "not ",
        if (fit$has_classes) list_some(names) else materials$samples, ". ", consequence
      )
    }
  }
  c(
    too_few(is_shared, paste(
      "The other materials' scores help to set such a limit, so the level holds for them together,",
      "and may not for each."
    )),
    too_few(is_rough, paste(
      "So the limit and the smallest p-values are extrapolated, and rough. Add samples, or lower",
      "`level`."
    ))
  )
}

# A few adjacent pairs among many rows can be significant, and still do not matter.
runs_finding <- function(fit, significance = 0.01, noteworthy = 0.2) {
  runs <- fit$runs
  is_unlikely <- stats::ppois(runs$adjacent - 1, runs$expected, FALSE) < significance
  if (is_unlikely && runs$adjacent > noteworthy * runs$pairs) {
    paste(
      "Neighbouring rows are more alike than chance allows. If they are scans of one sample, or",
      "samples of one lot, give those as `groups`, or too many good samples may be rejected."
    )
  }
}

#' @rdname fplm_identity
#' @param object A model from `fplm_identity()`.
#' @param newdata New curves, as for [predict.fplm_bayes()]. Without it, the results are the
#'   held-out ones of the training curves, each claimed to be its own material.
#' @param claimed The material that each new curve is said to be, or one for them all.
#' @param type The `"decision"` on one material for each curve, or the `"score"`, the `"p_value"` or
#'   whether it is `"accepted"` for every material.
#' @param ... Must be empty.
#' @export
predict.fplm_identity <- function(object, newdata = NULL, claimed = NULL,
                                  type = c("decision", "score", "p_value", "accepted"),
                                  threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  fit <- check_identity(object)
  type <- check_choice(type, c("decision", "score", "p_value", "accepted"))
  threads <- check_threads(threads)
  if (type != "decision" && !is.null(claimed)) {
    abort("unsupported", "`claimed` cannot be used with `type = \"", type, "\"`.")
  }
  if (is.null(newdata)) {
    check_unused(list(claimed = claimed))
    whole <- with_faulty_rows(fit)
    found <- lapply(judge_held_out(whole), by_training_rows, whole)
    places <- by_training_row(whole$y, whole)
  } else {
    units <- prepare_new(fit$blueprint, newdata)
    places <- claimed_places(fit, claimed, units)
    found <- lapply(judge_units(fit, units, threads), `rownames<-`, units$row_names)
  }
  if (type == "decision") decisions(fit, found, places) else `colnames<-`(found[[type]], fit$levels)
}

# A *judgement* has matrices with a column for each material: `score`, `p_value` and `accepted`.
# Its `match` is the place of the best material, even if none accepts the row.
judge_units <- function(fit, units, threads) {
  check_memory(
    48 * length(units$usable) * length(fit$levels), "The scores for every material",
    "Give fewer curves at a time."
  )
  as_judgement(fit, forecast_units(fit, units, threads, judgement_summaries))
}

judge_held_out <- function(fit) {
  forecast <- held_out_forecast(fit)
  as_judgement(fit, c(forecast, summarise(fit, forecast, judgement_summaries)))
}

judgement_summaries <- list(p_values = NULL, match = NULL)

# An infinite score is of a row that was held out with all of that material.
as_judgement <- function(fit, found) {
  score <- found$centre[, seq_along(fit$levels), drop = FALSE]
  score[!is.finite(score)] <- NA
  list(
    score = score, p_value = replace(found$p_values, is.na(score), NA),
    accepted = score <= rep(fit$materials$limit, each = nrow(score)),
    match = replace(found$match + 1, is.na(found$centre[, 1L]), NA)
  )
}

# For the materials at these `places`, or else for the best matches.
decisions <- function(fit, judgement, places = NULL) {
  best <- c(judgement$match)
  columns <- judgement[c("score", "p_value", "accepted")]
  table <- list2DF(lapply(columns, at_own_class, places %||% best))
  if (fit$has_classes) {
    is_matched <- at_own_class(judgement$accepted, best) %in% TRUE
    table$best <- as_observed(replace(best, !is_matched, NA), fit$levels)
  }
  `row.names<-`(table, as_row_names(rownames(judgement$score)))
}

# Each unit's claimed material by its place, which is NA if the claim is missing.
claimed_places <- function(fit, claimed, units) {
  if (is.null(claimed)) {
    return(NULL)
  }
  if (!fit$has_classes) {
    abort("argument", "`claimed` was given, but the model was fitted without `class`.")
  }
  claimed <- as_materials(claimed, "claimed")
  n <- length(units$usable)
  if (!length(claimed) %in% c(1L, n)) {
    abort(
      "length", "`claimed` has length ", length(claimed), ", but `newdata` has ",
      count_of(n, "curve"), "."
    )
  }
  if (length(claimed) == n) {
    unit_names(list(newdata = units$row_names, claimed = names(claimed)))
  }
  text <- rep_len(as.character(claimed), n)
  unknown <- !text %in% fit$levels & !is_blank(text)
  if (any(unknown)) {
    abort(
      "response", "`claimed` has ", name_classes(unique(text[unknown])), ", which the model does ",
      "not know. It knows ", list_some(dQuote(fit$levels, FALSE), 10L), "."
    )
  }
  if (any(is_blank(text))) {
    rows <- name_rows(which(is_blank(text)), units$row_names)
    inform("unusable", "There is no decision for ", rows, ", where `claimed` is missing.")
  }
  match(text, fit$levels)
}

#' @export
summary.fplm_identity <- function(object, ...) {
  check_identity(object)$materials
}

#' @export
nobs.fplm_identity <- function(object, ...) {
  length(with_faulty_rows(check_identity(object))$y)
}
