# Whether one model predicts better than another.

#' Compare models on the same samples
#'
#' Ranks validations or cross-validations, and says whether each model's distance from the best is
#' more than noise. The samples are paired, which shows a difference far more sharply than the two
#' figures alone.
#'
#' Each difference is the mean of a value `d` for each sample: the sample's loss under that model
#' less its loss under the best. For `"rmse"`, `d` is the difference of the squared errors, over the
#' sum of the two RMSEs. The standard error is `sd(d) / sqrt(n)`. Where twins, replicates or
#' `groups` make `G` groups, it is `sqrt(G / (G - 1) * sum(s^2)) / n`, with `s` each group's sum of
#' `d - mean(d)`.
#'
#' For validations, the standard error covers the choice of the scored samples, and not that of the
#' training samples. The `K` folds of a cross-validation share their training data, so there it is
#' multiplied by `sqrt(1 + K / (K - 1))`, after Nadeau and Bengio (2003). Give each [fplm_cv()] the
#' same `seed` or `folds` for the sharpest comparison.
#'
#' @param ... Two or more results of [fplm_validate()] or [fplm_cv()] for the same samples, or one
#'   list of them. Their names label the rows.
#' @param metric The [figure][fplm_validate] to rank by. For a number it is `"rmse"`, the default,
#'   `"mae"`, `"crps"` or `"interval_score"`. For a class it is `"log_loss"`, the default, or
#'   `"accuracy"`.
#' @param x The result of `fplm_compare()`.
#' @param digits The number of significant digits.
#' @return A data frame of class `fplm_comparison`, best first:
#' * `model`: the label.
#' * A column named as `metric`, with that figure.
#' * `difference`, `se`: the figure less that of the best model, and the paired standard error.
#' * `p_value`: from a two-sided t-test with one degree of freedom fewer than there are samples or
#'   groups, and `NA` for the best. As the best was picked by looking, Holm's correction allows for
#'   every pair of models. `print()` calls a difference more than noise if this is below 0.05.
#'
#' The attribute `overlap` has each model's number of test samples that it has seen in training. A
#' warning and `print()` name any.
#' @references Nadeau, C. and Bengio, Y. (2003). Inference for the generalization error. *Machine
#'   Learning*, 52, 239-281.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' new <- setdiff(161:215, which(duplicated(x$data))) # some repeat a training curve
#' validate <- function(semimetric) {
#'   fit <- fplm_bayes(x[1:160], fat[1:160], semimetric = semimetric)
#'   fplm_validate(fit, x[new], fat[new])
#' }
#' fplm_compare(slopes = validate("deriv1"), curvature = validate("deriv2"))
#' @order 1
#' @export
fplm_compare <- function(..., metric = NULL) {
  reports <- labelled_reports(list(...), as.list(substitute(list(...)))[-1L])
  check_same_units(reports)
  reports <- with_proven_errors(without_faulty_units(reports))
  losses <- lapply(reports, function(own) report_scoring(own)$losses(own$predictions, own$level))
  offered <- names(losses[[1L]])
  metric <- check_choice(if (is.null(metric)) offered else metric, offered, arg = "metric")
  losses <- lapply(losses, `[[`, metric)
  check_comparable(reports, losses, metric)

  figures <- vapply(reports, function(report) report$metrics[[metric]], 0)
  ranked <- order(figures, decreasing = metric == "accuracy")
  best <- ranked[1L]
  groups <- shared_groups(reports)
  se <- vapply(ranked, function(k) {
    spread <- clustered_se(losses[[k]] - losses[[best]], groups) *
      fold_inflation(reports[c(k, best)])
    if (metric == "rmse" && spread > 0) spread / (figures[[k]] + figures[[best]]) else spread
  }, 0)
  difference <- unname(figures[ranked] - figures[best])
  p_values <- 2 * stats::pt(-abs(ifelse(difference == 0, 0, difference / se)), max(groups) - 1L)
  table <- data.frame(
    model = names(reports)[ranked], figure = unname(figures[ranked]), difference = difference,
    se = se, p_value = c(NA, stats::p.adjust(p_values[-1L], "holm", choose(length(reports), 2L)))
  )
  names(table)[2L] <- metric
  overlap <- vapply(reports, report_overlap, 0L)
  if (any(overlap > 0L, na.rm = TRUE)) {
    warn("overlap", paste(unfair_findings(overlap), collapse = " "))
  }
  structure(
    table,
    class = c("fplm_comparison", "data.frame"), best = table$model[1L], n_units = length(groups),
    n_groups = max(groups), overlap = overlap
  )
}

# From the `overlap` of each report, under its label.
unfair_findings <- function(overlap) {
  seen <- overlap[which(overlap > 0L)]
  c(
    sprintf(
      "`%s` has seen %s in training, which flatters it here.", names(seen),
      vapply(seen, count_of, "", "test sample")
    ),
    if (anyNA(overlap)) {
      unknown <- list_some(backtick(names(overlap)[is.na(overlap)]))
      paste0("Overlap with the training samples could not be checked for ", unknown, ".")
    }
  )
}

labelled_reports <- function(reports, expressions) {
  if (length(reports) == 1L && is.list(reports[[1L]]) && !is.object(reports[[1L]])) {
    reports <- reports[[1L]]
    expressions <- vector("list", length(reports))
  }
  if (length(reports) < 2L) {
    abort("argument", "fplm_compare() needs at least two results of fplm_validate() or fplm_cv().")
  }
  labels <- vapply(seq_along(reports), function(k) {
    c(Filter(nzchar, c(names(reports)[k], argument_name(expressions[[k]]))), paste("model", k))[1L]
  }, "")
  classes <- c("fplm_validation", "fplm_cv")
  for (k in seq_along(reports)) {
    if (inherits(reports[[k]], "fplm_identity_validation")) {
      abort(
        c("unsupported", "argument"), "`", labels[k], "` validates an identity model, which has ",
        "two kinds of error and so cannot be ranked. Compare the intervals in its `errors`."
      )
    }
    check_class(reports[[k]], classes, "fplm_validate() or fplm_cv", labels[k])
  }
  stats::setNames(lapply(reports, upgrade_report), make.unique(labels))
}

check_same_units <- function(reports) {
  first <- reports[[1L]]$predictions
  for (label in names(reports)[-1L]) {
    cause <- unit_mismatch(first, reports[[label]]$predictions)
    if (!is.null(cause)) {
      abort(
        "units", "`", names(reports)[1L], "` and `", label, "` were not scored on the same ",
        "samples: ", cause, "."
      )
    }
  }
}

unit_mismatch <- function(first, second) {
  if (nrow(first) != nrow(second)) {
    return(paste("one has", nrow(first), "and the other", nrow(second)))
  }
  if (is.factor(first$observed) != is.factor(second$observed)) {
    return("one has classes and the other numbers")
  }
  differs <- if (is.factor(first$observed)) {
    as.character(first$observed) != as.character(second$observed)
  } else {
    abs(first$observed - second$observed) > 1e-10 * abs(first$observed)
  }
  if (any(differs)) {
    return(paste("the observed responses differ in", name_some("row", first$row[differs])))
  }
  # Different units often share a class, and then only their names tell them apart.
  names <- lapply(list(first, second), function(units) {
    if (.row_names_info(units) > 0L && any(rownames(units) != units$row)) rownames(units)
  })
  if (all(lengths(names) > 0L) && !identical(names[[1L]], names[[2L]])) {
    "their row names differ"
  }
}

# A unit that one report leaves out as faulty is left out of all.
without_faulty_units <- function(reports) {
  sound <- Reduce(`&`, lapply(reports, function(report) is_sound(report$predictions)))
  if (all(sound)) {
    return(reports)
  }
  faulty <- name_some("row", reports[[1L]]$predictions$row[!sound])
  inform("faulty", "The comparison leaves out ", faulty, ": a likely faulty scan.")
  lapply(reports, function(report) {
    report$predictions <- report$predictions[sound, ]
    report$metrics <- report_scoring(report)$score(scored(report$predictions), report$level)
    report
  })
}

# Imputed values would differ between the models, so a censored value counts by its limit alone.
with_proven_errors <- function(reports) {
  values <- Find(function(own) any(is_censored(own)), lapply(reports, function(report) {
    report$predictions[["reported"]]
  }))
  if (is.null(values)) {
    return(reports)
  }
  inform(
    "censored", "The comparison counts each of ",
    count_of(sum(is_censored(values)), "censored value"),
    " by how far its prediction lies on the wrong side of the limit."
  )
  lapply(reports, function(report) {
    own <- report$predictions
    own$observed <- nearest_possible(values, own$fit)
    own$crps[is_censored(values)] <- NA
    report$predictions <- own[setdiff(names(own), c("reported", "imputed"))]
    report$metrics <- score_numbers(report$predictions, report$level)
    report
  })
}

# Nadeau and Bengio's correction, for folds that share their training data.
fold_inflation <- function(reports) {
  n_folds <- unlist(lapply(reports, function(report) nrow(report$folds)))
  sqrt(1 + max(0, n_folds / (n_folds - 1)))
}

check_comparable <- function(reports, losses, metric) {
  levels <- unique(vapply(reports, `[[`, 0, "level"))
  if (metric == "interval_score" && length(levels) > 1L) {
    abort("argument", "Interval scores at the levels ", toString(levels), " do not compare.")
  }
  lacking <- !vapply(losses, function(loss) length(loss) > 0L && all(is.finite(loss)), NA)
  if (any(lacking)) {
    abort("argument", "`", names(reports)[lacking][1L], "` has no finite `", metric, "`.")
  }
}

# Units that any of the reports keeps together count as one.
shared_groups <- function(reports) {
  labels <- Filter(length, lapply(reports, function(report) report$predictions$group))
  alone <- seq_len(nrow(reports[[1L]]$predictions))
  groups <- Reduce(join_labels, lapply(labels, group_codes), alone)
  if (max(groups) < 2L) {
    abort("too_few", "A standard error needs at least two distinct samples or groups, not one.")
  }
  groups
}

clustered_se <- function(values, groups) {
  sums <- rowsum(values - mean(values), groups)
  sqrt(length(sums) / (length(sums) - 1) * sum(sums^2)) / length(values)
}
