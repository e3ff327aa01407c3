# How good a transfer is, how sure that is, and whether it beats doing nothing.

# The whole transfer is repeated without each fold of references, as they set its offset, its gain
# and what the members learn. Returns their `forecast` and `fold`, and each fold's `choices`.
cross_validate_references <- function(fit, samples, check, most_folds = 5L) {
  training <- training_data(fit, "to transfer it")
  own <- own_rows(training, samples, fit$levels)
  fold <- reference_folds(samples, most_folds)
  outcomes <- lapply(seq_len(max(fold)), function(k) {
    others <- sample_rows(samples, which(fold != k))
    check$gain <- reference_gain(fit, others)
    data <- move_training(fit, others, check)$data
    # A reference that is a training sample takes its old scans with it.
    is_seen <- data$known$sample %in% data$known$sample[stats::na.omit(own[fold == k])]
    data <- dataset_rows(data, which(!is_seen))
    # The fit to all the references has given its messages.
    part <- suppressMessages(suppressWarnings(refit_ensemble(fit, data)))
    on.exit(clear_cache(cache_of(part)))
    units <- as_new_units(samples_dataset(sample_rows(samples, which(fold == k)), data$blueprint))
    forecast <- forecast_units(part, units, fit$options$threads, check_novelty = FALSE)
    c(forecast[c("centre", "scale")], list(choice = fit_choice(part)))
  })
  each <- function(field) lapply(outcomes, `[[`, field)
  places <- order(order(fold))
  list(
    forecast = list(
      centre = take_rows(do.call(rbind, each("centre")), places),
      scale = unlist(each("scale"))[places]
    ),
    fold = fold, choices = do.call(rbind, each("choice"))
  )
}

# Each fold spans the responses, and the order of the rows plays no part.
reference_folds <- function(samples, most) {
  means <- by_sample(cbind(samples$y, rowMeans(samples$new[[1L]])), samples$labels)
  ((order(order(means[, 1L], means[, 2L])) - 1L) %% most + 1L)[samples$labels]
}

# The references as the old fit predicts them. It has seen none of them, so they are one fold.
old_fit_trial <- function(fit, check) {
  fold <- rep(1L, length(check$forecast$scale))
  list(forecast = check$forecast[c("centre", "scale")], fold = fold, choices = fit_choice(fit))
}

# Whether the `moved` fit errs more than the old one, by more than so few samples could by chance.
is_worse <- function(fit, moved, samples, check, trial, significance = 0.05, tolerated = 1.25) {
  if (check$is_alike || is.na(check$before)) {
    return(FALSE)
  }
  if (is.null(trial)) {
    return(is.null(fit$levels) && reported_error(moved)[[1L]] > tolerated * check$before)
  }
  after <- sample_losses(moved, trial$forecast, samples$y, samples$labels)
  excess <- after - sample_losses(fit, check$forecast, samples$y, samples$labels)
  n <- length(excess)
  sqrt(n) * mean(excess) > stats::qt(1 - significance, n - 1) * stats::sd(excess)
}

# The stated error, and the intervals --------------------------------------------------------------

# Gives the `moved` fit the errors that the transfer samples show, and the `range` of its error.
with_transfer_errors <- function(moved, fit, samples, check) {
  moved <- if (!is.null(fit$levels)) {
    with_class_errors(moved, samples)
  } else if (!is.null(moved$transfer$trial)) {
    with_reference_errors(moved, fit, samples)
  } else {
    with_standard_errors(with_inherited_errors(moved, fit), fit, check)
  }
  if (is.null(samples$old) && is.null(fit$levels)) {
    forecast <- moved$transfer$trial$forecast %||% check$forecast
    moved <- with_uncertain_gain(moved, fit, reference_pairs(fit, samples, forecast))
  }
  moved$transfer$after <- reported_error(moved)[[1L]]
  moved
}

# The central 90% of what an `error` with these degrees of freedom may truly be. They count half, as
# held-out errors share their training data, and less if the `fit`'s errors have heavy tails.
error_range <- function(error, df, fit) {
  errors <- scored_errors(fit)
  kurtosis <- max(3, mean(errors^4) / mean(errors^2)^2, na.rm = TRUE)
  df <- max(df / (kurtosis - 1), min(df, 3))
  error * sqrt(df / stats::qchisq(c(0.95, 0.05), df))
}

# The old curves tell nothing of the new instrument's errors but that they are seldom smaller. So
# the errors are Student's, of the size that the references show.
with_reference_errors <- function(moved, fit, samples) {
  forecast <- moved$transfer$trial$forecast
  n <- moved$transfer$n
  size_of <- function(errors) sqrt(mean(by_sample(errors^2, samples$labels)))
  errors <- to_model(fit$transform, samples$y, "observed") - c(forecast$centre)
  size <- size_of(errors / forecast$scale)
  usual <- nearest_plausible(size, root_mean_square(fit$residuals / training_scales(fit)), n)
  size <- max(size, usual * stats::qnorm(0.95) / stats::qt(0.95, n))
  moved$model$errors <- student_errors(moved$model$errors, size, n)
  found <- error_against(moved, forecast, samples$y, samples$labels)
  if (fit$transform != "none") {
    # Errors then grow with the level, so a few references' own depend much on which they are. This
    # goes halfway to what they would be at the levels of the training samples.
    per_unit <- root_mean_square(scored_errors(fit)) / root_mean_square(fit$residuals)
    found <- sqrt(found * per_unit * size_of(errors))
  }
  stated <- nearest_plausible(found, reported_error(fit)[[1L]], n)
  moved$transfer$range <- error_range(found, n, fit)
  with_stated_error(moved, stated)
}

# The `usual` error if that is larger, as far as `n` samples with the error `found` allow it.
nearest_plausible <- function(found, usual, n) {
  max(found, min(usual, found * sqrt(n / stats::qchisq(0.2, n))))
}

student_errors <- function(errors, size, df, smoothing = 0.2) {
  places <- rank(errors$innovations, ties.method = "first")
  quantiles <- stats::qt((places - 0.5) / length(places), df)
  errors$innovations <- size * sqrt(1 - smoothing^2) * quantiles
  errors$widths[] <- size * smoothing
  errors
}

with_stated_error <- function(fit, error) {
  held_out <- root_mean_square(scored_errors(fit))
  fit$transfer$error_factor <- if (held_out > 0) error / held_out
  fit
}

# What an earlier transfer or update stated beyond its curves' own errors is still there.
with_inherited_errors <- function(moved, fit) {
  own <- vapply(list(fit, moved), function(each) mean(scored_errors(each)^2), 0)
  excess <- mean(reported_errors(fit)^2) - own[1L]
  if (excess <= 0) {
    return(moved)
  }
  moved$transfer$inherits_error <- TRUE
  moved <- with_wider_errors(moved, sqrt(1 + excess / own[2L]))
  with_stated_error(moved, sqrt(own[2L] + excess))
}

# Only what the transfer adds to the old error rests on the few standards (Satterthwaite's rule).
with_standard_errors <- function(moved, fit, check) {
  n <- moved$transfer$n
  df <- max(fit$model$errors$effective_size - 1, 1)
  if (check$is_alike) {
    moved$transfer$range <- error_range(reported_error(moved)[[1L]], df, fit)
    return(with_wider_errors(moved, sqrt(1 + check$uncertainty)))
  }
  if (moved$transfer$is_declined) {
    growth <- check$before / reported_error(moved)[[1L]]
    own_growth <- root_mean_square(check$forecast$scale) / root_mean_square(training_scales(fit))
    moved <- with_stated_error(with_wider_errors(moved, max(1, growth / own_growth)), check$before)
  }
  error <- reported_error(moved)[[1L]]
  added <- 1 - min(1, (reported_error(fit)[[1L]] / error)^2, na.rm = TRUE)
  # Few standards may by chance show too little of it.
  added <- added + (1 - added) / (n - 1)
  df <- 1 / (added^2 / (n - 1) + (1 - added)^2 / df)
  moved$transfer$range <- error_range(error, df, fit)
  with_wider_errors(moved, sqrt(1 + added * (ask_core("student_inflation", n = n) - 1)))
}

with_wider_errors <- function(fit, factor) {
  scaled <- c("innovations", "widths")
  fit$model$errors[scaled] <- lapply(fit$model$errors[scaled], `*`, factor)
  fit
}

# Jeffreys' 90% interval.
share_range <- function(share, n) {
  stats::qbeta(c(0.05, 0.95), n * share + 0.5, n * (1 - share) + 0.5)
}

# The references overrule the changed training curves if they err more often than those allow.
with_class_errors <- function(moved, samples) {
  n <- moved$transfer$n
  forecast <- moved$transfer$trial$forecast
  stated <- reported_error(moved)[[1L]]
  found <- stated
  if (!is.null(forecast)) {
    found <- error_against(moved, forecast, samples$y, samples$labels)
  }
  range <- share_range(found, n)
  if (found > stated && range[1L] > stated) {
    stated <- found
    moved$transfer$accuracy <- 1 - found
  }
  moved$transfer$range <- range(range, stated)
  moved
}

# The gain -----------------------------------------------------------------------------------------

# From `pairs` of measured and predicted values: the `change` of their slope from the fit's own, as
# a share of it, with its `se` and `df`. NULL if the fit has too little skill to tell.
slope_change <- function(fit, pairs) {
  part <- curve_part(fit)
  own <- line_of(part - fit$residuals, part)$slope
  if (!isTRUE(own > 0.5)) {
    return(NULL)
  }
  line <- line_of(pairs[, "predicted"], pairs[, "measured"])
  if (!is.finite(line$se)) {
    return(list(change = 0, se = Inf, df = 1))
  }
  # A few references may by chance lie closer to their line than the fit's errors allow.
  span <- stats::sd(pairs[, "measured"]) * sqrt(nrow(pairs) - 1)
  se <- max(line$se, root_mean_square(fit$residuals) / span)
  list(change = line$slope / own - 1, se = se / own, df = line$df)
}

# For each reference, the part of its response that is due to the curve, which a gain would scale.
reference_pairs <- function(fit, samples, forecast) {
  measured <- to_model(fit$transform, samples$y, "observed")
  pairs <- cbind(measured = measured, predicted = c(forecast$centre))
  by_sample(pairs - covariate_part(fit, samples$covariates), samples$labels)
}

# Those pairs as the old fit predicts them, or NULL where it cannot. The instruments' offset is
# taken off first: the fit flattens on foreign curves, which would pass for a gain.
old_fit_pairs <- function(fit, samples, blueprint = samples$blueprint) {
  if (!is.null(samples$old) || !is.null(fit$levels) || !old_fit_can_take(fit, blueprint)) {
    return(NULL)
  }
  moved <- moved_sets(fit, samples, blueprint)
  values <- Map(function(new, own) sweep(new, 2L, own$offset), samples$new[names(moved)], moved)
  units <- for_old_fit(fit, samples, values, blueprint$layouts)
  forecast <- forecast_units(fit, units, fit$options$threads, check_novelty = FALSE)
  reference_pairs(fit, samples, forecast)
}

# It is 1 unless the slope differs by about three standard errors, and is shrunk towards 1 then.
reference_gain <- function(fit, samples) {
  pairs <- old_fit_pairs(fit, samples)
  slope <- if (!is.null(pairs)) slope_change(fit, pairs)
  is_plain <- !is.null(slope) && abs(slope$change) > stats::qt(0.99, slope$df) * slope$se &&
    abs(slope$change + 1) > 0.2
  if (is_plain) 1 + slope$change * (1 - (slope$se / slope$change)^2) else 1
}

# The posterior mean square of the error in the gain, if instruments differ by about `prior_sd`.
gain_variance <- function(fit, pairs, prior_sd = 0.15) {
  slope <- slope_change(fit, pairs)
  if (is.null(slope)) {
    return(0)
  }
  shown <- prior_sd^2 / (prior_sd^2 + slope$se^2)
  (1 - shown) * prior_sd^2 + (shown * slope$change)^2
}

# The part of the training responses that is due to the curves.
curve_part <- function(fit) {
  fit$y - covariate_part(fit, training_data(fit, "to transfer it")$covariates)
}

# What these `covariates` add to the prediction of a middling training curve, on the model's scale.
covariate_part <- function(fit, covariates) {
  if (ncol(covariates) == 0L || !is.null(fit$levels)) {
    return(numeric(nrow(covariates)))
  }
  data <- dataset_rows(training_data(fit, "to transfer it"), rep(middle_row(fit), nrow(covariates)))
  data$covariates <- covariates
  c(forecast_units(fit, as_new_units(data), fit$options$threads, check_novelty = FALSE)$centre)
}

middle_row <- function(fit) {
  order(fit$y)[length(fit$y) %/% 2L]
}

# Widens the intervals away from the references, and the stated error to that over the range of the
# training samples. A prediction with covariates does not tell how far away its curve lies, so all
# such intervals are widened alike.
with_uncertain_gain <- function(moved, fit, pairs) {
  training <- curve_part(fit)
  measured <- pairs[, "measured"]
  errors <- moved$model$errors
  gain <- list(
    centre = mean(measured), spread = stats::var(measured) * (1 + 1 / length(measured)),
    variance = gain_variance(fit, pairs) / mean(errors$innovations^2 + errors$widths^2)
  )
  if (!is.finite(gain$variance)) {
    return(moved)
  }
  growth <- sqrt(1 + gain$variance * max(0, mean((training - gain$centre)^2) - gain$spread))
  if (length(fit$blueprint$coding$kept) > 0L) {
    moved <- with_wider_errors(moved, growth)
  } else {
    moved$model$head$gain <- gain
  }
  near <- reported_error(moved)[[1L]]
  if (growth > sqrt(2) && gain$spread < stats::var(training) / 4) {
    moved$transfer$error_nearby <- near
  }
  # The gain may be right, or off by twice its standard error.
  moved$transfer$range[2L] <- sqrt(moved$transfer$range[2L]^2 + 4 * (growth^2 - 1) * near^2)
  with_stated_error(moved, growth * near)
}

# What the user must know of a transfer, named by the kind of its warning.
transfer_cautions <- function(fit, samples) {
  transfer <- fit$transfer
  c(
    original = samples$unlike_training,
    no_help = if (transfer$is_declined) {
      paste(
        "The transfer did not help: it made the errors larger. The predictions stay those of the",
        "old fit, with the error that it has on the new instrument."
      )
    },
    narrow = if (!is.null(transfer$error_nearby)) {
      paste0(
        "The references span too little of the calibration's range to show the new instrument's ",
        "gain. The RMSE is about ", format_number(transfer$error_nearby, 2L), " among them (",
        describe_range(samples$y, 3L), "), and the stated error and the intervals allow for more ",
        "elsewhere. Add references from both ends of the range."
      )
    }
  )
}
