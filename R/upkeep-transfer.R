# Moving a calibration to another instrument.

#' Move a calibration to another instrument or condition
#'
#' Refits an ensemble for a new instrument, or for samples that now come in wet or warm, from a few
#' transfer samples. There is no method to choose. The samples are *standards* if `original` has
#' their scans on the first instrument, and *references* if `observed` has their responses. They may
#' be both. Ten are usually enough, and [select_curves()] picks good ones.
#'
#' @section The method:
#' The training curves are changed to look as if the new instrument had scanned them, and the
#' ensemble is fitted to those, with its own settings.
#'
#' *Standards* give the mean difference between the instruments. Where cross-validation shows that a
#' change of gain, of the axis or of the resolution explains part of the rest, that is applied too.
#' The remaining difference of one standard is then added to each training curve, so the fit learns
#' to ignore such differences. Curves that share a standard are held out together. So the reported
#' error, the intervals and the novelty limits come from standards that were left out.
#'
#' *References* give the mean difference between their curves and those that the training data imply
#' for their responses and covariates. If the slope of their predictions then clearly differs from
#' 1, a gain is corrected too. The references then join the training data. For classes, their
#' residuals from the principal components take the place of the standards' differences.
#'
#' If the new curves are not novel and the fit predicts them as well as ever, the training curves
#' stay as they are.
#'
#' On another grid, the fit uses the new instrument's points within the old one's range. The fit
#' then holds the changed curves, which is what [model.frame()] sees.
#'
#' @section The stated error:
#' With references alone, the whole transfer is repeated without each of five folds of them, so it
#' takes about as long as ten fits. For a number, those errors set the stated error and the
#' intervals, and are what `summary()` and [fplm_cv()] show. An error below the old fit's is stated
#' only as far as so few samples support it.
#'
#' References show a gain only roughly, so intervals widen away from them, and the stated error is
#' that over the range of the training samples. With covariates, all intervals are widened alike.
#'
#' Intervals are widened by Student's t for the number of transfer samples. Replicate scans count as
#' one sample. They are recognised by their names, or by curves and responses that agree.
#'
#' @section Checks:
#' Standards are paired by name if both sets have names, and otherwise by position. It is an error
#' if the curves show the pairs to be in the wrong order. These give a warning:
#'
#' | Finding | Result |
#' |---|---|
#' | A scan's difference is six times the usual one | It is left out |
#' | A reference's response is as far from what its curve implies | It is left out |
#' | `original` is unlike the training curves, as when it is swapped with `newdata` | No change |
#' | The references span too little of the range to show a gain | Wider intervals |
#' | The transfer is clearly worse than none | The old fit's predictions are kept |
#'
#' With `fplm_control(screen = FALSE)` in the first fit, no sample is left out.
#'
#' @param fit A fit from [fplm_ensemble()], for a number, classes or
#'   [several responses][fplm_multi].
#' @param newdata At least three transfer samples as the new instrument scanned them, in any form
#'   that [predict()][predict.fplm_bayes] takes.
#' @param observed Their responses, with a named column for each if there are several. Without
#'   `original`, a fit with a formula looks for them in `newdata`.
#' @param original The same samples as the first instrument scanned them. Where only one of several
#'   blocks moves, it and `newdata` may be lists of that one, as in `list(nir = scans)`. References
#'   need every block.
#' @param z,covariates As for `predict()`. Covariates are needed only with `observed`. A fit with
#'   `z` takes references, or standards if it has a formula.
#' @param threads The number of threads.
#' @return A fit like `fit`, for the new instrument. Its field `transfer` has
#' * `before` and `after`: the RMSE on the new instrument, or the share of classes that are wrong.
#'   `before` is `NA` if the old fit cannot take the new grid;
#' * `range`: the 90% range of the error after the transfer, which few samples show only roughly;
#' * `n`: the number of transfer samples, in which replicate scans count once;
#' * `difference`: a data frame with each grid point `t`, the mean `estimate` of new less old, and
#'   the `lower` and `upper` of the transfer samples' differences.
#' @references Zeaiter, M., Roger, J. M. and Bellon-Maurel, V. (2006). Dynamic orthogonal
#'   projection. *Chemometrics and Intelligent Laboratory Systems*, 80, 227-235.
#' @seealso `vignette("another-instrument")`, [fplm_monitor()]
#' @examples
#' old <- tecator$absorp.fdata$data[1:100, ]
#' fat <- tecator$y$Fat[1:100]
#' new <- 1.1 * old + rep(0.05 * sin(1:100 / 8), each = 100)
#' fit <- fplm_ensemble(old[1:70, ], fat[1:70], semimetric = semimetric_learned("coarse"))
#' moved <- fplm_transfer(fit, new[71:80, ], original = old[71:80, ])
#' moved
#' fplm_validate(moved, new[81:100, ], fat[81:100])
#' @export
fplm_transfer <- function(fit, newdata, observed = NULL, original = NULL, z = NULL,
                          covariates = NULL, threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata)))
  threads <- check_threads(threads)
  call <- generic_call(match.call(), "fplm_transfer", parent.frame())
  move <- function(fit, observed) {
    fit <- check_transferable(fit)
    fit$options$threads <- threads
    given <- list(newdata = newdata, z = z, covariates = covariates, original = original)
    replace(transfer_fit(fit, transfer_samples(fit, given, observed)), "call", list(call))
  }
  if (!is_multi(fit)) {
    return(move(fit, observed))
  }
  fits <- with_own_observed(fit, observed, function(fit, observed, name) move(fit, observed))
  new_multi(fits, call, attr(fit, "formula"), attr(fit, "total"))
}

check_transferable <- function(fit) {
  fit <- check_any_fit(fit)
  if (!inherits(fit, "fplm_ensemble")) {
    abort("unsupported", "Only an ensemble can be transferred. Fit the model with fplm_ensemble().")
  }
  training_data(fit, "to transfer it")
  if (length(irregular_blocks(fit$blueprint)) > 0L) {
    abort("unsupported", "A fit to irregular curves cannot be transferred.")
  }
  if (fit$options$ar_order > 0L || has_user_matrix(fit$options$semimetrics)) {
    abort(
      "unsupported", "A fit with `ar_order`, or to a matrix of distances, cannot be transferred."
    )
  }
  fit
}

transfer_fit <- function(fit, samples) {
  check <- check_old_fit(fit, samples)
  moved <- move_training(fit, samples, check)
  result <- refit_ensemble(fit, moved$data)
  trial <- if (is.null(samples$old) && !check$is_alike) {
    cross_validate_references(fit, samples, check)
  }
  is_declined <- is_worse(fit, result, samples, check, trial)
  if (is_declined) {
    moved <- unmoved_training(fit, samples, moved)
    result <- suppressMessages(refit_ensemble(fit, moved$data))
    trial <- if (!is.null(trial)) old_fit_trial(fit, check)
  }
  result$transfer <- c(samples[c("kinds", "narrowed")], check[c("before", "is_alike")], list(
    n = max(samples$labels), is_declined = is_declined, difference = moved$difference,
    block = shown_block(samples), response = response_name(fit), unapplied = moved$unapplied,
    scan_keys = if (!is_declined && !check$is_alike) scan_keys(samples$new[[shown_block(samples)]]),
    references = if (!is.null(trial) && is.null(fit$levels)) moved$references,
    trial = if (!is.null(trial)) c(trial, reference_rows(fit, samples))
  ))
  result <- with_transfer_errors(result, fit, samples, check)
  cautions <- result$transfer$cautions <- transfer_cautions(result, samples)
  for (kind in names(cautions)) {
    warn(kind, cautions[[kind]])
  }
  with_history_continued(result, fit)
}

# The ensemble on other `data`, with its own settings.
refit_ensemble <- function(fit, data) {
  options <- fit$options
  options$transform <- if (is.null(fit$levels)) fit$transform else options$transform
  # The old curves have been screened, and a large deviation is no fault.
  options$control$screen <- FALSE
  result <- fit_ensemble(data, options)
  result$options$control <- fit$options$control
  # Their errors would lack that of the transfer.
  result$fallbacks <- NULL
  result$fits[result$members$weight == 0] <- list(NULL)
  result
}

# References follow the rows that the fit was given, each at its place in `newdata`. So the fits to
# several responses agree on their rows, whichever they leave out.
reference_rows <- function(fit, samples) {
  list(
    rows = fit$blueprint$n_given + samples$rows,
    row_names = samples$names %||% paste0("new", samples$rows),
    observed = as_observed(samples$y, fit$levels), sample = samples$labels
  )
}

# How the old fit fares on the new instrument ------------------------------------------------------

# Returns the old fit's `forecast` and its error `before` the transfer; whether the instrument
# `is_alike`, and if so the `uncertainty` that is left, as a share of the squared error; and the
# `gain` that references show.
check_old_fit <- function(fit, samples, significance = 0.01) {
  if (!old_fit_can_take(fit, samples$blueprint)) {
    return(list(before = NA_real_, is_alike = FALSE, gain = 1))
  }
  threads <- fit$options$threads
  labels <- samples$labels
  new <- for_old_fit(fit, samples, samples$new, samples$blueprint$layouts)
  forecast <- forecast_units(fit, new, threads)
  held_out <- response_matrix(fit, fit$y) - forecast_matrix(fit, held_out_forecast(fit))
  usual <- allowed <- max(mean(held_out^2), .Machine$double.xmin)
  if (is.null(samples$old)) {
    truth <- response_matrix(fit, to_model(fit$transform, samples$y, "observed"))
    check <- list(before = error_against(fit, forecast, samples$y, labels))
  } else {
    old <- for_old_fit(fit, samples, samples$originals, fit$blueprint$layouts)
    as_before <- forecast_units(fit, old, threads)
    truth <- forecast_matrix(fit, as_before)
    check <- list(before = error_beside(fit, forecast, as_before, labels))
    # Each of a standard's two scans may be as far off as a usual one.
    allowed <- 2 * usual
  }
  errors <- by_sample(truth - forecast_matrix(fit, forecast), labels)
  n <- nrow(errors)
  p_values <- c(
    fisher = fisher_p_value(by_sample(novelty_p_values(fit, new, threads), labels)),
    size = stats::pchisq(n * mean(errors^2) / allowed, n, lower.tail = FALSE),
    bias = ncol(errors) * apply(errors, 2L, unbiased_p_value, floor = usual / 10)
  )
  c(check, list(
    forecast = forecast, gain = reference_gain(fit, samples),
    is_alike = all(p_values > significance), uncertainty = mean(errors^2) / n / usual
  ))
}

# The mean of each sample's scans.
by_sample <- function(values, labels) {
  rowsum(values, labels) / tabulate(labels)
}

fisher_p_value <- function(p_values) {
  stats::pchisq(-2 * sum(log(p_values)), 2 * length(p_values), lower.tail = FALSE)
}

# Each sample's squared error, or the share of its scans whose class is wrong.
sample_losses <- function(fit, forecast, values, labels) {
  errors <- as.double(point_values(fit, forecast)) - values
  c(by_sample(if (is.null(fit$levels)) errors^2 else as.double(errors != 0), labels))
}

# The RMSE of a forecast, or the share of its classes that are wrong.
error_against <- function(fit, forecast, values, labels) {
  loss <- mean(sample_losses(fit, forecast, values, labels))
  if (is.null(fit$levels)) sqrt(loss) else loss
}

# The same where the truth is unknown, but an `other` forecast has the fit's usual error.
error_beside <- function(fit, forecast, other, labels) {
  changed <- error_against(fit, forecast, as.double(point_values(fit, other)), labels)
  usual <- reported_error(fit)[[1L]]
  if (is.null(fit$levels)) sqrt(usual^2 + changed^2) else max(usual, changed)
}

old_fit_can_take <- function(fit, blueprint) {
  all(unlist(Map(spans_grid, blueprint$layouts, fit$blueprint$layouts)))
}

# Whether the `new` layout reaches to within a step of both ends of the `old`.
spans_grid <- function(new, old) {
  max(abs(range(new$argvals) - range(old$argvals))) <= 1.01 * max(diff(new$argvals))
}

# These `values` of the transfer samples, on these `layouts`, as new units for the old fit.
# Standards have no covariates, so they get those of the median training sample.
for_old_fit <- function(fit, samples, values, layouts) {
  sets <- Map(function(own, from, to) {
    new_curves(values_at(new_curves(own, from$argvals), to), to$argvals)
  }, values[names(layouts)], layouts, fit$blueprint$layouts)
  covariates <- samples$covariates
  if (is.null(samples$y)) {
    rows <- rep(middle_row(fit), length(samples$labels))
    covariates <- take_rows(training_data(fit, "to transfer it")$covariates, rows)
  }
  as_new_units(new_dataset(sets, covariates, fit$blueprint))
}

# The t test of a mean of zero. A variance under `floor` counts as that, so a trifle does not tell.
unbiased_p_value <- function(errors, floor) {
  n <- length(errors)
  2 * stats::pt(-abs(mean(errors)) / sqrt(max(stats::var(errors), floor) / n), n - 1)
}

# The training data as the new instrument would have given them ------------------------------------

# For each set of curves, what the core makes of the transfer `samples`: the moved training `curves`
# on the grids of `blueprint`, the samples' `deviations`, and the `offset`.
moved_sets <- function(fit, samples, blueprint, gain = 1) {
  data <- training_data(fit, "to transfer it")
  sets <- data$blocks
  threads <- fit$options$threads
  targets <- if (is.null(samples$old)) reference_targets(fit, data, samples)
  lapply(stats::setNames(nm = names(sets)), function(set) {
    training <- values_at(sets[[set]], blueprint$layouts[[set]])
    check_memory(48 * length(training), "The transfer")
    stays <- !is.null(samples$old) && all(samples$old[[set]] == samples$new[[set]])
    if (stays && length(sets) > 1L) {
      none <- 0 * samples$new[[set]]
      return(list(curves = training, deviations = none, offset = none[1L, ]))
    }
    if (!is.null(samples$old)) {
      return(call_core(
        "move_by_standards",
        training = training, old = samples$old[[set]], new = samples$new[[set]],
        samples = samples$labels, threads = threads
      ))
    }
    call_core(
      "move_by_references",
      training = training, targets = targets$training, new = samples$new[[set]],
      new_targets = targets$new, gain = gain, threads = threads
    )
  })
}

# What implies a curve: the response, and the covariates, which may explain part of that response.
reference_targets <- function(fit, data, samples) {
  covariates <- rbind(data$covariates, samples$covariates)
  targets <- response_matrix(fit, c(as.double(imputed_responses(fit)), samples$y))
  if (ncol(covariates) > 0L) {
    targets <- cbind(targets, covariates, if (is.null(fit$levels)) covariate_part(fit, covariates))
    sizes <- apply(targets, 2L, stats::sd)
    targets <- sweep(targets, 2L, ifelse(sizes > 0, sizes, 1), `/`)
  }
  old <- seq_len(count_rows(data))
  list(training = take_rows(targets, old), new = take_rows(targets, -old))
}

# Returns the `data` to fit, the instruments' `difference`, and the `changes` of the curves. Those
# that are `unapplied` still set the limits of novelty. `references` are the places of the new scans
# with a response.
move_training <- function(fit, samples, check) {
  data <- first <- training_data(fit, "to transfer it")
  # Rows are left out and added, so the old record of missing ones no longer holds.
  data["na.action"] <- list(NULL)
  data$known <- data$nesting[nesting_labels]
  moved <- moved_sets(fit, samples, samples$blueprint, check$gain)
  own <- own_rows(data, samples, fit$levels)
  # A number's references differ from their implied curves by the laboratory's error too.
  has_deviations <- !check$is_alike && (!is.null(samples$old) || !is.null(fit$levels))
  scans <- assign_standards(data, samples$labels, own)
  sets <- Map(function(old, moved, layout) {
    values <- if (check$is_alike) values_at(old, layout) else moved$curves
    if (has_deviations) {
      values <- values + moved$deviations[scans$scan, , drop = FALSE]
    }
    new_curves(`rownames<-`(values, rownames(old$data)), layout$argvals, old$names)
  }, data$blocks, moved, samples$blueprint$layouts[names(moved)])
  data[c("blocks", "blueprint")] <- list(sets, samples$blueprint)
  # The rows that got one standard's deviation share it, and so are left out together.
  if (has_deviations) {
    data$known$holdout <- scans$group
  }
  # A standard that is a training sample is there already.
  added <- which(!is.na(samples$y) & (is.null(samples$old) | is.na(own)))
  groups <- if (has_deviations) scans$of_sample else data$known$holdout[own]
  data <- with_references(data, samples, added, own, groups, reference_rows(fit, samples))
  if (check$is_alike && length(added) == 0L) {
    data$known <- first$known
  }
  list(
    data = data, references = length(fit$y) + seq_along(added),
    changes = c(scans[c("scan", "group")], list(deviations = lapply(moved, function(own) {
      sweep(own$deviations, 2L, own$offset, `+`)
    }))),
    difference = difference_table(moved, samples, data),
    unapplied = if (!has_deviations && !check$is_alike) {
      list(
        deviations = lapply(moved, `[[`, "deviations"), scan = scans$scan,
        group = c(scans$group, scans$of_sample[added])
      )
    }
  )
}

# The old training data in place of the `moved`, with limits of novelty for the new instrument.
unmoved_training <- function(fit, samples, moved) {
  data <- training_data(fit, "to transfer it")
  data$blocks <- Map(function(old, layout) {
    new_curves(`rownames<-`(values_at(old, layout), rownames(old$data)), layout$argvals, old$names)
  }, data$blocks, samples$blueprint$layouts[names(data$blocks)])
  data[c("blueprint", "na.action")] <- list(samples$blueprint, NULL)
  list(data = data, difference = moved$difference, unapplied = moved$changes)
}

# For each transfer sample, the training row that is the same sample, or NA: one with its original
# curve, or for a reference with its response, if that is no other row's or the names agree.
own_rows <- function(data, samples, levels) {
  if (!is.null(samples$old)) {
    set <- names(samples$originals)[1L]
    return(match(scan_keys(samples$originals[[set]]), scan_keys(data$blocks[[set]]$data)))
  }
  values <- data$response$value
  by_name <- match(paste(samples$names, samples$y), paste(data$row_names, values))
  if (is.null(samples$names) || is.null(data$row_names)) {
    by_name[] <- NA
  }
  is_telling <- is.null(levels) && length(unique(values)) > 0.9 * max(data$nesting$sample)
  ifelse(is.na(by_name) & is_telling, match(samples$y, values), by_name)
}

# Assigns the clusters of training rows to the standards, back and forth along the response. Returns
# each row's `group` and the `scan` whose deviation it gets, and the group `of_sample` for each
# scan.
assign_standards <- function(data, labels, own) {
  groups <- data$nesting$cluster
  count <- min(max(groups), max(labels))
  of_sample <- (labels - 1L) %% count + 1L
  turn <- unique(groups[order_by_response(data)])
  of_group <- rep_len(c(seq_len(count), rev(seq_len(count))), length(turn))[order(turn)]
  known <- !is.na(own)
  with_own <- replace(of_group, groups[own[known]], of_sample[known])
  if (length(unique(with_own)) == count) {
    of_group <- with_own
  }
  group <- of_group[groups]
  in_turn <- function(same) rep_len(which(of_sample == same[1L]), length(same))
  list(group = group, scan = stats::ave(group, group, FUN = in_turn), of_sample = of_sample)
}

# Appends the transfer samples at the places `added`. One that has its `own` training row is related
# to it. `groups` has a group for each sample, or NA for a new one, and `ids` its row and name.
with_references <- function(data, samples, added, own, groups, ids) {
  if (length(added) == 0L) {
    return(data)
  }
  extend <- function(labels, given) {
    group_codes(c(labels, ifelse(is.na(given), max(labels) + samples$labels, given)[added]))
  }
  data$blocks <- Map(function(set, new) {
    with_values(set, rbind(unname(set$data), unname(new[added, , drop = FALSE])))
  }, data$blocks, samples$new[names(data$blocks)])
  data$covariates <- rbind(data$covariates, samples$covariates[added, , drop = FALSE])
  given <- replace(lapply(data$known, `[`, own), "holdout", list(groups))
  data[c("known", "nesting")] <- list(Map(extend, data$known, given), NULL)
  names <- c(as.character(data$row_names %||% data$rows), ids$row_names[added])
  data[c("rows", "row_names")] <- list(c(data$rows, ids$rows[added]), make.unique(names))
  data$blueprint$n_given <- data$blueprint$n_given + samples$n_given
  data$response <- bind_responses(data$response, as_response(samples$y[added]))
  data
}

# The block whose change is shown: the first that standards changed, or else the smoother's.
shown_block <- function(samples) {
  if (is.null(samples$old)) samples$blueprint$smooth else names(samples$new)[1L]
}

difference_table <- function(moved, samples, data) {
  set <- shown_block(samples)
  own <- moved[[set]]
  changes <- if (is.null(samples$old)) {
    own$deviations + rep(own$offset, each = nrow(own$deviations))
  } else {
    samples$new[[set]] - samples$old[[set]]
  }
  data.frame(
    t = data$blocks[[set]]$argvals, estimate = own$offset, lower = apply(changes, 2L, min),
    upper = apply(changes, 2L, max), row.names = NULL
  )
}
