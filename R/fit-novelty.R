# Curves that are unlike the training curves: new ones, and faulty ones among them.

#' Which curves are unlike the training curves?
#'
#' A model predicts whatever it is given, but its accuracy holds only for curves like those it was
#' trained on. `curve_novelty()` finds the others: a spectrum in the wrong units, a failed scan, a
#' sample with a constituent that no training sample had. `predict()` warns of the same curves.
#'
#' The method is the usual one for spectral outliers: Hotelling's T-squared and the Q residual of a
#' principal component analysis (PCA), as in SIMCA. A numeric response plays no part. With up to 20
#' components \eqn{p_k} of the training curves, whose scores have the standard deviations \eqn{s_k},
#' a centred curve x with the scores \eqn{t_k} has
#' \deqn{T^2 = \sum_k (t_k / s_k)^2, \quad Q = \| x - \sum_k t_k p_k \|^2.}{
#'   T^2 = sum((t_k / s_k)^2),  Q = sum((x - sum(t_k p_k))^2).}
#' `distance` and `residual` are their square roots, over the medians for the training curves. So 1
#' is typical. Each is computed for the curves as given and after each pretreatment that the model
#' uses, and the result shows the one that stands out most.
#'
#' The limits do not assume normal scores. They come from cross-validation, in which each training
#' curve is measured by components that were found without it and its group. Beyond the most unusual
#' few, the p-value follows a generalised Pareto tail (peaks over threshold), so that a small
#' training set can flag curves too. [Faulty training curves][fplm_ensemble] do not widen the
#' limits.
#'
#' A classifier also flags a curve that is far from every class along the directions in which the
#' classes differ (the canonical variates), as a close relative of them is. A class that overlaps a
#' known one cannot be flagged. [fplm_identity()] rejects more, at the cost of more good samples.
#'
#' A change that looks like the training curves' own variation is not novel, though it may bias the
#' prediction. A gain that is 5% off is often such a change. Check samples find it: see
#' [fplm_monitor()].
#'
#' @param fit A fit from [fplm_bayes()], [fplm_ensemble()] or [fpcr()]. Of
#'   [several responses][fplm_multi], the one with the most training curves is used.
#' @param newdata,z,covariates New samples, as for [predict()][predict.fplm_bayes]. Without them,
#'   the training curves are judged, each left out.
#' @param level The share of ordinary curves that should lie within the limits.
#' @param threads The number of threads.
#' @return A data frame of class `fplm_novelty`, with a row for each curve:
#' * `distance`: the relative Mahalanobis distance within the components, from T-squared. It is also
#'   large for a curve that is much flatter than the training curves, or like none of the classes.
#' * `residual`: the relative length of what the components cannot reconstruct, from Q. It is also
#'   large for a narrow new peak and, if the training curves share a shape, for an upside-down
#'   curve.
#' * `p_value`: the share of ordinary curves that would stand out as much in either way.
#' * `flagged`: whether `p_value` is below `1 - level`.
#' * `block`: if the fit has several, the one in which a flagged sample stands out most.
#'
#' A sample with missing values has `NA` throughout. The attribute `limits` holds the `distance` and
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
  if (!has_novelty(fit)) {
    abort(
      "format", "`fit` keeps nothing to compare curves with. If it is a member of an ensemble, ",
      "give the ensemble. If it was saved by version 0.1.0 of fplmbayes, refit the model."
    )
  }
  reference <- novelty_reference(fit, threads)
  of_none <- novelty_of_scores(reference, matrix(0, 0L, 2L), level)
  if (is.null(newdata)) {
    check_unused(list(z = z, covariates = covariates))
    judge <- function(fit, rows) {
      own <- novelty_reference(fit, threads)
      novelty_of_scores(own, take_rows(own$training_scores, rows), level)[1:3]
    }
    found <- with_strange_block(judge(fit, TRUE), fit, level, function(alone, rows) {
      judge(alone, rows)$p_value
    })
    ids <- unit_ids(with_faulty_rows(fit))
    scored <- replace(seq_along(ids), is.na(reference$training_scores[, 1L]), NA)
    rows <- stats::naresid(fit$na.action, stats::setNames(scored, ids))
  } else {
    units <- new_units(fit, newdata, z, covariates)
    found <- if (any(units$usable)) novelty_of_units(fit, units, level, threads) else of_none[1:3]
    rows <- replace(seq_along(units$usable), !units$usable, NA)
    names(rows) <- units$row_names
  }
  table <- list2DF(append(found, list(flagged = found$p_value < 1 - level), 3L))[rows, ]
  known <- !is.na(names(rows)) & nzchar(names(rows))
  row.names(table) <- if (any(known)) make.unique(ifelse(known, names(rows), seq_along(rows)))
  structure(
    table,
    limits = stats::setNames(of_none$limits, c("distance", "residual")), level = level,
    class = c("fplm_novelty", "data.frame")
  )
}

# NA for an unusable unit.
novelty_p_values <- function(fit, units, threads) {
  curve_novelty(fit, structure(units, class = "fplm_units"), threads = threads)$p_value
}

# The `distance`, `residual` and `p_value` of each row of the `scores`, and the `limits`.
novelty_of_scores <- function(reference, scores, level) {
  call_core("novelty_table", novelty = reference, scores = scores, p_value = 1 - level)
}

# The same without the limits, for each of the `units`. A block that one lacks has no say.
novelty_of_units <- function(fit, units, level, threads) {
  judge <- function(fit, data, progress = FALSE) {
    reference <- novelty_reference(fit, threads)
    data <- with_derived(data, recipes_of(reference$models), threads)
    scores <- naming_refused_rows(data, used_members(fit), call_core(
      "novelty_scores",
      novelty = reference, data = data, threads = threads, progress = progress
    ))
    novelty_of_scores(reference, scores, level)[1:3]
  }
  size <- chunk_size(fit, length(units$usable))
  in_chunks(units, size, shows_progress(fit), function(data, progress) {
    found <- by_available_blocks(fit, data, function(part, data) judge(part, data, progress))
    with_strange_block(found, fit, level, function(alone, rows) {
      block <- names(alone$blueprint$layouts)
      own <- dataset_rows(dataset_blocks(data, block), rows)
      replace(judge(alone, own)$p_value, data$lacking[rows, block], 1)
    })
  })
}

# Of several blocks, adds the `block` in which each flagged row stands out most.
# `p_values(fit, rows)` judges some rows by a fit that knows one block.
with_strange_block <- function(found, fit, level, p_values) {
  blocks <- names(fit$blueprint$layouts)
  if (length(blocks) == 1L || is.null(fit$training)) {
    return(found)
  }
  flagged <- which(found$p_value < 1 - level)
  found$block <- rep(NA_character_, length(found$p_value))
  if (length(flagged) > 0L) {
    each <- lapply(blocks, function(block) {
      p_values(derived(fit, paste("novelty of", block), on_blocks, block), flagged)
    })
    found$block[flagged] <- blocks[max.col(-log(do.call(cbind, each)), "first")]
  }
  found
}

# The blocks in which some of these `rows` of the `units` are novel, if the fit has several.
strange_blocks <- function(fit, units, rows, threads, most = 100L) {
  if (length(fit$blueprint$layouts) > 1L && length(rows) > 0L && has_novelty(fit)) {
    data <- units$take(usable_places(units)[utils::head(rows, most)])
    setdiff(novelty_of_units(fit, as_new_units(data), 0.99, threads)$block, NA)
  }
}

has_novelty <- function(fit) {
  !is.null(fit$pretreatments %||% fit$model$novelty)
}

# What new curves are judged by, or NULL.
novelty_reference <- function(fit, threads) {
  fit$model$novelty %||% if (has_novelty(fit)) derived(fit, "novelty", learn_novelty, threads)
}

learn_novelty <- function(fit, threads) {
  fit <- with_faulty_rows(fit)
  data <- with_unapplied(training_data(fit, "to judge new curves"), fit$transfer$unapplied)
  pretreatments <- unique(lapply(c(list("none"), unname(fit$pretreatments)), as_preprocess))
  # A transferred fit has only sound curves, some of which may deviate more than others.
  faults <- if (is.null(fit$transfer)) fit$faults %||% find_faults(data, pretreatments, threads)
  novelty_model(data, pretreatments, as.integer(faults$place), threads)
}

# Of each block after each of the `pretreatments`. It needs no response. `faulty` rows set no limit,
# and are judged as new ones are.
novelty_model <- function(data, pretreatments, faulty, threads) {
  views <- lapply(names(data$blocks), function(block) {
    curves <- data$blocks[[block]]
    sound <- if (length(faulty) > 0L) curve_rows(curves, -faulty) else curves
    view <- function(own) curve_view(block, train_preprocess(own, sound, threads), data$blueprint)
    # That curves cannot take a step is for the model to report.
    lapply(pretreatments, function(own) {
      tryCatch(list(view = view(own)), fplm_error_preprocess = function(error) NULL)
    })
  })
  views <- Filter(length, do.call(c, views))
  classes <- if (!is.null(data$levels)) {
    check_library_memory(data, threads)
    untreated <- lapply(data$blocks, function(curves) new_preprocess(list()))
    list(canonical_view(untreated, data$blueprint))
  }
  call_core(
    "learn_novelty",
    data = with_derived(data, recipes_of(views), threads), views = views,
    classes = as.list(classes), faulty = faulty, threads = threads
  )
}

# A view in which classes are modelled: features of this `name`, of the blocks after their trained
# `preprocess`. Covariates have no part in what a curve is.
class_view <- function(name, preprocess, blueprint, is_canonical = FALSE) {
  blueprint$coding <- no_covariates
  list(features = feature_plan(name, preprocess, blueprint), is_canonical = is_canonical)
}

canonical_view <- function(preprocess, blueprint) {
  class_view("medium_scatter", preprocess, blueprint, is_canonical = TRUE)
}

# The held-out distances in each view, each class's components, and each thread's curves and
# features.
check_library_memory <- function(data, threads, width = 1300) {
  n <- as.double(count_rows(data))
  classes <- length(data$levels)
  learning <- min(n, max(6000, 30 * classes))
  points <- sum(vapply(data$blocks, function(curves) ncol(curves$data), 0L))
  width <- width * length(data$blocks)
  check_memory(
    8 * (12 * n * classes + 3 * min(2 * n, 22 * classes) * width +
           threads * learning * (points + 3 * width)),
    paste("The models of", count_of(classes, "class", "classes")), "Are the classes identifiers?"
  )
}

# The training data of a transferred fit, with the standards' deviations that they did not get.
with_unapplied <- function(data, unapplied) {
  rows <- seq_along(unapplied$scan)
  for (name in intersect(names(unapplied$deviations), names(data$blocks))) {
    deviations <- unapplied$deviations[[name]][unapplied$scan, ]
    data$blocks[[name]]$data[rows, ] <- data$blocks[[name]]$data[rows, ] + deviations
  }
  data$nesting$holdout <- unapplied$group %||% data$nesting$holdout
  data
}

# Screening: see "Faulty curves" in ?fplm_ensemble -------------------------------------------------

# A data frame with the `place` of each faulty row in `data`, its `label`, and a few words on its
# `fault`, or NULL if there is none. A fault that all the `pretreatments` remove does not count.
find_faults <- function(data, pretreatments, threads) {
  screen <- function(values) {
    groups <- data$nesting$holdout
    list2DF(call_core("screen_curves", curves = values, groups = groups, threads = threads))
  }
  # A completed curve shows its model, and no scan.
  scanned <- setdiff(names(data$blocks), irregular_blocks(data$blueprint))
  found <- do.call(rbind, lapply(scanned, function(block) {
    curves <- data$blocks[[block]]
    is_left_by <- function(preprocess, places) {
      tryCatch(
        {
          trained <- train_preprocess(preprocess, curve_rows(curves, -places), threads)
          places %in% screen(apply_preprocess(trained, curves, threads)$data)$place
        },
        fplm_error_preprocess = function(error) TRUE
      )
    }
    faults <- screen(curves$data)
    if (nrow(faults) > 0L) {
      faults <- faults[!goes_with_response(faults, data), ]
    }
    if (nrow(faults) > 0L && all(lengths(lapply(pretreatments, `[[`, "steps")) > 0L)) {
      faults <- faults[Reduce(`|`, lapply(unique(pretreatments), is_left_by, faults$place)), ]
    }
    if (nrow(faults) > 0L) {
      where <- if (length(data$blocks) > 1L) paste(" in", backtick(block))
      data.frame(place = faults$place, fault = paste0(describe_faults(faults, curves), where))
    }
  }))
  if (!is.null(found)) {
    found$label <- row_labels(data$rows, data$row_names)[found$place]
    found[order(found$place), ][!duplicated(sort(found$place)), ]
  }
}

# A sign that the response explains is a feature: the peak of a rare class, or a flood.
goes_with_response <- function(faults, data) {
  sign <- ifelse(faults$fault == "spike", faults$point, 0L)
  samples <- data$nesting$sample
  values <- data$response$value
  explains <- function(places) {
    if (!is.null(data$levels)) {
      return(are_half_a_class(values, places))
    }
    of_samples <- values[match(seq_len(max(samples)), samples)]
    rep(are_extreme(of_samples, unique(samples[places])), length(places))
  }
  stats::ave(faults$place, sign, FUN = explains) == 1L
}

# Whether the responses at these places are higher or lower than chance allows, by their rank sum.
# A few cannot show that, so it is enough that they are the highest, and far out by Tukey's rule.
are_extreme <- function(y, places, significance = 0.001) {
  share <- length(places) / length(y)
  score <- (mean(rank(y)[places]) / (length(y) + 1) - 0.5) * sqrt(12 * length(places) / (1 - share))
  others <- y[-places]
  fence <- stats::quantile(others, 0.75, names = FALSE) + 3 * stats::IQR(others)
  is_unlikely <- choose(length(y), length(places)) * significance > 1
  are_highest <- all(min(y[places]) > others) && (is_unlikely || isTRUE(min(y[places]) > fence))
  share < 1 && (are_highest || 2 * stats::pnorm(-abs(score)) < significance)
}

are_half_a_class <- function(y, places) {
  (2 * tabulate(y[places], max(y)) >= tabulate(y))[y[places]]
}

describe_faults <- function(faults, curves) {
  point <- pmax(faults$point, 1L)
  at <- paste(" at", signif(curves$argvals[point], 6L))
  value <- format_number(curves$data[cbind(faults$place, point)], 4L)
  wordings <- cbind(
    gross = paste0("the value ", value, at), spike = paste0("a spike", at),
    inverted = "upside down or flat", shape = "unlike the others in shape or size"
  )
  wordings[cbind(seq_along(point), match(faults$fault, colnames(wordings)))]
}

# "A likely faulty scan: row 5, a spike at 1210."
name_faults <- function(faults, most = 20L) {
  paste0(
    sub("^1 ", "A ", count_of(nrow(faults), "likely faulty scan")), ": ",
    list_some(sprintf("row %s, %s", faults$label, faults$fault), most, "; "), "."
  )
}
