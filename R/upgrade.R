# The one place that knows how earlier versions laid out their results.

# A change that old fits do not follow needs a new number, and a step in upgrade_fit().
format_version <- 3L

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
  fit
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
  fit$errors$votes <- fit$errors$votes %||% conformal_votes(fit$groups)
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
    features <- new_features(fit$semimetric, fit$preprocess, fit$blueprint)
    fit$features <- c(features, fit$coordinates[c("centres", "factors")])
    fit$related <- fit$processes[[1L]]$responses[c("samples", "batches")]
    fit$lml <- fit$evidence$lml
    # A classifier had a process for each class.
    for (k in seq_along(fit$processes)) {
      fit$processes[[k]]$responses <- NULL
      fit$processes[[k]][c("columns", "order")] <- list(k, seq_along(fit$y))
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
