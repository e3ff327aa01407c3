# A learned member, as a kind of model: see model_methods(). It keeps how its `features` are scaled
# and its `processes`' kernels. The points that those work on are derived from the training curves.

learned_kind <- function() {
  list(
    title = function(fit) "Gaussian process with a learned semi-metric",
    describe = function(fit, digits) {
      c(
        Preprocessing = describe_preprocess(fit), `Semi-metric` = fit$semimetric$description,
        Errors = describe_errors(fit$options), describe_accuracy(fit, digits)
      )
    },
    findings = function(fit) c(outlier_finding(fit), size_finding(fit), no_skill_finding(fit)),
    choice = bayes_choice, member = learned_part,
    positions = function(fit) {
      points <- training_points(fit, seq_len(min(length(fit$y), 1000L)))$points
      t(points * sqrt(fit$processes[[1L]]$kernels[[1L]]$weights))
    },
    # The learned semi-metric has seen the responses, so principal components stand in for it.
    scale_semimetric = function(fit) semimetric_pca()
  )
}

# Beside what the core needs, the `bytes` that the member's factors take.
learned_part <- function(fit, views, threads) {
  head <- head_for(fit$levels)
  targets <- head$targets(fit$y)
  n <- length(fit$y)
  width <- length(fit$features$centres)
  field <- function(name) vapply(fit$processes, `[[`, 0L, name)
  sides <- pmin(field("cell"), n) + field("landmarks") + ncol(targets) + 1
  n_kernels <- lengths(lapply(fit$processes, `[[`, "kernels"))
  # Several cells are factorised at once, each with its moments.
  working <- max(sides^2 * ifelse(field("landmarks") > 0L, 6, 1))
  check_memory(8 * (sum(n_kernels) * n * width + working), "The Gaussian process")
  c(source_part(fit, views), list(
    kind = "learned",
    points = training_points(fit, threads = threads)$points,
    processes = lapply(fit$processes, function(process) {
      values <- targets[, process$columns, drop = FALSE]
      c(process, list(responses = c(list(values = values), fit$related)))
    }),
    restraint = head$restraint(fit), bytes = 8 * sum(n_kernels * n * (width + sides))
  ))
}

# How the core gets the `features` of a member, or of the line, from the `views`.
source_part <- function(owner, views) {
  list(
    sets = unlist(Map(views$curves, names(owner$preprocess), owner$preprocess)),
    covariates = views$covariates(), features = owner$features
  )
}

# What the core needs to know to make the features that a learned semi-metric names.
new_features <- function(semimetric, preprocess, blueprint) {
  last_grid <- function(trained, layout) Reduce(grid_after, trained$steps, layout$argvals)
  list(
    name = semimetric$features, state = numeric(),
    grids = Map(last_grid, preprocess, blueprint$layouts[names(preprocess)]),
    n_covariates = length(blueprint$coding$kept)
  )
}

call_features <- function(routine, features, preprocess, data, threads) {
  sets <- curve_sets(preprocess_units(data, preprocess, data$blueprint, threads))
  # They are held twice in the core, and once in R.
  width <- ask_core("count_features", features = features)
  check_memory(24 * length(data$y) * as.double(width), "The features of the curves")
  call_core(
    routine,
    features = features, sets = lapply(sets[names(preprocess)], `[[`, "data"),
    covariates = data$covariates, threads = threads
  )
}

# The `points` of these training `rows`, a column for each, and the `layout` of their coordinates.
training_points <- function(fit, rows = TRUE, threads = 1L) {
  given <- fit$precomputed$coordinates
  if (!is.null(given)) {
    return(list(points = given$points[, rows, drop = FALSE], layout = given$layout))
  }
  data <- training_data(fit, "to use it")
  data <- if (isTRUE(rows)) data else subset_training(data, rows)
  call_features("locate_samples", fit$features, fit$preprocess, data, threads)
}

learned_members <- function(fit) {
  members <- used_members(fit)[order(-used_weights(fit))]
  Filter(function(member) !is.null(member$processes), members)
}

# How many times an ordinary response's noise variance a model grants each training unit.
noise_factors <- function(fit) {
  if (is.null(fit$processes)) rep(1, length(fit$y)) else fit$processes[[1L]]$noise_factors
}

least_noise_factors <- function(fits) {
  do.call(pmin, lapply(fits, noise_factors))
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
