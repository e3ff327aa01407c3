#' Which curves are unlike the training curves?
#'
#' A model forecasts whatever it is given, but its accuracy holds only for curves like those it was
#' trained on. `curve_novelty()` finds the others: a spectrum in the wrong units, a failed scan, a
#' sample with a constituent that no training sample had. `predict()` warns of the same curves.
#'
#' Each set of curves is compared with up to 20 principal components of its training curves, both
#' as given and after each preprocessing that the model uses. The result shows the comparison in
#' which the curve stands out most. The response plays no part.
#'
#' The yardstick is how the training curves fare when they are treated as new: each is measured by
#' components that were learned without it and without its group. Beyond the most unusual of them
#' the p-value follows a fitted tail, so that a small training set can flag curves too. A few wild
#' training curves do not widen the limits.
#'
#' @param fit A fit from [fplm_bayes()], [fplm_ensemble()] or [fpcr()]. Of
#'   [several responses][fplm_multi], the one with the most training curves is used.
#' @param newdata,z,covariates New units, as for [predict()][predict.fplm_bayes]. Without them, the
#'   training curves are judged, each left out.
#' @param level The share of ordinary curves that should lie within the limits.
#' @param threads The number of threads.
#' @return A data frame of class `fplm_novelty`, with a row for each curve:
#' * `distance`: how far the curve lies from the mean within the components (the Mahalanobis
#'   distance), as a multiple of what is typical of the training curves. It is also large for a
#'   curve that is much flatter than they are.
#' * `residual`: the size of what the components cannot reconstruct, as such a multiple too. A
#'   narrow peak counts for more than its size alone.
#' * `p_value`: the share of ordinary curves that would stand out as much in either way.
#' * `flagged`: whether `p_value` is below `1 - level`.
#'
#' A unit with missing values has `NA` throughout. The attribute `limits` holds the `distance` and
#' the `residual` beyond which a curve is flagged.
#' @seealso [plot.fplm_novelty()]
#' @examples
#' x <- tecator$absorp.fdata$data
#' fit <- fplm_bayes(x[1:160, ], tecator$y$Fat[1:160])
#' today <- x[161:180, ]
#' today[3, ] <- 10^-today[3, ]
#' today[8, 40:42] <- today[8, 40:42] + 0.01
#' novelty <- curve_novelty(fit, today)
#' novelty
#' plot(novelty)
#' @export
curve_novelty <- function(fit, newdata = NULL, z = NULL, covariates = NULL, level = 0.99,
                          threads = getOption("mc.cores", 2L)) {
  if (is_multi(fit)) {
    fit <- fit[[which.max(stats::nobs(fit))]]
  }
  fit <- check_any_fit(fit)
  level <- check_level(level)
  threads <- check_threads(threads)
  novelty <- fit[["novelty"]]
  if (is.null(novelty)) {
    abort(
      "format", "`fit` keeps nothing to compare curves with. If it is a member of an ensemble, ",
      "give the ensemble. If it was saved by version 0.1.0 of fplmbayes, fit the model again."
    )
  }
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    table <- novelty_table(novelty, novelty$scores, level)
    names <- unit_ids(fit)
    rows <- stats::naresid(fit$na.action, stats::setNames(seq_along(names), names))
    names <- names(rows)
  } else {
    units <- prepare_new(fit$blueprint, newdata, z, covariates)
    table <- judge_novelty(novelty, units, threads, level)
    rows <- usable_places(units)
    names <- units$row_names
  }
  new_novelty(table[rows, ], names, novelty_limits(novelty, level), level)
}

new_novelty <- function(table, names, limits, level) {
  known <- !is.na(names) & nzchar(names)
  row.names(table) <- if (any(known)) make.unique(ifelse(known, names, seq_along(names)))
  structure(table, limits = limits, level = level, class = c("fplm_novelty", "data.frame"))
}

# What a fit keeps to judge new curves: a `view` for each set of curves under each of the
# `preprocess` sequences and under none, the training units' held-out `scores`, and their `tail`.
train_novelty <- function(data, preprocess, groups, threads) {
  preprocess <- unique(c(list(as_preprocess("none")), unname(preprocess)))
  labels <- group_codes(groups$labels)
  if (max(labels) == 1L) {
    labels <- seq_along(labels)
  }
  sets <- curve_sets(data)
  views <- lapply(names(sets), function(set) {
    lapply(preprocess, train_view, sets[[set]], set, labels, threads)
  })
  views <- Filter(Negate(is.null), unlist(views, recursive = FALSE))
  scores <- Reduce(pmax, lapply(views, `[[`, "scores"))
  list(
    views = lapply(views, `[`, c("set", "preprocess", "model")), smooth = data$blueprint$smooth,
    scores = scores, tail = fit_novelty_tail(pmax(scores[, 1L], scores[, 2L]), labels)
  )
}

# NULL if these curves cannot take the preprocessing, which is for the model to report.
train_view <- function(preprocess, curves, set, labels, threads) {
  tryCatch(
    {
      trained <- train_preprocess(preprocess, curves, threads)
      treated <- apply_preprocess(trained, curves, threads)$data
      learned <- call_core(
        "learn_novelty",
        curves = treated, groups = labels - 1L, threads = threads
      )
      c(list(set = set, preprocess = trained), learned)
    },
    fplm_error_preprocess = function(error) NULL
  )
}

# A row for each usable unit from prepare_new() or subset_training().
judge_novelty <- function(novelty, units, threads, level = 0.99) {
  sets <- curve_sets(units, novelty["smooth"])
  if (nrow(units$z$data) == 0L) {
    return(novelty_table(novelty, matrix(0, 0L, 2L), level))
  }
  scores <- lapply(novelty$views, function(view) {
    treated <- apply_preprocess(view$preprocess, sets[[view$set]], threads)$data
    call_core("novelty_scores", curves = treated, model = view$model, threads = threads)
  })
  novelty_table(novelty, Reduce(pmax, scores), level)
}

novelty_table <- function(novelty, scores, level) {
  p_value <- novelty_p_values(novelty$tail, pmax(scores[, 1L], scores[, 2L]))
  list2DF(list(
    distance = as_multiple(novelty, scores[, 1L], 1L),
    residual = as_multiple(novelty, scores[, 2L], 2L),
    p_value = p_value, flagged = p_value < 1 - level
  ))
}

novelty_limits <- function(novelty, level) {
  score <- novelty_quantile(novelty$tail, 1 - level)
  c(distance = as_multiple(novelty, score, 1L), residual = as_multiple(novelty, score, 2L))
}

# Scores from any view, as multiples of the typical measure of the untreated curves.
as_multiple <- function(novelty, scores, measure) {
  pmin(exp(scores * novelty$views[[1L]]$model$spreads[measure]), .Machine$double.xmax)
}
