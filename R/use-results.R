# The daily job: from scans to a table of decisions.

#' From today's scans to decisions
#'
#' Predicts each sample from its scans, and says whether it passes its limits. A file that cannot be
#' used gets a row that says why, and the rest go on.
#'
#' @section Decisions:
#' `p_conform` is the predictive probability that the laboratory's value lies within the limits, or
#' that the class is one of those allowed.
#'
#' | Decision | When |
#' |---|---|
#' | `"pass"` | `p_conform` is at least `1 - risk`, and there is no `problem`. |
#' | `"fail"` | `p_conform` is at most `risk`, and there is no `problem` but being out of range. |
#' | `"retest"` | Otherwise. Scan the sample again, or send it to the laboratory. |
#'
#' So at most about a share `risk` of the passes are wrong, for samples like the training ones. A
#' sample has a `problem` if one of its scans is [novel][curve_novelty] or unusable, if its scans
#' disagree, or if its prediction is outside the range of the training responses. Without limits,
#' the decision is `NA` unless there is a problem.
#'
#' An [identity model][fplm_identity] passes a sample if it accepts all its scans, and fails it if
#' it accepts none. It decides at its own `level`, not at `risk`. A sample that it does not pass
#' cannot pass for any other model in the list.
#'
#' @section Replicate scans:
#' The scans of a sample are known from `groups`, from [join_curves()], or from their names. A
#' message says what was decided.
#'
#' | Names such as | Are replicates |
#' |---|---|
#' | `S7 rep2`, `S7_scan2` | Always |
#' | `S7_2`, `S7-b`, `S7_20250312_101507` | If the curves agree, and no sample has over ten scans |
#'
#' Curves agree if they lie closer together than neighbouring training samples, or half as far apart
#' as the day's other samples.
#'
#' The scans' predictions are averaged, and the interval stays that of one scan. They disagree if
#' they differ by more than the fit's error allows at 1%, or by more than that error and far more
#' than the day's other replicates. For classes, they disagree if their likeliest classes do.
#'
#' @section Files:
#' A file must have every grid point of the fit. With `interpolate = TRUE`, it need only cover their
#' range. In a CSV file, text that a spreadsheet would take for a formula gets a leading `'`. A
#' workbook needs the package openxlsx. An existing file is replaced only once the new one is whole.
#'
#' @param fit A fit for a number, classes or [several responses][fplm_multi], an identity model, or
#'   a list of those. The list's names replace those of single responses.
#' @param newdata The path of a folder, archive or file, the paths of files, or samples as for
#'   [predict()][predict.fplm_bayes].
#' @param limits The lowest and the highest value that conform, with `NA` for none; or the classes
#'   or materials that do. For several responses, a list of those by name.
#' @param risk The largest probability that a pass, or a fail, is wrong. The intervals have the
#'   level `1 - risk`.
#' @param file A path that ends in `.csv` or `.xlsx`, to which the table is written.
#' @param ... For a path, arguments of [read_curves()].
#' @param groups A label for each curve, shared by the scans of one sample. Or a function from the
#'   curves' names to such labels: `identity` keeps all the scans apart.
#' @param claimed What each sample is said to be, for the classifiers and identity models that have
#'   no `limits`: one for all, one for each curve, or a vector that is named by the samples.
#' @param z,covariates As for `predict()`.
#' @param threads The number of threads.
#' @return A data frame of class `fplm_results`, with [print() and plot()][print.fplm_results]
#'   methods, and a row for each sample and response:
#' * `sample`, `response`, and the number of `scans` that were used;
#' * the prediction `fit`, and its interval from `lwr` to `upr`. For classes `fit` is the class, or
#'   `NA` if an identity model accepts none. Beside numbers, that is in the column `class`;
#' * `lower_limit` and `upper_limit`, or for classes those that are `allowed`;
#' * `p_conform`, or for an identity model the least `p_value` of the scans;
#' * `decision`, and the `problem`, which is `NA` if there is none;
#' * `model`: the model's id, a hash of what it learned. [fplm_report()] and [fplm_export()] give
#'   the same one.
#'
#' The attribute `sample_of_scan` says to which `sample` each scan was counted.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y$Fat[1:160], semimetric = "deriv2")
#' today <- fplm_results(fit, x[161:175], limits = c(NA, 20))
#' today
#' plot(today)
#' @export
fplm_results <- function(fit, newdata, limits = NULL, risk = 0.05, file = NULL, ..., groups = NULL,
                         claimed = NULL, z = NULL, covariates = NULL,
                         threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), newdata = missing(newdata)))
  models <- models_of(fit)
  rules <- decision_rules(models, limits, risk, claimed)
  threads <- check_threads(threads)
  file <- check_results_file(file)
  day <- todays_scans(newdata, list(z = z, covariates = covariates), models, ...)
  results <- judge_day(forecast_day(day, models, groups, claimed, threads), rules)
  if (!is.null(file)) {
    write_results(results, file)
  }
  results
}

# Arguments ----------------------------------------------------------------------------------------

# The checked models by name. The attribute `totals` lists the `parts` that must sum to a `total`.
models_of <- function(fit) {
  given <- if (identical(class(fit), "list") && length(fit) > 0L) fit else list(fit)
  sets <- Map(function(own, name) {
    models <- each_model(own)
    if (is_multi(own) || !nzchar(name)) models else stats::setNames(models, name)
  }, unname(given), names(given) %||% "")
  models <- do.call(c, sets)
  if (anyDuplicated(names(models)) > 0L) {
    abort(
      "argument", "`fit` has two models of ", backtick(names(models)[anyDuplicated(names(models))]),
      ". Give them names in the list."
    )
  }
  if (any(vapply(models, is_autoregressive, NA))) {
    abort("unsupported", "A fit with `ar_order` predicts a series, and not separate samples.")
  }
  totals <- Map(function(own, set) {
    if (!is.null(attr(own, "total"))) list(parts = names(set), total = attr(own, "total"))
  }, given, sets)
  structure(models, totals = Filter(length, totals))
}

decision_rules <- function(models, limits, risk, claimed = NULL) {
  limits <- limits_by_model(limits, models)
  check_claims_used(claimed, models, limits)
  list(limits = limits, risk = check_risk(risk, models, limits))
}

predicts_number <- function(model) {
  is.null(model$levels)
}

# For each of the `models`, two limits, some classes or NULL.
limits_by_model <- function(limits, models) {
  if (!is.null(limits) && !is.list(limits)) {
    is_number <- is.numeric(limits) || all(is.na(limits))
    takers <- names(Filter(function(model) predicts_number(model) == is_number, models))
    if (length(takers) != 1L) {
      abort(
        "argument", "`limits` must be two numbers for a number, or names for classes. For several ",
        "models it must be a list with any of the names ", list_some(backtick(names(models)), 10L),
        "."
      )
    }
    limits <- stats::setNames(list(limits), takers)
  }
  if (length(intersect(names(limits), names(models))) < length(limits)) {
    abort(
      "argument", "The names in `limits` must be among ", list_some(backtick(names(models)), 10L),
      "."
    )
  }
  Map(function(model, name) {
    own <- limits[[name]]
    if (!is.null(own)) if (predicts_number(model)) check_limits(own) else check_allowed(own, model)
  }, models, names(models))
}

check_limits <- function(limits) {
  is_pair <- is.numeric(limits) && length(limits) == 2L
  ends <- if (is_pair) ifelse(is.na(limits), c(-Inf, Inf), as.double(limits))
  if (!is_pair || ends[1L] >= ends[2L] || all(is.infinite(ends))) {
    abort_argument("limits", "a lower and an upper limit, such as c(11, 14) or c(NA, 2)", limits)
  }
  unname(ends)
}

check_allowed <- function(classes, model) {
  unknown <- setdiff(as.character(classes), c(model$levels, NA))
  if (!is.atomic(classes) || length(classes) == 0L || length(unknown) > 0L) {
    abort(
      "response", "`limits` must name classes that the model knows, which are ",
      list_ids(model$levels, 10L), if (length(unknown) > 0L) paste(", and not", list_ids(unknown)),
      "."
    )
  }
  as.character(classes)
}

takes_claims <- function(model, limits) {
  !predicts_number(model) && is.null(limits) && !isFALSE(model$has_classes)
}

check_claims_used <- function(claimed, models, limits) {
  if (!is.null(claimed) && !any(unlist(Map(takes_claims, models, limits)))) {
    abort("argument", "`claimed` needs a model of several classes that has no `limits`.")
  }
}

# A new error exceeds all of n held-out ones with a probability of 1 / (n + 1).
check_risk <- function(risk, models, limits) {
  if (!is_number(risk) || risk <= 0 || risk >= 0.5) {
    abort_argument("risk", "a probability above 0 and below 0.5", risk)
  }
  deciding <- models[lengths(limits) > 0L & !vapply(models, is_identity, NA)]
  known <- min(Inf, vapply(deciding, count_behind_sigma, 0))
  if (risk < 1 / (known + 1)) {
    warn(
      "risk", "The errors are known from only ", count_of(round(known), "sample"), ", too few to ",
      "vouch for a `risk` under ", format_number(1 / (known + 1), 2L), " close to a limit."
    )
  }
  as.double(risk)
}

# The table ----------------------------------------------------------------------------------------

# The results for the `day` of forecast_day(), under these decision_rules().
judge_day <- function(day, rules) {
  samples <- day$samples
  tables <- if (!is.null(samples)) {
    Map(
      judge_samples, day$models, day$forecasts, day$pooled, rules$limits,
      MoreArgs = list(samples = samples, risk = rules$risk)
    )
  }
  structure(
    results_table(day$models, with_identity_first(tables, day$models), day$skipped, rules$limits),
    class = c("fplm_results", "data.frame"), risk = rules$risk,
    sample_of_scan = if (!is.null(samples)) {
      stats::setNames(samples$names[samples$of_scan], samples$scan_names)
    }
  )
}

# What is not the material that it should be cannot pass for anything else.
with_identity_first <- function(tables, models) {
  is_check <- vapply(models[names(tables)], is_identity, NA)
  is_doubted <- Reduce(`|`, lapply(tables[is_check], function(own) own$decision != "pass"), FALSE)
  tables[!is_check] <- lapply(tables[!is_check], function(table) {
    rows <- which(is_doubted & table$scans > 0L)
    table$problem[rows] <- join_problems(table$problem[rows], "its identity was not confirmed")
    table$decision[setdiff(rows, which(table$decision == "fail"))] <- "retest"
    table
  })
  tables
}

# A sample's rows stand together, and those of the `skipped` files come last.
results_table <- function(models, tables, skipped, limits) {
  is_number <- vapply(models, predicts_number, NA)
  columns <- list(
    sample = "", response = "", scans = 0L, fit = 0, class = "", lwr = 0, upr = 0, lower_limit = 0,
    upper_limit = 0, allowed = "", p_conform = 0, p_value = 0, decision = "", problem = "",
    model = ""
  )
  parts <- lapply(names(models), function(name) {
    ends <- if (is_number[[name]]) replace(limits[[name]], is.infinite(limits[[name]]), NA)
    shared <- list(
      response = name, lower_limit = ends[1L], upper_limit = ends[2L],
      model = model_id(models[[name]])
    )
    unread <- list(
      sample = skipped$sample, scans = 0L, decision = "retest",
      problem = sprintf("%s: %s", skipped$file, sub("[.]$", "", skipped$problem))
    )
    rbind(
      with_columns(c(tables[[name]], shared), columns), with_columns(c(unread, shared), columns)
    )
  })
  table <- do.call(rbind, parts)[order(sequence(vapply(parts, nrow, 0L))), ]
  if (!any(is_number)) {
    table$fit <- table$class
  }
  unused <- c(
    if (all(is_number) || !any(is_number)) "class", if (all(is_number)) "allowed",
    if (!any(is_number)) c("lower_limit", "upper_limit"),
    if (!any(vapply(models, is_identity, NA))) "p_value"
  )
  `row.names<-`(table[setdiff(names(columns), unused)], NULL)
}

# A row for each `sample` of these `values`. What they lack is NA, of the type of its prototype.
with_columns <- function(values, prototypes) {
  list2DF(Map(function(prototype, name) {
    given <- if (length(values[[name]]) > 0L) values[[name]] else NA
    rep_len(as.vector(given, typeof(prototype)), length(values[["sample"]]))
  }, prototypes, names(prototypes)))
}

# A part of the table is still one of results, if it has all the columns.
#' @export
`[.fplm_results` <- function(x, ...) {
  part <- NextMethod()
  if (is.data.frame(part)) {
    is_whole <- all(names(x) %in% names(part))
    attr(part, "risk") <- if (is_whole) attr(x, "risk")
    class(part) <- c(if (is_whole) "fplm_results", "data.frame")
  }
  part
}
