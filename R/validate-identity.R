# Validation of an identity model: its false rejections and false acceptances.

#' Validate an identity model
#'
#' Tries each test sample against each material of an [identity model][fplm_identity]. A *false
#' rejection* is a sample that its own material rejects. A *false acceptance* is a sample that any
#' other material accepts, so it could pass under a wrong label. Include the materials that a lot
#' could be mistaken for, or diluted with: the rate holds only for samples like those tested.
#'
#' The rates are for one scan, with the same weight for each independent sample. Their intervals are
#' Clopper and Pearson's, with those samples as the trials. Replicates, and samples that the model
#' has seen, are [found as for any fit][fplm_validate].
#'
#' @param fit A model from [fplm_identity()].
#' @param newdata The test curves.
#' @param observed The true material of each curve, which may be one that the model does not know.
#'   For a model without classes, `TRUE` for a good sample and `FALSE` for any other; by default all
#'   are good.
#' @param level The confidence level of the intervals.
#' @inheritParams fplm_validate
#' @return A list of class `fplm_identity_validation`, with methods for `print()`, `plot()` and
#'   `autoplot()`:
#' * `metrics`: the rates `false_rejection` and `false_acceptance`, or `NA` where no sample could
#'   show one.
#' * `errors`: a data frame with a row for each of those: the number of independent `samples`, the
#'   `rate`, and its interval from `lwr` to `upr`.
#' * `confusion`: the share of each observed material (in rows) that each material accepts.
#' * `confused`: a data frame of the pairs for which that happens wrongly, worst first: the
#'   `observed` material, the one that it is `accepted_as`, and the same four columns.
#' * `predictions`: a data frame with each scored curve's `row` in `newdata`, its `observed`
#'   material, the columns of [predict()][fplm_identity] for that material (or the nearest, if the
#'   model does not know it), its `group`, and whether the model has `seen` it.
#' * `overlap`, `level` and `call`, as for [fplm_validate()].
#' @examples
#' set.seed(1)
#' bands <- c(lactose = 30, starch = 50, dextrin = 50.02, talc = 70)
#' scan <- function(kind) {
#'   peaks <- outer(bands[kind], 1:100, function(at, t) exp(-(t - at)^2 / 50))
#'   unname(peaks * runif(length(kind), 0.8, 1.2) + rnorm(length(peaks), sd = 0.01))
#' }
#' known <- rep(c("lactose", "starch"), 30)
#' identity <- fplm_identity(scan(known), known)
#' tested <- rep(names(bands), 20)
#' report <- fplm_validate(identity, scan(tested), tested)
#' report
#' plot(report)
#' @export
fplm_validate.fplm_identity <- function(fit, newdata, observed = NULL, # nolint: object_name_linter.
                                        level = 0.95, groups = NULL,
                                        threads = getOption("mc.cores", 2L), ...) {
  check_dots_empty(...)
  check_supplied(c(newdata = missing(newdata) || is.null(newdata)))
  call <- generic_call(match.call(), "fplm_validate", parent.frame())
  fit <- check_identity(fit)
  level <- check_level(level)
  threads <- check_threads(threads)
  units <- prepare_new(fit$blueprint, newdata)
  observed <- match_responses(true_materials(observed, fit, length(units$usable)), units)
  groups <- check_groups(groups %||% units$groups, length(observed))
  rows <- scored_rows(units, observed)
  nesting <- test_nesting(fit, observed_dataset(units, rows, observed), groups[rows], threads)
  judgement <- lapply(judge_units(fit, units, threads), take_rows, rows)
  rownames(judgement$score) <- units$row_names[rows]
  report <- identity_report(fit, judgement, observed[rows], nesting$holdout, level)
  report$predictions <- cbind(row = rows, report$predictions, seen = nesting$seen)
  report$overlap <- count_seen(nesting)
  announce_overlap(report$overlap, describe_seen_materials(report))
  origin <- list(signature = fit_signature(fit), call = call)
  structure(c(report, origin), class = "fplm_identity_validation")
}

# A factor whose first levels are the model's materials.
true_materials <- function(observed, fit, n) {
  if (fit$has_classes) {
    check_supplied(c(observed = is.null(observed)))
    observed <- as_materials(observed, "observed")
    report_near_duplicates(union(fit$levels, levels(observed)), "observed")
    text <- replace(as.character(observed), is_blank(as.character(observed)), NA)
  } else {
    observed <- only_column(observed %||% rep(TRUE, n), "observed")
    if (!is.logical(observed)) {
      abort_argument("observed", "TRUE or FALSE for each curve, as there are no classes", observed)
    }
    text <- ifelse(observed, fit$levels, "other")
  }
  stats::setNames(factor(text, union(fit$levels, sort(text))), names(observed))
}

# The same of the training rows, each judged without its fold.
held_out_identity <- function(fit) {
  identity_report(fit, judge_held_out(fit), fit$observed, fit$nesting$cluster, 0.95)
}

identity_report <- function(fit, judgement, observed, groups, level) {
  accepted <- judgement$accepted
  own <- match(as.integer(observed), seq_along(fit$levels))
  is_other <- col(accepted) != as.integer(observed) & !is.na(accepted)
  errors <- rbind(
    false_rejection = error_rate(!at_own_class(accepted, own), groups, level),
    false_acceptance = error_rate(
      ifelse(rowSums(is_other) > 0L, rowSums(accepted & is_other) > 0L, NA), groups, level
    )
  )
  by_material <- split(seq_along(observed), observed, drop = TRUE)
  confusion <- do.call(rbind, lapply(by_material, function(rows) {
    colMeans(shares_by_sample(accepted[rows, , drop = FALSE], groups[rows]), na.rm = TRUE)
  }))
  dimnames(confusion) <- list(observed = names(by_material), accepted_as = fit$levels)
  sizes <- vapply(by_material, function(rows) length(unique(groups[rows])), 0L)
  decided <- decisions(fit, judgement, ifelse(is.na(own), c(judgement$match), own))
  list(
    metrics = stats::setNames(errors$rate, rownames(errors)), errors = errors,
    confusion = confusion, confused = confused_pairs(confusion, sizes, level),
    predictions = cbind(observed = unname(observed), decided, group = groups), level = level,
    stated_level = fit$level
  )
}

shares_by_sample <- function(values, groups) {
  rowsum(values + 0, groups, na.rm = TRUE) / rowsum(1 - is.na(values), groups)
}

# Of the rows where `is_error` is known.
error_rate <- function(is_error, groups, level) {
  shares <- stats::na.omit(c(shares_by_sample(is_error, groups)))
  with_interval(length(shares), if (length(shares) > 0L) mean(shares) else NA_real_, level)
}

with_interval <- function(samples, rate, level) {
  count <- samples * rate
  data.frame(
    samples, rate,
    lwr = stats::qbeta((1 - level) / 2, count, samples - count + 1),
    upr = stats::qbeta((1 + level) / 2, count + 1, samples - count), row.names = NULL
  )
}

confused_pairs <- function(confusion, sizes, level) {
  observed <- rownames(confusion)[row(confusion)]
  accepted_as <- colnames(confusion)[col(confusion)]
  cells <- which(confusion > 0 & observed != accepted_as)
  cells <- cells[order(-confusion[cells])]
  data.frame(
    observed = observed[cells], accepted_as = accepted_as[cells],
    with_interval(unname(sizes)[row(confusion)[cells]], confusion[cells], level)
  )
}

describe_seen_materials <- function(report) {
  predictions <- report$predictions
  rows <- row_labels(predictions$row, reported_ids(predictions))
  describe_overlap(report$overlap, rows[predictions$seen])
}

#' @export
as.data.frame.fplm_identity_validation <- function(x, ...) {
  cbind(error = rownames(x$errors), `row.names<-`(x$errors, NULL))
}
