# A procedure is the name of its `model`, its `options`, and the function that will `fit` them.
cv_procedure <- function(model, prepared, ...) {
  models <- c("bayes", "ensemble")
  able <- if (any(lengths(lapply(prepared, `[[`, "levels")) > 0L)) "ensemble" else models
  chosen <- if (identical(model, models)) able[1L] else check_choice(model, models)
  if (!chosen %in% able) {
    abort("response", "The response is a class, which only `model = \"ensemble\"` can predict.")
  }
  switch(chosen,
    bayes = list(model = "fplm_bayes", options = fit_options(...), fit = fit_bayes),
    ensemble = list(model = "fplm_ensemble", options = ensemble_options(...), fit = fit_ensemble)
  )
}

own_procedure <- function(fit, threads) {
  if (inherits(fit, "fplm_learned")) {
    abort("unsupported", "`x` is a learned member of an ensemble. Give the ensemble itself.")
  }
  # Each fold draws a seed of its own.
  fit$options[c("threads", "seed")] <- list(threads, NULL)
  refit <- if (inherits(fit, "fplm_ensemble")) fit_ensemble else fit_bayes
  list(model = model_name(fit), options = fit$options, fit = refit)
}

# A procedure with the other arguments of fplm_cv(), checked.
cv_plan <- function(procedure, folds, interval, level, seed, by_class) {
  if (procedure$options$ar_order > 0L) {
    abort(
      "unsupported", "fplm_cv() cannot be used with `ar_order`, as folds would break the series. ",
      "Fit to its start, and predict the rest with `observed`."
    )
  }
  settings <- report_settings(interval, level, by_class)
  c(procedure, list(folds = folds, settings = settings, seed = check_seed(seed)))
}

# The settings that tell one procedure's predictions from another's.
settings_signature <- function(options) {
  models <- c(list(options), options$members)
  list(
    semimetrics = vapply(options$semimetrics, `[[`, "", "label"),
    preprocess = unique(vapply(models, function(own) own$preprocess$label, "")),
    options[c("smoother", "n_components", "kernel", "transform", "heteroscedastic")],
    bounds = options$bounds
  )
}
