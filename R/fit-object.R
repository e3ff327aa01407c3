# What every fit has: its fields, its members, its training data and its cache.

# A fit starts with these fields. `y` and its held-out `residuals` are on the scale of its
# `transform`, and `observed` is what the user gave, with any further columns of the response as
# `assays`. A censored value has its limit in `observed`, and is imputed in `y`. What was learned is
# its `model`.
fit_header <- function(data, options, transform) {
  values <- data$response$value
  list(
    format_version = format_version, package_version = package_version_text(), call = NULL,
    formula = data$blueprint$formula, options = options, blueprint = data$blueprint,
    y = transforms[[transform]]$forward(values), observed = as_observed(values, data$levels),
    levels = data$levels, transform = transform, nesting = data$nesting, rows = data$rows,
    row_names = data$row_names, na.action = data$na.action,
    axes = lapply(data$blocks, `[[`, "names"), assays = assays_of(data),
    focus = if (length(data$focus) > 0L) data$focus
  )
}

assays_of <- function(data) {
  if (length(data$response) > 1L) data$response[-1L]
}

# The responses as the user gave them: numbers, lab_values() or classes.
given_responses <- function(fit) {
  if (is.null(fit$assays)) fit$observed else response_values(training_responses(fit)$response)
}

# Adds the training `data`, of which the fit has left out any `faults`. New curves are judged for
# novelty under these `pretreatments`.
finish_fit <- function(fit, data, pretreatments, faults = NULL) {
  fit <- with_training(replace(fit, "pretreatments", list(pretreatments)), keep_training(data))
  if (!is.null(faults)) {
    fit <- with_faults(fit, data, faults)
  }
  if ("custom" %in% step_kinds(pretreatment_steps(fit))) {
    fit <- with_custom_steps_frozen(fit)
  }
  with_learned_completion_error(fit)
}

# Gives a fit to the sound rows of `data` its `whole`: the fields that differ when the faulty ones
# are counted too, each of them predicted as a new row would be.
with_faults <- function(fit, data, faults) {
  places <- faults$place
  fit <- with_members(fit, function(own) replace(own, "left_out", list(places)))
  values <- data$response$value
  whole <- c(data[c("rows", "row_names", "nesting")], list(
    observed = as_observed(values, data$levels), assays = assays_of(data),
    # A transform was chosen without these responses, and may not allow them.
    y = suppressWarnings(transforms[[fit$transform]]$forward(values))
  ))
  whole$y[-places] <- fit$y
  # The faulty rows' forecasts are blank until the fit can make them.
  among_sound <- match(seq_along(values), seq_along(values)[-places])
  whole$forecast <- lapply(held_out_forecast(fit), take_rows, among_sound)
  fit[c("faults", "whole")] <- list(faults, whole)
  forecast <- forecast_units(fit, as_new_units(dataset_rows(data, places)), fit$options$threads)
  whole$forecast$centre[places, ] <- forecast$centre
  whole$forecast$scale[places] <- forecast$scale
  annotate(fit, "whole", whole)
}

# A user's function may treat the training curves differently later, as with a new white reference,
# so what rests on them is derived now.
with_custom_steps_frozen <- function(fit) {
  fit$model$novelty <- learn_novelty(fit, fit$options$threads)
  for (k in which(lengths(fit[["fits"]]) > 0L)) {
    if (!is.null(process_of(fit$fits[[k]]))) {
      fit$fits[[k]]$model$members[[1L]]$points <- training_points(fit$fits[[k]])
    }
  }
  fit
}

# A pretreatment that is only named has no custom step.
pretreatment_steps <- function(fit) {
  do.call(c, lapply(Filter(is.list, unname(fit$pretreatments)), `[[`, "steps"))
}

# What the methods of the paper's model read, for one that has no linear part and one semi-metric.
nonparametric_fields <- function(fit, lml) {
  none <- matrix(0, length(fit$y), 0L)
  list(
    linear = list(
      bases = list(), design = none, term = character(), coefficients = numeric(),
      spread = none[0L, ]
    ),
    evidence = list(
      semimetric = fit$semimetric$label, n_components = 0L, lml = lml, chib = NA_real_
    ),
    engine = fit$options$control$engine
  )
}

# The fit and each of its members after `change`.
with_members <- function(fit, change) {
  for (k in which(lengths(fit[["fits"]]) > 0L)) {
    fit$fits[[k]] <- change(fit$fits[[k]])
  }
  change(fit)
}

# A single model is an ensemble of itself.
used_members <- function(fit) {
  if (inherits(fit, "fplm_ensemble")) fit$fits[fit$members$weight > 0] else list(fit)
}

used_weights <- function(fit) {
  if (inherits(fit, "fplm_ensemble")) fit$members$weight[fit$members$weight > 0] else 1
}

# What kind of model a fit is, in print(), the report and an exported file.
fit_title <- function(fit) {
  if (inherits(fit, "fplm_classifier")) {
    "Classifier of curves"
  } else if (inherits(fit, "fplm_ensemble")) {
    ensemble_title(fit)
  } else if (inherits(fit, "fplm_patterns")) {
    "Ridge regression on patterns that move along the grid"
  } else if (inherits(fit, "fplm_learned")) {
    "Gaussian process with a learned semi-metric"
  } else if (fit$options$smoother == "none") {
    "Functional principal component regression"
  } else if (ncol(fit$linear$design) == 0L) {
    "Bayesian functional nonparametric regression"
  } else {
    "Bayesian functional partial linear model"
  }
}

# Names the kinds of member that have weight.
ensemble_title <- function(fit) {
  kinds <- vapply(used_members(fit), member_noun, "")
  counts <- table(factor(kinds, unique(kinds)))
  nouns <- names(counts)
  plurals <- paste0(nouns, ifelse(endsWith(nouns, "s"), "es", "s"))
  listed <- toString(ifelse(counts == 1L, paste("one", nouns), plurals))
  paste("Ensemble of", sub(",([^,]*)$", " and\\1", listed))
}

member_noun <- function(member) {
  if (inherits(member, "fplm_patterns")) {
    "ridge regression"
  } else if (inherits(member, "fplm_learned")) {
    "Gaussian process"
  } else if (ncol(member$linear$design) > 0L) {
    "partial linear model"
  } else if (member$options$smoother == "gp") {
    "Gaussian process"
  } else {
    "kernel regression"
  }
}

heaviest_member <- function(fit) {
  used_members(fit)[[which.max(used_weights(fit))]]
}

# Returns the fit in the present format.
check_any_fit <- function(fit, arg = deparse(substitute(fit)),
                          class = c("fplm_bayes", "fplm_ensemble", "fplm_learned")) {
  if (is_multi(fit)) {
    abort_several(fit, arg)
  }
  if (is_identity(fit) && !"fplm_identity" %in% class) {
    abort(
      c("unsupported", "argument"), "`", arg, "` is an identity model, which predicts no ",
      "response. It works with predict(), plot(), fplm_validate(), fplm_report() and fplm_export()."
    )
  }
  check_class(fit, class, class[1L], arg)
  if (!is_number(fit$format_version)) {
    abort("malformed", "`", arg, "` has no format version. Was the fitted object altered?")
  }
  if (fit$format_version > format_version) {
    abort(
      "format", "`", arg, "` was saved by a newer version of fplmbayes, in format ",
      fit$format_version, ". This version reads up to format ", format_version,
      ": update the package to use it."
    )
  }
  if (fit$format_version < format_version) derived(fit, "upgraded", upgrade_fit) else fit
}

check_ensemble <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_ensemble")
}

check_fit <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_bayes")
}

check_identity <- function(fit, arg = deparse(substitute(fit))) {
  check_any_fit(fit, arg, "fplm_identity")
}

is_identity <- function(fit) {
  inherits(fit, "fplm_identity")
}

# Each training unit's row in the user's data, with its name if that says more: "12 (sample_b)".
unit_labels <- function(fit) {
  row_labels(fit$rows, fit$row_names)
}

# Each training unit's name, or else its row in the user's data.
unit_ids <- function(fit) {
  if (is.null(fit$row_names)) fit$rows else fit$row_names
}

# Every sample that the fit was given and has not learned from. Earlier versions kept no reasons.
excluded_samples <- function(fit) {
  omitted <- exclusions(names(fit$na.action) %||% fit$na.action, "values are missing")
  faulty <- unit_ids(with_faulty_rows(fit))[fit$faults$place]
  rbind(
    fit$blueprint$excluded %||% omitted,
    exclusions(faulty, paste("a likely faulty scan:", fit$faults$fault))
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
  batches <- batch_finding(fit)
  if (!is.null(batches)) {
    inform("batches", batches)
  }
  few <- few_samples_finding(fit)
  if (!is.null(few)) {
    inform("few_samples", few)
  }
  if (length(unique(fit$y)) == 2L) {
    inform(
      "two_values", "The response has only two values. If they are classes, ",
      "`fplm_ensemble(x, factor(y))` gives their probabilities."
    )
  }
}

batch_finding <- function(fit, noteworthy = 1.5) {
  if (isTRUE(fit$run_error_ratio > noteworthy)) {
    paste0(
      "The errors are ", format_number(fit$run_error_ratio, 2L), " times as large when runs of ",
      "neighbouring rows are left out. If the rows come in batches, such as days or sites, give ",
      "those as `groups`: the reported error and the intervals are too small for a new batch."
    )
  }
}

few_samples_finding <- function(fit, enough = 20L) {
  count <- max(fit$nesting$sample)
  if (count < enough) {
    paste0(
      "With only ", count_of(count, "sample"), ", the reported error is rough, and intervals may ",
      "cover far less often than their level says. Check them on new samples."
    )
  }
}

# What the user calls the response: the left of the formula, or what the call gave as `y`.
response_name <- function(fit, otherwise = NULL) {
  formula <- fit$blueprint$formula
  given <- if (is.null(formula)) argument_name(fit$call[["y"]]) else deparse1(formula[[2L]])
  c(fit$response_name, fit$transfer$response, given, otherwise, "response")[1L]
}

# Members that are Gaussian processes --------------------------------------------------------------

# The description of a member that is one, or NULL.
process_of <- function(fit) {
  if (sole_member(fit)$kind == "process") sole_member(fit)
}

# Heaviest first.
process_members <- function(fit) {
  members <- used_members(fit)[order(-used_weights(fit))]
  Filter(function(member) !is.null(process_of(member)), members)
}

weight_of <- function(fit, class) {
  sum(used_weights(fit)[vapply(used_members(fit), inherits, NA, class)])
}

# The points that a member makes of the rows of `data`, a column for each.
locate_rows <- function(member, data, threads) {
  source <- process_of(member)$source
  check_memory(24 * count_rows(data) * length(source$scaling$centres), "The features of the curves")
  data <- with_derived(data, recipes_of(source$features$blocks), threads)
  call_core("locate_rows", source = source, data = data, threads = threads)
}

training_points <- function(member, rows = seq_along(member$y), threads = 1L) {
  process_of(member)$points[, rows, drop = FALSE] %||%
    locate_rows(member, dataset_rows(training_data(member, "to use it"), rows), threads)
}

# The responses whose noise every member inflates many times over, worst first, and any other that
# is set aside as a mistake.
downweighted_rows <- function(fit, noteworthy = 10) {
  inflation <- function(member) process_of(member)$models[[1L]]$inflation %||% 1
  least <- do.call(pmin, lapply(used_members(fit), inflation))
  union(utils::head(order(-least), sum(least > noteworthy)), fit$set_aside)
}

# The training data --------------------------------------------------------------------------------

# A fit keeps its training data, as lm() keeps its frame. They stand behind a handle, so that an
# ensemble's members and the fits to several responses share one copy, in a saved file too.

kept_fields <- c("blocks", "covariates", "known", "points")

keep_training <- function(data) {
  new_handle(data[kept_fields])
}

# The fit and each of its members get an empty cache too.
with_training <- function(fit, training) {
  with_members(fit, function(own) {
    own[c("training", "cache")] <- list(training, ask_core("new_cache"))
    own
  })
}

# The dataset that the model was fitted to, so without any faulty rows. `purpose` says what it is
# wanted for. Callers that refused such fits before give the `kind` of error that they gave.
training_data <- function(fit, purpose, kind = NULL) {
  if (is.null(fit$training)) {
    abort(
      c("format", kind), "The fit was saved by an earlier version of fplmbayes, which did not ",
      "keep the training curves. Refit the model ", purpose, "."
    )
  }
  kept <- as.list(behind(fit$training))
  data <- new_dataset(
    kept$blocks, kept$covariates, fit$blueprint,
    known = kept$known, points = kept$points
  )
  if (!is.null(fit$left_out)) {
    data <- dataset_rows(data, -fit$left_out)
  }
  own <- c("response", "levels", "nesting", "rows", "row_names", "na.action")
  replace(data, own, training_responses(fit)[own])
}

# The same with no columns in its curves and covariates, which every fit can give.
training_responses <- function(fit) {
  none <- matrix(0, length(fit$y), 0L)
  new_dataset(
    lapply(fit$blueprint$layouts, function(layout) list(data = none)), none, fit$blueprint,
    c(list(value = as.double(fit$observed)), fit$assays), fit$levels, list(), fit$nesting, fit$rows,
    fit$row_names, fit$na.action
  )
}

#' The data that a model was fitted to
#'
#' @param formula A fit from [fplm_bayes()], [fpcr()] or [fplm_ensemble()].
#' @param ... Ignored.
#' @return A data frame with a row for each sample that was used: the response, a matrix column for
#'   each set of curves, and the columns of the covariates, with factors as indicators. The curves
#'   are as given, on the ascending grid and with any gaps filled.
#' @examples
#' fit <- fplm_bayes(tecator$absorp.fdata, tecator$y$Fat, semimetric = "deriv2")
#' dim(model.frame(fit)$x)
#' @importFrom stats model.frame
#' @export
model.frame.fplm_bayes <- function(formula, ...) {
  fit <- with_faulty_rows(check_any_fit(formula, "formula"))
  data <- training_data(fit, "to get its model frame", "unsupported")
  curves <- lapply(data$blocks, function(block) `colnames<-`(block$data, block$argvals))
  columns <- c(
    stats::setNames(list(given_responses(fit)), response_name(fit)), curves,
    as.data.frame(data$covariates)
  )
  structure(
    stats::setNames(columns, make.unique(names(columns))),
    class = "data.frame", row.names = as_row_names(fit$row_names) %||% make.unique(paste(fit$rows))
  )
}

#' @export
model.frame.fplm_ensemble <- model.frame.fplm_bayes

# Refuses by name. The default method would return the field `model`.
#' @export
model.frame.fplm_identity <- model.frame.fplm_bayes

#' @export
model.frame.fplm_multi <- model.frame.fplm_bayes

# The cache ----------------------------------------------------------------------------------------

# What is derived from a fit on first use, and kept for as long as the fit lives in this R process.

# The environment of what has been derived from exactly this fit. Copies share a handle, so an
# altered one starts afresh.
cache_of <- function(fit) {
  if (is.null(fit$cache)) {
    return(new.env())
  }
  holder <- behind(fit$cache)
  cache <- ask_core("cache_environment", holder = holder, reference = holder$reference)
  if (!identical(cache$fit, fit, extptr.as.ref = TRUE)) {
    clear_cache(cache)
  }
  cache$fit <- fit
  cache
}

# Sets a field that no prediction of new rows depends on, so the cache still holds.
annotate <- function(fit, field, value) {
  cache <- cache_of(fit)
  fit[[field]] <- value
  cache$fit <- fit
  fit
}

# R's collector does not feel the size of a predictor, and might leave it for long.
clear_cache <- function(cache) {
  if (!is.null(cache$predictor)) {
    ask_core("empty_slot", slot = cache$predictor$slot)
  }
  rm(list = names(cache), envir = cache)
}

# The part of this `name`: as `derive(fit, ...)` once made it.
derived <- function(fit, name, derive, ...) {
  cache <- cache_of(fit)
  cache[[name]] <- cache[[name]] %||% derive(fit, ...)
}

# The value of `use(predictor)`. The predictor is kept if all its factors fitted in memory, and
# while all those kept take less than the memory that is left. The least recently used go first.
with_predictor <- function(fit, threads, use) {
  cache <- cache_of(fit)
  predictor <- cache$predictor
  lease <- if (!is.null(predictor)) ask_core("lease_slot", slot = predictor$slot)
  if (is.null(lease)) {
    predictor <- build_predictor(fit, threads)
    lease <- ask_core("lease_slot", slot = predictor$slot)
    if (predictor$is_whole && !is.null(fit$cache)) {
      cache$predictor <- predictor
      trim_cache(min(memory_room()))
    } else {
      ask_core("empty_slot", slot = predictor$slot)
    }
  }
  on.exit(ask_core("empty_slot", slot = lease))
  use(list(slot = lease, recipes = predictor$recipes))
}
