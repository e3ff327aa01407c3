# New samples that lack something: a block of curves, or some of a curve's points.

# The units of prepare_new(), of which this fit can use incomplete ones too.
new_units <- function(fit, newdata, z = NULL, covariates = NULL) {
  prepare_new(fit$blueprint, newdata, z, covariates, leeway_of(fit))
}

# A fit that has its training curves can give the `completion` of a block. One with fallbacks can
# also give a `placeholder` for a block that a sample lacks.
leeway_of <- function(fit) {
  typical <- function(block) colMeans(behind(fit$training)$blocks[[block]]$data)
  can_complete <- !is.null(fit$training) && !has_user_matrix(fit$options$semimetrics)
  list(
    completion = if (can_complete) function(block) completion_of(fit, block),
    placeholder = if (!is.null(fit$fallbacks)) typical
  )
}

completion_of <- function(fit, block, most = 500L) {
  learned <- fit$blueprint$layouts[[block]]$completion
  learned %||% derived(fit, paste("completion of", block), function(fit) {
    data <- training_data(fit, "to complete curves")
    rows <- order_by_response(data)
    # A curve's twin or replicate would hide how far off its completion is.
    if (max(data$nesting$sample) > 2L) {
      rows <- rows[!duplicated(data$nesting$sample[rows])]
    }
    rows <- rows[spread_over(length(rows), most)]
    completion_of_whole(curve_rows(data$blocks[[block]], rows), fit$options$threads)
  })
}

is_incomplete <- function(data) {
  length(data$points) > 0L || !is.null(data$lacking)
}

# The forecast of a dataset, with the `scale` that each row's gaps deserve.
forecast_incomplete <- function(fit, data, threads, check_novelty) {
  by_available_blocks(fit, data, function(part, data) {
    data <- with_points_completed(data, function(block) completion_of(fit, block), threads)
    forecast <- forecast_as_whole(part, data, threads, check_novelty)
    forecast <- with_completion_error(forecast, part, data, fit, threads)
    forecast$fallback[] <- part$fallback_place %||% 0L
    forecast$scale <- forecast$scale * scale_of_fallback(part$model, fit)
    forecast
  })
}

# A forecast's scales are all relative to the errors of the `fit`. These are those of a `model`.
scale_of_fallback <- function(model, fit) {
  if (is.null(fit$levels)) unit_error(model) / unit_error(fit$model) else 1
}

# The standard deviation of normal errors that are as often large as those at a scale of 1.
unit_error <- function(model) {
  size <- stats::quantile(abs(model$errors$innovations), 0.9, names = FALSE)
  max(size / stats::qnorm(0.95), .Machine$double.eps * model$head$response_sd)
}

# The `found` summaries, with those of rows that a fallback forecast from its own errors.
with_fallback_summaries <- function(found, fit, forecast, summaries) {
  for (k in setdiff(forecast$fallback, c(0L, NA))) {
    model <- fit$fallbacks[[k]]$fitted$model
    own <- list(centre = forecast$centre, scale = forecast$scale / scale_of_fallback(model, fit))
    rows <- which(forecast$fallback == k)
    own <- summarise(list(model = model), own, summaries)
    found <- Map(function(all, own) `[<-`(all, rows, , own[rows, ]), found, own)
  }
  found
}

# Blocks -------------------------------------------------------------------------------------------

# The list of columns that `work(fit, data)` gives. Rows that lack blocks go to it with the fit's
# best fallback for the others.
by_available_blocks <- function(fit, data, work) {
  if (is.null(data$lacking)) {
    return(work(fit, data))
  }
  patterns <- do.call(paste, as.data.frame(data$lacking))
  groups <- unname(split(seq_along(patterns), patterns))
  parts <- lapply(groups, function(rows) {
    part <- fit_for_blocks(fit, names(data$blocks)[!data$lacking[rows[1L], ]])
    work(part, dataset_blocks(dataset_rows(data, rows), names(part$blueprint$layouts)))
  })
  stack <- function(...) {
    take_rows(if (is.matrix(..1)) rbind(...) else c(...), order(unlist(groups)))
  }
  do.call(Map, c(stack, parts))
}

# An ensemble of its own, of the members that need no block but those `available`.
fit_for_blocks <- function(fit, available) {
  if (length(available) == length(fit$blueprint$layouts)) {
    return(fit)
  }
  usable <- which(vapply(fit$fallbacks, function(own) all(own$blocks %in% available), NA))
  if (length(usable) == 0L) {
    abort("missing", "The model has no member for ", toString(backtick(available)), " alone.")
  }
  errors <- vapply(fit$fallbacks[usable], function(own) mean(own$fitted$residuals^2), 0)
  sizes <- lengths(lapply(fit$fallbacks[usable], `[[`, "blocks"))
  place <- usable[order(-sizes, errors)[1L]]
  derived(fit, paste("fallback", place), as_fallback, place)
}

as_fallback <- function(fit, place) {
  fallback <- fit$fallbacks[[place]]
  fit <- with_held_out_results(fit, fallback$fitted)
  fit$members$weight <- fallback$weights
  fit[c("fallbacks", "completion_error")] <- NULL
  on_blocks(replace(fit, "fallback_place", place), fallback$blocks)
}

# The fit as if its training data had only these `blocks`.
on_blocks <- function(fit, blocks) {
  kept <- dataset_blocks(c(as.list(behind(fit$training)), fit["blueprint"]), blocks)
  fit$blueprint <- kept$blueprint
  fit$model["novelty"] <- list(NULL)
  with_training(fit, keep_training(kept))
}

# Points -------------------------------------------------------------------------------------------

# A model of whole curves knows nothing of the error of a completion, so that is added to its own.
# The errors of a model of irregular curves hold the average one, which is shared out afresh.
# `owner` is the fit whose completions are used.
with_completion_error <- function(forecast, fit, data, owner, threads) {
  spread_by <- function(block) {
    spread_of_draws(fit, data, block, completion_of(owner, block), forecast$centre, threads)
  }
  learned <- intersect(names(data$points), irregular_blocks(fit$blueprint))
  known <- fit$completion_error
  if (!is.null(known)) {
    variance <- Reduce(`+`, lapply(learned, function(block) spread_by(block)$variance), 0)
    forecast$scale <- sqrt(known$kept * forecast$scale^2 + known$rate * variance)
  }
  spreads <- lapply(stats::setNames(nm = setdiff(names(data$points), learned)), spread_by)
  for (block in names(spreads)) {
    is_partial <- data$points[[block]]$counts %in% seq_len(ncol(data$blocks[[block]]) - 1L)
    forecast$has_gaps <- forecast$has_gaps | is_partial
    if (is.null(fit$levels)) {
      # A completed curve looks more ordinary than the true one would.
      scale <- pmax(forecast$scale, is_partial * stats::median(training_scales(fit)))
      forecast$scale <- sqrt(scale^2 + spreads[[block]]$variance / unit_error(fit$model)^2)
    }
  }
  if (!is.null(fit$levels) && length(spreads) > 0L) {
    forecast$centre <- Reduce(`+`, lapply(spreads, `[[`, "mean")) / length(spreads)
  }
  forecast
}

# The `mean` of each row's predictions from the draws of one `block`, and their mean square about
# its `centre`, as the `variance`. A whole curve has no draws.
spread_of_draws <- function(fit, data, block, completion, centre, threads) {
  points <- data$points[[block]]
  partial <- which(points$counts > 0L)
  spread <- list(mean = centre, variance = numeric(nrow(centre)))
  for (places in row_blocks(length(partial), max(1L, chunk_size(fit) %/% completion$draws))) {
    rows <- rep(partial[places], each = completion$draws)
    drawn <- dataset_rows(without_points(data), rows)
    drawn$blocks[[block]] <- drawn_curves(points[partial[places]], completion, threads)
    found <- forecast_as_whole(fit, drawn, threads)$centre
    squares <- (found[, 1L] - centre[rows, 1L])^2
    spread$mean[partial[places], ] <- rowsum(found, rows) / completion$draws
    spread$variance[partial[places]] <- rowsum(squares, rows) / completion$draws
  }
  spread
}

# Gives a fit of a number to irregular curves its `completion_error`: the share of the squared scale
# that is `kept`, and the `rate` at which the draws' variance adds to it. Its held-out errors get
# the scales that follow.
with_learned_completion_error <- function(fit) {
  if (length(irregular_blocks(fit$blueprint)) == 0L || !is.null(fit$levels)) {
    return(fit)
  }
  if (has_user_matrix(fit$options$semimetrics)) {
    abort("unsupported", "A matrix of distances cannot be used with irregular curves.")
  }
  threads <- fit$options$threads
  data <- training_data(fit, "to use it")
  centre <- forecast_as_whole(fit, data, threads)$centre
  variance <- Reduce(`+`, lapply(names(data$points), function(block) {
    spread_of_draws(fit, data, block, completion_of(fit, block), centre, threads)$variance
  }))
  scales <- training_scales(fit)
  found <- call_core(
    "completion_share",
    residuals = fit$residuals, scales = scales, variances = variance
  )
  fit$completion_error <- found
  factors <- sqrt(found$kept + found$rate * variance / scales^2)
  fit$model$errors$scales <- scales * factors
  fit$model$errors$innovations <- fit$model$errors$innovations / factors
  fit
}
