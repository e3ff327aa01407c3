# The one place that knows how earlier versions laid out their results.

# A change that old fits do not follow needs a new number, and a step in upgrade_fit().
format_version <- 4L

upgrade_fit <- function(fit) {
  if (fit$format_version == 1L) {
    fit <- with_members(fit, from_format_1)
  }
  if (fit$format_version == 2L) {
    for (k in which(lengths(fit[["fits"]]) > 0L & inherits(fit, "fplm_classifier"))) {
      class(fit$fits[[k]]) <- c("fplm_classifier", "fplm_learned")
      fit$fits[[k]]$levels <- fit$levels
    }
    fit <- with_members(fit, from_format_2)
  }
  # Only learned members told samples from batches.
  related <- Find(length, lapply(c(list(fit), fit[["fits"]]), `[[`, "related"))
  kept <- if (!is.null(fit$training)) as.list(behind(fit$training))
  axes <- lapply(kept$sets %||% fit$precomputed$sample$sets, `[[`, "names")
  fit <- with_members(fit, function(own) from_format_3(own, related, axes))
  if (is.null(kept)) {
    return(fit)
  }
  known <- list(
    sample = kept$related$samples, batch = kept$related$batches, cluster = kept$related$groups,
    holdout = kept$groups
  )
  data <- new_dataset(kept$sets, kept$covariates, fit$blueprint, known = known)
  with_training(fit, keep_training(data))
}

from_format_1 <- function(fit) {
  control <- fit$options$control
  fit[c("transform", "observed", "n_folds", "format_version")] <- list("none", fit$y, 0L, 2L)
  fit$package_version <- "0.1.0"
  fit$options$transform <- "none"
  fit$options$control[c("replicates", "refit")] <- list(FALSE, "auto")
  fit$leverage <- if (control$leverage) "rows" else "ignored"
  fit$errors[c("white_share", "far_inflation")] <- list(0, 1)
  # Only twins shared a vote in conformal intervals.
  fit$errors$votes <- as.double(!fit$groups$only_twins | !duplicated(fit$groups$labels))
  scaled <- fit$error_fit %||% fit
  if ("h_scale" %in% names(scaled$parameters$estimate)) {
    bandwidth <- scaled$parameters$estimate[["h_scale"]]
    fit$errors$scale_model <- list(residuals = scaled$residuals, bandwidth = bandwidth)
  }
  # A formula's helper functions looked for each other, and for its constants, where it was used.
  inputs <- fit$blueprint$inputs
  if (length(inputs$helpers) > 0L) {
    env <- list2env(inputs$constants, parent = environment(fit$blueprint$formula))
    helpers <- lapply(inputs$helpers, `environment<-`, env)
    fit$blueprint$inputs$constants <- as.list(list2env(helpers, env), all.names = TRUE)
  }
  fit
}

# Format 2 kept no training curves, so what is now derived from them is taken as `precomputed`.
from_format_2 <- function(fit) {
  layouts <- fit$blueprint$layouts
  fit[c("format_version", "package_version")] <- list(3L, fit$package_version %||% "0.2.0")
  fit["levels"] <- list(fit[["levels"]])
  fit$errors$votes <- fit$errors$votes %||% old_votes(fit$groups)
  fit$model_names <- fit$members$smoother
  fit$preprocess <- with_filter_limits(fit$preprocess, layouts)
  if (!is.null(fit$error_fit$preprocess)) {
    fit$error_fit$preprocess <- with_filter_limits(fit$error_fit$preprocess, layouts)
  }
  for (k in seq_along(fit$novelty$views)) {
    view <- fit$novelty$views[[k]]
    trained <- stats::setNames(list(view$preprocess), view$set)
    fit$novelty$views[[k]]$preprocess <- with_filter_limits(trained, layouts)[[1L]]
  }
  if (!is.null(fit$coordinates)) {
    fit$semimetric <- semimetric_learned(fit$semimetric$resolution, fit$semimetric$separate_scatter)
    fit$features <- c(list(state = numeric()), fit$coordinates[c("centres", "factors")])
    fit$related <- fit$processes[[1L]]$responses[c("samples", "batches")]
    fit$lml <- fit$evidence$lml
    # A classifier had a process for each class.
    for (k in seq_along(fit$processes)) {
      fit$processes[[k]]$responses <- NULL
      fit$processes[[k]]$order <- seq_along(fit$y)
    }
    # With no line to take over, forecasts were drawn back to the range of the responses sooner.
    fit$tolerated_sd <- 0.1
  }
  parts <- intersect(c("novelty", "sample", "coordinates"), names(fit))
  fit$precomputed <- unclass(fit)[parts]
  fit[parts] <- NULL
  fit
}

# Filters listed their `stretches`, or in format 1 took the grid as one.
with_filter_limits <- function(preprocess, layouts) {
  for (set in names(preprocess)) {
    steps <- preprocess[[set]]$steps
    for (k in which(step_kinds(steps) %in% c("smooth", "derivative"))) {
      stretches <- steps[[k]]$stretches %||% list(seq_along(layouts[[set]]$argvals))
      preprocess[[set]]$steps[[k]][c("starts", "ends")] <- stretch_limits(stretches)
    }
  }
  preprocess
}

# Format 3 had no `model`: what was learned lay among the fit's other fields.
from_format_3 <- function(fit, related, axes) {
  members <- if (!inherits(fit, "fplm_ensemble")) list(old_member(fit))
  scale_model <- fit$errors$scale_model
  if (!is.null(scale_model)) {
    space <- c(fit$error_fit %||% unclass(fit), fit["blueprint"])
    scale_model$locator <- locator(space$semimetric, space)
  }
  # The members of a classifier in format 2 had no calibration, and never predicted alone.
  fit$model <- if (!is.null(fit$levels) && is.null(fit$calibration)) {
    list(members = members)
  } else {
    new_model(
      as.list(members), if (is.null(fit$levels)) quantity_head(fit) else old_class_head(fit),
      old_errors(fit$errors),
      extrapolation = old_line(fit), error_scale = scale_model, novelty = old_novelty(fit)
    )
  }
  if (inherits(fit, "fplm_learned") && is.null(fit$levels)) {
    own <- nonparametric_fields(fit, fit$lml)
    fit[names(own)] <- own
  }
  fit[c("format_version", "axes", "importance_sample")] <- list(4L, axes, fit$precomputed$sample)
  fit$nesting <- old_nesting(fit$groups, related)
  if (!is.null(fit$whole)) {
    fit$whole$nesting <- old_nesting(fit$whole$groups, NULL)
  }
  fit[c(
    "errors", "groups", "related", "folds", "features", "processes", "ridge", "variance",
    "held_out", "typical_variance", "tolerated_sd", "calibration", "predictor", "straight_line",
    "precomputed"
  )] <- NULL
  fit
}

old_nesting <- function(groups, related) {
  labels <- groups$labels
  list(
    sample = group_codes(related$samples) %||% labels,
    batch = group_codes(related$batches) %||% seq_along(labels),
    cluster = groups$voters %||% labels, holdout = labels, only_twins = groups$only_twins,
    window = groups$window %||% 0L
  )
}

# The conformal weights, within each of the `strata`.
old_votes <- function(groups, strata = 0) {
  labels <- group_codes(paste(groups$voters %||% groups$labels, strata))
  if (groups$only_twins) as.double(!duplicated(labels)) else 1 / tabulate(labels)[labels]
}

old_errors <- function(errors) {
  fields <- stats::setNames(nm = c("innovations", "widths", "scales", "ar"))
  vectors <- lapply(fields, function(name) as.double(errors[[name]]))
  c(vectors, list(
    conformal_weights = errors$votes,
    effective_size = as.double(errors$n_units %||% length(errors$innovations)),
    white_share = errors$white_share %||% 0, far_inflation = errors$far_inflation %||% 1
  ))
}

old_class_head <- function(fit) {
  codes <- as.integer(fit$y)
  softmax <- c(
    fit[c("calibration", "typical_variance")],
    list(present = sort(unique(codes)), levels = length(fit$levels))
  )
  weights <- old_votes(fit$groups, codes)
  list(kind = "classes", softmax = softmax, codes = codes, weights_by_class = weights)
}

old_member <- function(fit) {
  if (!inherits(fit, "fplm_learned")) {
    return(partial_linear_member(fit, fit$predictor))
  }
  source <- old_source(fit, fit$semimetric$features, fit$blueprint)
  shrinkage <- if (is.null(fit$levels)) {
    own <- list(range = range(fit$y), response_variance = stats::var(fit$y))
    c(own, fit[c("typical_variance", "tolerated_sd", "transform")])
  }
  if (inherits(fit, "fplm_patterns")) {
    regression <- list(source = source, ridge = fit$ridge)
    return(list(
      kind = "ridge", regression = regression, variance = fit$variance, shrinkage = shrinkage
    ))
  }
  smoothness <- if (fit$semimetric$resolution == "coarse") "gaussian" else "matern"
  models <- lapply(fit$processes, function(process) {
    hyperparameters <- lapply(process$kernels, function(kernel) {
      list(
        covariance = c(kernel[c("weights", "linear")], smoothness = smoothness),
        noise = list(error = kernel$noise, batch = kernel$batch)
      )
    })
    list(
      hyperparameters = hyperparameters, inflation = process$noise_factors,
      size = process[c("cell", "landmarks")], order = process$order
    )
  })
  points <- fit$precomputed$coordinates$points
  list(kind = "process", source = source, models = models, shrinkage = shrinkage, points = points)
}

old_source <- function(owner, name, blueprint) {
  list(
    features = feature_plan(name, owner$preprocess, blueprint), state = owner$features$state,
    scaling = owner$features[c("centres", "factors")]
  )
}

old_line <- function(fit) {
  line <- fit$straight_line
  if (is.null(line)) {
    return(NULL)
  }
  saved <- line$handover
  source <- old_source(line, line$features$name, fit$blueprint)
  list(
    lines = list(list(source = source, ridge = line$ridge)),
    blending = c(saved, list(below = saved$ends[[1L]], above = saved$ends[[2L]], error = saved)),
    range = range(fit$y), mean = mean(fit$y), sum_of_squares = sum((fit$y - mean(fit$y))^2)
  )
}

old_novelty <- function(fit) {
  saved <- fit$precomputed$novelty
  if (is.null(saved)) {
    return(NULL)
  }
  models <- lapply(saved$views, function(own) {
    view <- curve_view(own$set, own$preprocess, fit$blueprint)
    measures <- list(subspace = own$model, bends = own$model$bends)
    list(view = view, model = c(own$model, list(measures = measures)))
  })
  orientations <- lapply(names(saved$orientations), function(block) {
    view <- curve_view(block, NULL, fit$blueprint)
    list(view = view, orientation = list(slopes = saved$orientations[[block]]))
  })
  # Faulty rows were left without scores.
  scores <- matrix(NA_real_, nrow(saved$scores) + length(fit$left_out), 2L)
  scores[setdiff(seq_len(nrow(scores)), fit$left_out), ] <- saved$scores
  list(models = models, orientations = orientations, tail = saved$tail, training_scores = scores)
}

# A cross-validation of version 0.1.0 kept its level only with the predictions.
upgrade_report <- function(report) {
  report$level <- report$level %||% attr(report$predictions, "level")
  report$response <- report$response %||% "response"
  # Why a plot cannot be drawn, by its name.
  report$unavailable <- if (is.null(report$predictions[["pit"]])) {
    c(qq = "This result is from an earlier version. Run fplm_cv() again for this plot.")
  }
  report
}
