# What print() says of a fit.

#' @rdname summary.fplm_bayes
#' @export
print.fplm_bayes <- function(x, digits = 3, ...) {
  fit <- check_any_fit(x)
  digits <- check_digits(digits)
  print_description(fit, digits)
  print_findings(fit_findings(fit))
  invisible(x)
}

#' @export
print.fplm_learned <- print.fplm_bayes

# How a kind of fit is put into words: its `title`, named lines of text that `describe(fit, digits)`
# it, and `findings(fit)`, which are sentences that call for care.
wording_for <- function(fit) {
  wording <- function(describe, findings) {
    list(title = fit_title(fit), describe = describe, findings = findings)
  }
  kinds <- c("fplm_classifier", "fplm_ensemble", "fplm_patterns", "fplm_learned", "fplm_bayes")
  switch(intersect(class(fit), kinds)[1L],
    fplm_classifier = wording(describe_classifier, classifier_findings),
    fplm_ensemble = wording(describe_ensemble, ensemble_findings),
    fplm_patterns = ,
    fplm_learned = wording(describe_member, member_findings),
    fplm_bayes = wording(describe_bayes, bayes_findings)
  )
}

print_description <- function(fit, digits) {
  print_heading(wording_for(fit)$title, fit$call)
  print_fields(describe_fit(fit, digits))
}

describe_fit <- function(fit, digits) {
  c(describe_training(fit, digits), wording_for(fit)$describe(fit, digits))
}

describe_training <- function(fit, digits) {
  c(
    Data = describe_data(fit), describe_completions(fit), describe_transform(fit),
    describe_laboratory(fit, digits), describe_transfer(fit, digits), describe_update(fit, digits)
  )
}

print_heading <- function(title, call) {
  cat(title, "\n", sep = "")
  if (!is.null(call)) {
    print_fields(c(Call = describe_call(call)))
  }
  cat("\n")
}

describe_call <- function(call) {
  parts <- vapply(as.list(call), describe_argument, "")
  named <- which(nzchar(names(parts)))
  parts[named] <- paste(names(parts)[named], "=", parts[named])
  paste0(parts[1L], "(", toString(parts[-1L]), ")")
}

# Each text is wrapped beside its name, with no break around an equals sign.
print_fields <- function(fields) {
  labels <- format(paste0(names(fields), ": "))
  indent <- strrep(" ", nchar(labels[1L]))
  for (k in seq_along(fields)) {
    text <- gsub(" = ", "~=~", fields[[k]], fixed = TRUE)
    lines <- strwrap(text, max(20L, getOption("width") - nchar(indent)))
    lines <- gsub("~=~", " = ", lines, fixed = TRUE)
    cat(paste0(c(labels[k], rep(indent, length(lines) - 1L)), lines), sep = "\n")
  }
}

print_findings <- function(findings) {
  if (length(findings) > 0L) {
    cat("", strwrap(paste("!", findings), getOption("width"), exdent = 2L), sep = "\n")
  }
}

describe_preprocess <- function(fit) {
  if (length(fit$options$preprocess$steps) > 0L) fit$options$preprocess$label
}

describe_data <- function(fit) {
  n_groups <- max(fit$nesting$holdout)
  paste0(
    count_of(length(fit$y), "curve"),
    if (length(fit$blueprint$linear) > 1L) paste(" each of", toString(fit$blueprint$linear)),
    if (n_groups < length(fit$y) && fit$nesting$only_twins) {
      paste0(" (", format(n_groups, big.mark = ","), " distinct)")
    } else if (n_groups < length(fit$y)) {
      paste(" in", count_of(n_groups, "group"))
    },
    if (length(fit$na.action) > 0L) {
      paste0("; ", count_of(length(fit$na.action), "incomplete row"), " left out")
    },
    if (!is.null(fit$left_out)) {
      paste0("; ", count_of(length(fit$left_out), "faulty curve"), " left out")
    }
  )
}

describe_completions <- function(fit) {
  texts <- vapply(irregular_blocks(fit$blueprint), function(block) {
    model <- fit$blueprint$layouts[[block]]$completion$model
    paste0(
      block, " from ", describe_counts(behind(fit$training)$points[[block]]$counts), " each, by ",
      count_of(nrow(model$coefficients) - 1L, "component"), " and noise of ",
      format_number(sqrt(model$noise), 2L)
    )
  }, "")
  if (length(texts) > 0L) c(Completed = paste(texts, collapse = "; "))
}

describe_laboratory <- function(fit, digits, has_sel = TRUE) {
  if (is.null(fit$assays)) {
    return(NULL)
  }
  weights <- fit$assays$weight
  facts <- c(
    describe_assays(given_responses(fit)[!duplicated(fit$nesting$sample)], digits, has_sel),
    if (!is.null(weights)) paste("weights of", describe_range(weights, digits)),
    describe_precise(fit, digits)
  )
  if (length(facts) > 0L) c(Laboratory = paste(facts, collapse = "; "))
}

# Where the values differ in precision, the error against the most precise says most of the model.
describe_precise <- function(fit, digits) {
  assays <- fit$assays
  is_precise <- rep(TRUE, length(fit$y))
  if (!is.null(assays$variance)) {
    is_precise <- assays$variance <= ordinary_precision(assays, "variance")
  }
  if (!is.null(assays$weight)) {
    is_precise <- is_precise & assays$weight >= ordinary_precision(assays, "weight")
  }
  places <- intersect(which(is_precise), reported_places(fit))
  if (!all(is_precise) && length(places) > 0L) {
    paste0(
      "intervals are for values like the ", length(places), " most precise, where the RMSE is ",
      format_number(root_mean_square(held_out_errors(fit)[places]), digits)
    )
  }
}

describe_errors <- function(options) {
  toString(c(
    paste("kernel density with a", options$error_bandwidth, "bandwidth"),
    if (options$heteroscedastic) "heteroscedastic",
    if (options$ar_order > 0L) paste("autoregressive of order", options$ar_order)
  ))
}

describe_transform <- function(fit) {
  if (fit$transform != "none") {
    c(Response = paste(
      "modelled as its", transforms[[fit$transform]]$label, "and reported in its own units"
    ))
  }
}

describe_accuracy <- function(fit, digits) {
  accuracy <- fit_accuracy(fit)
  is_mistake <- reported_places(fit) %in% fit$set_aside
  c(Accuracy = paste0(
    describe_residuals(fit), " RMSE ", format_number(accuracy[["rmse"]], digits),
    if (!is.null(fit$focus)) " on the added samples", ", against ",
    format_number(error_of_the_mean(fit), digits),
    sprintf(" for the mean alone (R-squared %.3f)", accuracy[["r_squared"]]),
    if (any(is_mistake)) {
      paste(";", describe_cleaned(reported_errors(fit)[!is_mistake], sum(is_mistake), digits))
    }
  ))
}

# The paper's model --------------------------------------------------------------------------------

describe_bayes <- function(fit, digits) {
  c(
    describe_bayes_model(fit),
    Bandwidths = describe_values(bandwidths(fit), digits), Evidence = describe_evidence(fit),
    describe_accuracy(fit, digits), Convergence = describe_convergence(fit)
  )
}

bayes_findings <- function(fit) {
  c(
    convergence_finding(fit), evidence_finding(fit), collapse_finding(fit), plateau_finding(fit),
    rank_finding(fit), no_skill_finding(fit), wild_findings(fit), few_samples_finding(fit)
  )
}

describe_bayes_model <- function(fit) {
  c(
    Preprocessing = describe_preprocess(fit),
    `Linear part` = describe_linear(fit$linear),
    Smoother = if (fit$options$smoother != "none") describe_smoother(fit),
    Errors = describe_errors(fit$options)
  )
}

describe_linear <- function(linear) {
  counts <- table(factor(linear$term, names(linear$bases)))
  counts <- counts[counts > 0L]
  covariates <- covariate_names(linear)
  parts <- c(
    sprintf("%s of %s", vapply(counts, count_of, "", "principal component"), names(counts)),
    if (length(covariates) > 0L) name_some("covariate", covariates)
  )
  if (length(parts) > 0L) paste(parts, collapse = "; ") else "none"
}

describe_smoother <- function(fit) {
  options <- fit$options
  paste0(
    smoothers[[options$smoother]]$label,
    if (options$kernel != "gaussian" && options$smoother != "knn") {
      paste0(" (", options$kernel, " kernel)")
    },
    " on the semi-metric ", fit$semimetric$label, " (", fit$semimetric$semimetric$description, ")"
  )
}

describe_evidence <- function(fit) {
  table <- semimetric_table(fit)
  text <- sprintf("log marginal likelihood %.1f", table$lml[1L])
  if (nrow(table) == 1L) {
    return(text)
  }
  # The grades of Kass and Raftery (1995), on the scale of the log Bayes factor.
  lead <- -table$log_bayes_factor[2L]
  grades <- c("barely", "moderately", "strongly", "very strongly")
  sprintf(
    "%s; %s is %s favoured over %s, the next best of %d (log Bayes factor %.1f)",
    text, table$semimetric[1L], grades[findInterval(lead, c(0, 1, 3, 5))], table$semimetric[2L],
    nrow(table), lead
  )
}

describe_convergence <- function(fit) {
  sprintf(
    "%s (largest R-hat %.2f, smallest effective sample size %s; %s of %s)",
    if (is.null(convergence_finding(fit))) "good" else "POOR",
    max(fit$parameters$rhat), format(round(min(fit$parameters$ess)), big.mark = ","),
    count_of(fit$options$chains, "chain"), count_of(fit$options$n_iter, "draw")
  )
}

# Ensembles and classifiers ------------------------------------------------------------------------

#' Show an ensemble and its weights
#'
#' @param x,object The result of [fplm_ensemble()].
#' @param digits The number of significant digits.
#' @param ... Ignored.
#' @return `weights()` gives the weights, named by member. `print()` returns `x`, invisibly.
#' @seealso [summary()][summary.fplm_ensemble], [plot()][plot.fplm_ensemble]
#' @examples
#' ensemble <- fplm_ensemble(
#'   tecator$absorp.fdata, tecator$y$Fat,
#'   semimetric = c("deriv1", "deriv2"), smoother = c("nw", "local_linear")
#' )
#' ensemble
#' weights(ensemble)
#' @order 1
#' @export
print.fplm_ensemble <- function(x, digits = 3, ...) {
  fit <- check_ensemble(x)
  digits <- check_digits(digits)
  print_description(fit, digits)
  cat("\n")
  print_members(member_table(fit), digits)
  print_findings(fit_findings(fit))
  invisible(x)
}

heaviest_first <- function(members) {
  members[order(-members$weight, members$rmse), ]
}

member_table <- function(fit) {
  table <- replace(fit$members, "smoother", list(fit$model_names))
  if (!is.null(table$block)) {
    table$block[is.na(table$block)] <- "all"
    # To make room.
    table$n_components <- if (any(table$n_components > 0L)) table$n_components
  }
  heaviest_first(table)
}

# The weight of the members on each set of blocks.
describe_blocks <- function(fit) {
  if (!is.null(fit$members$block)) {
    weights <- sort(rowsum(fit$members$weight, member_blocks(fit$members))[, 1L], TRUE)
    weights <- weights[round(weights, 2L) > 0]
    teams <- sub("^all blocks$", "all together", names(weights))
    shares <- toString(paste(percent(round(weights, 2L)), "on", teams))
    c(Blocks = paste0("the weight is ", shares, "; summary() shows what each adds"))
  }
}

print_members <- function(table, digits) {
  table$weight <- round(table$weight, digits)
  table$lml <- round(table$lml, 1L)
  print(table[table$weight > 0, ], digits = digits, row.names = FALSE)
}

describe_ensemble <- function(fit, digits) {
  c(
    Weights = sprintf(
      "by %s; %d of %s used", sub("marginal", "evidence", fit$options$weights),
      sum(round(fit$members$weight, digits) > 0), count_of(nrow(fit$members), "member")
    ),
    describe_blocks(fit), Learned = describe_learned(fit), Errors = describe_errors(fit$options),
    describe_accuracy(fit, digits), Trust = describe_trust(fit, digits), Range = describe_line(fit)
  )
}

describe_trust <- function(fit, digits) {
  paste0(
    "nine in ten held-out predictions were within ",
    format_number(stats::quantile(abs(reported_errors(fit)), 0.9, names = FALSE), digits),
    " of the response, which ran from ", describe_range(fit$observed, digits),
    ". Expect that of new curves like these; predict() warns of others"
  )
}

ensemble_findings <- function(fit) {
  c(
    ensemble_convergence_finding(fit), outlier_finding(fit),
    unlist(lapply(process_members(fit), size_finding))[1L], no_skill_finding(fit),
    batch_finding(fit), few_samples_finding(fit)
  )
}

describe_classifier <- function(fit, digits) {
  counts <- table(fit$observed)[present_classes(fit)]
  c(
    Classes = list_some(sprintf("%s (%d)", names(counts), counts), 10L),
    describe_blocks(fit), Learned = describe_learned(fit),
    Accuracy = sprintf(
      "%s of held-out curves classed rightly, against %s for the commonest class; log loss %s",
      percent(signif(fit_accuracy(fit)[["accuracy"]], digits)),
      percent(signif(max(counts) / sum(counts), digits)),
      format_number(-mean(log(1 - fit$residuals)), digits)
    )
  )
}

classifier_findings <- function(fit, fewest = 5L) {
  counts <- table(fit$observed)[present_classes(fit)]
  c(
    if (min(counts) < fewest) {
      paste0(
        "There are fewer than ", fewest, " curves of ",
        name_classes(names(counts)[counts < fewest]), ", too few to trust the predictions of them."
      )
    },
    if (!has_skill(fit)) {
      "The model predicts little or no better than the commonest class."
    }
  )
}

# Where the heaviest learned member puts its weight, or NULL if there is none.
describe_learned <- function(ensemble) {
  members <- process_members(ensemble)
  others <- describe_other_members(ensemble)
  if (length(members) == 0L || !is.null(others)) {
    return(others)
  }
  table <- coordinate_shares(members[[1L]])
  features <- process_of(members[[1L]])$source$features
  parts <- c(
    "the curves themselves", "their slopes", "their curvatures", "their mean and spread",
    "the covariates"
  )
  part <- replace(table$order, utils::tail(seq_len(nrow(table)), features$covariate_count), 4L)
  by_part <- vapply(0:4, function(own) sum(table$share[part == own]), 0)
  shown <- utils::head(order(-by_part), sum(by_part >= 0.05))
  # Weights that were fitted to noise peak somewhere too.
  blocks <- vapply(features$blocks, `[[`, "", c("view", "block"))
  is_telling <- has_skill(ensemble) && length(blocks) == 1L
  bands <- if (is_telling) heaviest_bands(table[table$order < 3L, ])
  paste0(
    "curves ", if (length(ensemble$blueprint$layouts) > 1L) paste("of", toString(blocks), ""),
    "are told apart by ",
    toString(sprintf("%s (%s)", parts[shown], percent(round(by_part[shown], 2L)))),
    if (length(bands) > 0L) paste("; the weight peaks near", toString(bands)),
    "; curve_importance() shows where the predictions look"
  )
}

# Each coordinate's `share` of the typical squared distance, its `weight` over that of its block,
# and its `order`, which is 3 for a curve's mean or spread and for the covariates, which come last.
coordinate_shares <- function(fit, most = 500L) {
  points <- training_points(fit, spread_over(length(fit$y), most))
  process <- process_of(fit)
  learned <- do.call(c, lapply(process$models, `[[`, "hyperparameters"))
  weights <- exp(rowMeans(log(vapply(learned, `[[`, points[, 1L], c("covariance", "weights")))))
  table <- list2DF(ask_core("feature_origins", source = process$source))
  table$share <- prop.table(weights * rowMeans(abs(points))^2)
  table$weight <- weights / stats::ave(weights, table$order, FUN = stats::median)
  table
}

# Up to three places, a twentieth of the grid apart, whose weight is well above their block's.
heaviest_bands <- function(table, least_weight = 4, least_share = 0.01) {
  gap <- diff(range(table$argvals)) / 20
  table <- table[table$weight > least_weight, ]
  bands <- numeric()
  while (length(bands) < 3L && any(table$share > least_share)) {
    peak <- table$argvals[which.max(table$share)]
    bands <- c(bands, peak)
    table <- table[abs(table$argvals - peak) > gap, ]
  }
  signif(sort(bands), 4L)
}

# NULL unless the patterns, or the discriminants, outweigh the members of every other kind.
describe_other_members <- function(ensemble) {
  weights <- c(weight_of(ensemble, "fplm_patterns"), weight_of(ensemble, "fplm_discriminant"))
  wordings <- c(
    "short patterns, wherever on the grid those lie (%s of the weight); see ?semimetric_patterns",
    "discriminant analysis (%s of the weight); curve_importance() shows where the predictions look"
  )
  if (max(weights) >= 1 - sum(weights)) {
    share <- percent(round(max(weights), 2L))
    paste("curves are told apart mostly by", sprintf(wordings[which.max(weights)], share))
  }
}

describe_line <- function(fit) {
  ends <- fit$model$extrapolation$blending[c("below", "above")]
  if (is.null(ends)) {
    return(NULL)
  }
  is_supported <- vapply(ends, `[[`, 0, "support") >= 0.5
  say <- function(wording, is_so, link) {
    if (any(is_so)) sprintf(wording, paste(names(ends)[is_so], collapse = link))
  }
  paste(collapse = "; ", c(
    say("predictions follow a straight line %s the range", is_supported, " and "),
    say(
      "predictions %s the range are rough, with no straight line to follow", !is_supported, " or "
    )
  ))
}

describe_member <- function(fit, digits) {
  c(
    Preprocessing = describe_preprocess(fit), `Semi-metric` = fit$semimetric$description,
    Errors = describe_errors(fit$options), describe_accuracy(fit, digits)
  )
}

member_findings <- function(fit) {
  c(outlier_finding(fit), size_finding(fit), no_skill_finding(fit))
}

# Findings -----------------------------------------------------------------------------------------

# Reasons for care that any model may give. Each is a sentence, or NULL if all is well.

fit_findings <- function(fit) {
  c(fault_finding(fit), wording_for(fit)$findings(fit))
}

no_skill_finding <- function(fit) {
  if (!has_skill(fit)) {
    "The model predicts little or no better than the mean of the response."
  }
}

outlier_finding <- function(fit) {
  suspects <- blame(fit, downweighted_rows(fit))
  is_scan <- suspicions[suspects$cause, "culprit"] == "scan"
  say <- function(places, ...) {
    if (length(places) > 0L) sprintf(paste(...), name_some("row", unit_labels(fit)[places]))
  }
  c(
    say(
      suspects$place[!is_scan],
      "The response does not fit its curve in %s, and was given little weight: check for a mistake."
    ),
    say(
      suspects$place[is_scan], "The scan in %s is unusual and does not fit its response, which was",
      "given little weight: scan the sample again."
    ),
    say(with_disagreeing_analyses(fit), "The analyses disagree in %s: check for a mistake.")
  )
}

wild_findings <- function(fit) {
  wild <- lapply(wildest_first(fit), function(units) {
    if (length(units) > 0L) name_some("row", unit_labels(fit)[units])
  })
  c(
    sprintf("The response is far from its fitted value in %s: check for a mistake.", wild$response),
    sprintf("The curve is unlike the others in %s: check for a faulty measurement.", wild$curve)
  )
}

# One wild unit can spoil its neighbours' fits, and must not be lost among them.
wildest_first <- function(fit) {
  Map(
    function(units, size) units[order(-size[units])],
    wild_rows(fit), list(abs(fit$residuals), as.double(fit$nearest_distances))
  )
}

fault_finding <- function(fit) {
  if (!is.null(fit$faults)) {
    paste(name_faults(fit$faults), "The fit and these figures leave such curves out.")
  }
}

size_finding <- function(fit, noteworthy = 0.03) {
  if (fit$approximation_error > noteworthy) {
    paste0(
      "The process is at its largest size, although its last doubling should cut its error by ",
      percent(round(fit$approximation_error, 2L)), ". The reported accuracy holds, but the exact ",
      "process may predict better."
    )
  }
}
