# Adding samples to a calibration, and dropping them.

#' Add samples to a calibration, or drop them
#'
#' Fits the model again with its own settings, to its own training data and the changes, and keeps a
#' record. It takes no longer than a fit. [select_curves()] picks the samples that are worth adding.
#'
#' @section The stated error:
#' The added samples are held out in turn, as all are. Their error is what further samples like them
#' can expect, and `print()` shows it beside the old fit's error on them.
#'
#' If the added samples are of a new kind, the reported error, `summary()` and the intervals are for
#' that kind, until a later update brings another. The intervals are widened by Student's t for
#' their number. They count as a new kind if the old fit finds their curves novel, or if their
#' errors differ in size or mean from the others', at 5% for the three tests together. A
#' classifier's sets stay those of all its samples.
#'
#' @section Samples that are already there:
#' A sample is not added if it repeats a training curve, is [recognised][fplm_validate] as a further
#' scan of one, or has the name and the value of one. A message says so. To correct a value, give
#' the sample both in `drop` and in `newdata`.
#'
#' @param fit A fit from [fplm_ensemble()] or [fplm_bayes()], for a number, classes or
#'   [several responses][fplm_multi]. Fits with `ar_order` or to a matrix of distances are refused.
#' @param newdata,z,covariates The samples to add, as for [predict()][predict.fplm_bayes]. One that
#'   lacks a block or a response is left out, with a message.
#' @param observed Their responses, which may be [lab_values()] or new classes, with a named column
#'   for each if there are several. A fit with a formula looks for them in `newdata`.
#' @param drop The names of training samples, or their numbers as `print()` and `summary()` give
#'   them. `"S7"` drops all the scans of that sample, and `"S7_2"` only one.
#' @param note Why, in one string.
#' @param groups,case_weights Those of the added samples, as for [fplm_ensemble()]. The groups are
#'   new ones. Without weights, the samples are as precise as the best quarter of the old.
#' @param threads The number of threads.
#' @return A fit like `fit`. Its field `history` is a data frame with a row for each `version`,
#'   which a later [fplm_transfer()] continues and [fplm_report()] shows. Each of several responses
#'   has its own.
#' * `time`, which is `NA` for the first, and the `change`: `"fit"`, `"update"` or `"transfer"`;
#' * `n`: the number of curves that the version was fitted to;
#' * `added` and `dropped`: lists of the curves' names, and the `note`;
#' * `error`: the RMSE that the version reports, or the share of classes that are wrong;
#' * `before` and `after`: the same on the added samples, by the old fit and held out.
#' @seealso [fplm_transfer()], if the instrument has changed and not the samples.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' lean <- which(fat < 20)[1:60]
#' fatty <- which(fat > 30)[1:15]
#' fit <- fplm_ensemble(x[lean], fat[lean], semimetric = semimetric_learned("coarse"))
#' fit <- fplm_update(fit, x[fatty], fat[fatty], drop = "3", note = "Fatty cuts")
#' fit
#' fit$history[c("version", "change", "n", "error", "before", "after", "note")]
#' @export
fplm_update <- function(fit, newdata = NULL, observed = NULL, drop = NULL, note = NULL, z = NULL,
                        covariates = NULL, groups = NULL, case_weights = NULL,
                        threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit)))
  fits <- lapply(each_response(fit), check_updatable, check_threads(threads))
  given <- list(
    observed = observed, z = z, covariates = covariates, groups = groups,
    case_weights = case_weights
  )
  check_update(newdata, given, drop, note)
  dropped <- places_to_drop(lapply(fits, with_faulty_rows), drop)
  call <- generic_call(match.call(), "fplm_update", parent.frame())
  update <- function(own, observed, name) {
    given$observed <- observed
    update_fit(fits[[name]], newdata, given, dropped[[name]], note, call)
  }
  if (!is_multi(fit)) {
    return(update(fit, observed, names(fits)))
  }
  updated <- with_own_observed(fit, observed, update)
  new_multi(updated, call, attr(fit, "formula"), attr(fit, "total"))
}

check_updatable <- function(fit, threads) {
  if (inherits(fit, "fplm_learned")) {
    abort("unsupported", "`fit` is a learned member of an ensemble. Give the ensemble itself.")
  }
  training_data(fit, "to update it")
  if (fit$options$ar_order > 0L || has_user_matrix(fit$options$semimetrics)) {
    abort("unsupported", "A fit with `ar_order`, or to a matrix of distances, cannot be updated.")
  }
  annotate(fit, "options", replace(fit$options, "threads", threads))
}

check_update <- function(newdata, given, drop, note) {
  if (is.null(newdata)) {
    check_unused(given)
    if (length(drop) == 0L) {
      abort("argument", "Give samples to add as `newdata`, ids to `drop`, or both.")
    }
  }
  if (!is.null(note) && !is_string(note)) {
    abort_argument("note", "one string", note)
  }
}

update_fit <- function(fit, newdata, given, dropped, note, call) {
  whole <- with_faulty_rows(fit)
  old <- training_data(whole, "to update it")
  old$known <- old$nesting[nesting_labels]
  data <- kept <- dataset_rows(old, setdiff(seq_along(old$rows), dropped))
  new <- if (!is.null(newdata)) samples_to_add(fit, kept, newdata, given)
  if (is.null(new$data) && length(dropped) == 0L) {
    inform("unchanged", "No sample was added or dropped, so the fit is as it was.")
    return(fit)
  }
  if (!is.null(new$data)) {
    data <- bind_datasets(replace(kept, "levels", list(new$data$levels)), new$data)
  }
  data$blueprint$n_given <- data$blueprint$n_given + (new$n_given %||% 0L)
  reason <- paste(c(paste("dropped in version", nrow(history_of(fit)) + 1L), note), collapse = ": ")
  data$blueprint$excluded <-
    rbind(fit$blueprint$excluded, exclusions(unit_ids(whole)[dropped], reason), new$excluded)
  arrivals <- count_rows(kept) + seq_along(new$data$rows)
  trial <- if (length(arrivals) > 0L) old_fit_on(fit, new$data)
  data$focus <- next_focus(fit, data, arrivals, trial)
  result <- refit_updated(fit, data, arrivals, isTRUE(trial$is_new_kind))
  result$response_name <- response_name(fit)
  result <- with_update_errors(with_earlier_transfer(result, fit), fit, trial)
  entry <- history_entry(
    result, "update", data$row_names[arrivals], unit_ids(whole)[dropped], note, result$update
  )
  result$history <- with_version(history_of(fit), entry)
  announce <- if (inherits(result, "fplm_ensemble")) announce_ensemble else announce_fit
  # The added rows are a run of their own, which is no news.
  announce(replace(result, "run_error_ratio", list(NULL)), call)
}

refit_updated <- function(fit, data, arrivals, is_new_kind) {
  options <- fit$options
  for (name in names(data$blocks)) {
    check_curves_vary(data$blocks[[name]]$data, name)
  }
  check_groups_vary(data$known$holdout)
  check_enough_measured(response_values(data$response), response_name(fit), data$rows)
  check_learnable(data$response$value, data$levels, response_name(fit))
  data <- with_own_completions(data, options$threads)
  # Choices that were made on most of these data stand.
  if (3L * length(arrivals) <= length(fit$y)) {
    options$retired <- retired_members(fit)
    is_allowed <- all(transforms[[fit$transform]]$allows(data$response$value))
    options$transform <- if (is_allowed && !is_new_kind) fit$transform else options$transform
  }
  # A transfer has screened its curves, and a large deviation among them is no fault.
  options$control$screen <- options$control$screen && is.null(fit$transfer)
  result <- if (inherits(fit, "fplm_ensemble")) {
    fit_ensemble(data, options, arrivals)
  } else {
    fit_bayes(data, options)
  }
  result$options[c("transform", "control")] <- fit$options[c("transform", "control")]
  result$options$retired <- NULL
  result
}

# The labels of the default processes that are not worth their time: all but the best three, or the
# best one if the fit's own trial found the data too many for all five. Among few samples, the best
# are mostly lucky.
retired_members <- function(fit, kept = 3L, fewest = 100L) {
  if (!isTRUE(fit$options$is_default) || max(fit$nesting$sample) < fewest) {
    return(NULL)
  }
  labels <- vapply(default_learned(), `[[`, "", "label")
  errors <- tapply(fit$members$rmse, factor(fit$members$semimetric, labels), min)
  labels[rank(errors, ties.method = "first") > if (sum(!is.na(errors)) >= kept) kept else 1L]
}

# What a transfer found still holds, but for what names its rows.
with_earlier_transfer <- function(result, fit) {
  transfer <- fit$transfer
  if (is.null(transfer)) {
    return(result)
  }
  unapplied <- transfer$unapplied
  places <- match(result$rows, fit$rows)
  if (!is.null(unapplied)) {
    added <- max(unapplied$group) + result$nesting$holdout
    transfer$unapplied[c("scan", "group")] <- list(
      unapplied$scan[places[places %in% seq_along(unapplied$scan)]],
      group_codes(ifelse(is.na(places), added, unapplied$group[places]))
    )
  }
  transfer[c("trial", "references", "error_factor", "accuracy")] <- NULL
  result[c("transfer", "fallbacks")] <- list(transfer, NULL)
  result
}
