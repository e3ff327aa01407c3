#' Write a calibration report
#'
#' Writes one HTML page from which a reader without R can judge a calibration. It holds its own
#' figures, needs no network, and is laid out for printing too.
#'
#' For each response the page gives:
#' * a summary, with the model's [id][fplm_results] and every reason for care that `print()` gives;
#' * the training data, the model, its history, and the range in which it may be used;
#' * the held-out accuracy, with predicted against measured and the residuals, or for classes the
#'   confusion matrix and the calibration of the probabilities;
#' * the same for the `validation`: whether it is independent, its range, the bias, slope and SEP
#'   with their limits, the laboratory's error (SEL), the repeatability, and the limits of detection
#'   and quantitation, or why the data cannot give them;
#' * the [importance][curve_importance] of each part of the curves, and the samples to check;
#' * every sample that was left out and why, the versions and the seed, and each sample's result.
#'
#' It ends with room to sign. The terms are those of ISO 12099 and ICH Q2, but the page does not
#' claim to meet either: specificity, intermediate precision and robustness need their own studies.
#'
#' The result of each training sample is in a closed section, which prints only if it is opened.
#'
#' For an [identity model][fplm_identity] it gives the materials and their limits, the acceptance
#' plot, the materials that are confused, and the validation's false acceptances and rejections.
#'
#' @inheritParams fplm_export
#' @param validation The result of [fplm_validate()] or [fplm_cv()] for this very fit. Without
#'   it, the page says that the fit has not been validated.
#' @param title The page's title. By default it names the responses.
#' @return `file`, invisibly.
#' @seealso [fplm_export()], to use the model outside R.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' new <- setdiff(161:215, which(duplicated(x$data))) # some repeat a training curve
#' validation <- fplm_validate(fit, x[new], fat[new])
#' file <- fplm_report(fit, tempfile(fileext = ".html"), validation)
#' if (interactive()) browseURL(file)
#' @export
fplm_report <- function(fit, file, validation = NULL, title = NULL,
                        threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), file = missing(file)))
  fits <- each_model(fit)
  file <- check_output_file(file)
  validations <- match_validations(validation, fits)
  title <- title %||% if (is_identity(fit)) {
    identity_title(fit)
  } else {
    paste("Calibration of", list_some(as_utf8(names(fits))))
  }
  if (!is_string(title)) {
    abort_argument("title", "one string", title)
  }
  threads <- check_threads(threads)
  parts <- Map(function(fit, name, validation) {
    if (is_identity(fit)) {
      return(identity_sections(fit, validation))
    }
    report_sections(fit, name, validation, threads)
  }, fits, names(fits), validations)
  page <- html_page(title, list(tag("h1", title), report_body(parts), approval()))
  write_whole(file, function(path) writeBin(charToRaw(page), path))
}

# A validation or NULL for each of the `fits`.
match_validations <- function(validation, fits) {
  if (is.null(validation)) {
    return(vector("list", length(fits)))
  }
  kinds <- c("fplm_validation", "fplm_cv", "fplm_validations", "fplm_identity_validation")
  check_class(validation, kinds, "fplm_validate")
  is_several <- inherits(validation, "fplm_validations")
  each <- if (is_several) unclass(validation) else list(validation)
  lapply(stats::setNames(nm = names(fits)), function(name) {
    place <- Position(function(own) is_validation_of(own, fits[[name]]), each)
    if (is.na(place)) {
      abort(
        "argument", "`validation` is not of the fit to ", backtick(name), ". Run fplm_validate() ",
        "or fplm_cv() on this very fit."
      )
    }
    each[[place]]
  })
}

# A cross-validation has no fit of its own, so it must have the same settings and responses. That a
# result of an earlier version belongs to this fit cannot be shown.
is_validation_of <- function(report, fit) {
  if (!inherits(report, "fplm_cv")) {
    return(isTRUE(all.equal(report$signature, fit_signature(fit), tolerance = 1e-12)))
  }
  observed <- with_faulty_rows(fit)$observed
  identical(report$signature, settings_signature(fit$options)) &&
    identical(as.vector(report$predictions$observed), as.vector(unname(observed)))
}

approval <- function() {
  roles <- paste(c("Prepared", "Reviewed", "Approved"), "by")
  tag(
    "section", tag("h2", "Approval"),
    tag(
      "p", "This report uses the terms of ISO 12099 and ICH Q2. It does not cover specificity, ",
      "intermediate precision or robustness, which need studies of their own."
    ),
    html_table(data.frame(Role = roles, Name = "", Date = "", Signature = ""), "figures signatures")
  )
}

# `parts` has the named sections of each response. Several responses get a heading each.
report_body <- function(parts) {
  is_several <- length(parts) > 1L
  anchors <- paste0("response-", seq_along(parts))
  articles <- Map(function(sections, name, anchor) {
    titled <- Map(function(title, content) {
      tag("section", tag(if (is_several) "h3" else "h2", title), content)
    }, names(sections), sections)
    heading <- if (is_several) tag("h2", name, attributes = c(class = "response"))
    tag("article", heading, titled, attributes = c(id = anchor))
  }, parts, names(parts), anchors)
  links <- Map(function(name, anchor) {
    tag("a", name, attributes = c(href = paste0("#", anchor)))
  }, names(parts), anchors)
  list(if (is_several) tag("nav", tag("ul", tags("li", links))), tag("main", articles))
}

# The sections that tell of the fit itself ---------------------------------------------------------

# The content of each section that applies, by its title.
report_sections <- function(fit, name, validation, threads) {
  held_out <- held_out_report(fit)
  held_out$response <- name
  if (!is.null(validation)) {
    validation$response <- name
  }
  Filter(length, list(
    Summary = summary_section(fit, held_out, validation),
    `Where it may be used` = use_section(fit, name),
    `Training data` = data_section(fit, name),
    Model = html_fields(c(
      Model = wording_for(fit)$title, describe_transform(fit),
      describe_model_parts(fit)
    )),
    Transfer = transfer_section(fit), History = history_section(fit),
    `Accuracy on the training samples` = held_out_section(fit, held_out, validation),
    Validation = validation_section(validation, fit, held_out),
    `What the predictions depend on` = importance_section(fit, threads),
    `Samples to check` = check_section(fit),
    `Excluded samples` = excluded_section(fit, validation),
    `Versions and seed` = origin_section(fit),
    `Each sample's result` = samples_section(held_out, validation)
  ))
}

# What print() shows of the model, less what other sections give.
describe_model_parts <- function(fit) {
  fields <- wording_for(fit)$describe(fit, 3L)
  weights <- if (inherits(fit, "fplm_ensemble")) sort(stats::weights(fit), decreasing = TRUE)
  weights <- weights[weights >= 0.005]
  c(
    Members = if (length(weights) > 0L) {
      paste(sprintf("%s (%.0f%%)", names(weights), 100 * weights), collapse = "; ")
    },
    fields[!names(fields) %in% c("Accuracy", "Trust", "Classes", "Learned", "Weights")]
  )
}

summary_section <- function(fit, held_out, validation) {
  headline <- function(report) {
    figure <- paste(
      if (is.null(fit$levels)) rmse_name(report, fit) else "Accuracy",
      format_metrics(report$metrics[1L])
    )
    paste(figure, "on", describe_size(scored(report$predictions)))
  }
  training <- sub("^(.)", "\\U\\1", describe_residuals(fit), perl = TRUE)
  fields <- c(`Model id` = model_id(fit), stats::setNames(headline(held_out), training))
  if (!is.null(validation)) {
    fields[[report_title(validation)]] <- headline(validation)
  }
  findings <- c(
    fit_findings(fit), weak_parts_finding(held_out$coverage),
    if (!has_unseen_samples(validation)) {
      "The model has not been validated on independent samples."
    },
    if (!is.null(validation)) {
      sprintf("%s: %s", report_title(validation), report_findings(validation))
    }
  )
  list(html_fields(fields), html_findings(findings))
}

html_findings <- function(findings) {
  if (length(findings) > 0L) tag("ul", tags("li", findings), attributes = c(class = "findings"))
}

has_unseen_samples <- function(validation) {
  inherits(validation, "fplm_validation") && !isTRUE(all(validation$predictions$seen %||% NA))
}

describe_grids <- function(fit) {
  grids <- vapply(names(fit$blueprint$layouts), function(set) {
    grid <- fit$blueprint$layouts[[set]]$argvals
    paste0(
      count_of(length(grid), "point"), " from ", describe_range(grid),
      sprintf(" (%s)", setdiff(fit$axes[[set]]$xlab, "t"))
    )
  }, "")
  stats::setNames(grids, if (length(grids) > 1L) paste("Grid of", names(grids)) else "Grid")
}

use_section <- function(fit, name) {
  html_fields(c(
    presentation_for(fit$levels)$describe_scope(fit, name),
    Bounds = if (!is.null(fit$options$bounds)) describe_range(fit$options$bounds),
    describe_grids(fit), covariate_ranges(fit),
    Samples = paste(
      "Like the training samples, and measured in the same way on",
      if (is.null(fit$transfer)) "the same instrument." else "the instrument of the transfer.",
      "Do not trust the result for a curve that is flagged as novel.",
      if (has_novelty(fit)) "About 1 in 100 ordinary curves is flagged too."
    )
  ))
}

covariate_ranges <- function(fit) {
  covariates <- if (!is.null(fit$training)) behind(fit$training)$covariates
  if (length(covariates) > 0L) {
    ranges <- apply(covariates, 2L, describe_range, 4L)
    c(Covariates = paste(colnames(covariates), "from", ranges, collapse = "; "))
  }
}

data_section <- function(fit, name) {
  fields <- c(
    Data = describe_data(fit), describe_completions(fit),
    describe_laboratory(fit, 3L, has_sel = FALSE),
    presentation_for(fit$levels)$describe_responses(fit)
  )
  list(html_fields(fields), if (!is.null(fit$training)) curves_figures(fit, name))
}

curves_figures <- function(fit, name, most_curves = 500L) {
  shown <- order(fit$observed)[spread_over(length(fit$y), most_curves)]
  caption <- paste0(
    if (length(shown) < length(fit$y)) paste(length(shown), "of the") else "The",
    " training curves, coloured by ", name, "."
  )
  blocks <- training_data(fit, "to plot them")$blocks
  lapply(names(blocks), function(block) {
    panel <- curves_panel(curve_rows(blocks[[block]], shown), "fit", fit$observed[shown], name)
    panel$main <- paste0(
      "Training curves", if (length(blocks) > 1L) paste(" of", block),
      if (block %in% irregular_blocks(fit$blueprint)) ", as completed"
    )
    html_figure(panel, caption, width = 10.4, height = 3.8)
  })
}

transfer_section <- function(fit) {
  if (!is.null(fit$transfer)) {
    caption <- "The mean difference of the new instrument's curves from the old one's."
    list(
      html_fields(describe_transfer(fit, 3L)),
      html_figure(transfer_panel(fit), caption, width = 10.4, height = 3.4)
    )
  }
}

history_section <- function(fit) {
  history <- history_of(fit)
  shown <- function(values) I(ifelse(is.na(values), "", format_number(values, 3L)))
  listed <- function(ids) vapply(ids, toString, "")
  table <- data.frame(
    Version = history$version, Change = history$change,
    Time = ifelse(is.na(history$time), "", format(history$time, "%Y-%m-%d %H:%M", usetz = TRUE)),
    Curves = I(history$n), Added = listed(history$added), Dropped = listed(history$dropped),
    `Stated error` = shown(history$error), Before = shown(history$before),
    After = shown(history$after), Note = ifelse(is.na(history$note), "", history$note),
    check.names = FALSE
  )
  if (nrow(table) == 1L) {
    return(tag("p", "This is the first version: no samples have been added or dropped."))
  }
  list(
    html_table(Filter(function(column) any(nzchar(column)), table)),
    tag("p", "Before and after are the errors on the samples of that change, each held out.")
  )
}

excluded_section <- function(fit, validation) {
  samples <- validation$predictions
  faulty <- if (!is.null(samples)) reported_ids(samples)[!is_sound(samples)]
  set_aside <- "a likely mistake, so it counts in the errors but not in the intervals"
  sets <- Filter(length, list(
    Training = rbind(excluded_samples(fit), exclusions(unit_ids(fit)[fit$set_aside], set_aside)),
    Validation = rbind(validation$excluded, exclusions(faulty, "a likely faulty scan"))
  ))
  rows <- do.call(rbind, Map(function(own, set) {
    ids <- split(own$sample, factor(own$reason, unique(own$reason)))
    data.frame(Set = set, Reason = names(ids), Samples = vapply(ids, toString, ""))
  }, sets, names(sets)))
  if (is.null(rows)) tag("p", "Every sample that was given was used.") else html_table(rows)
}

importance_section <- function(fit, threads) {
  importance <- tryCatch(
    suppressMessages(curve_importance(fit, threads = threads)),
    fplm_error_unsupported = identity, fplm_error_format = identity
  )
  if (inherits(importance, "error")) {
    return(tag("p", conditionMessage(importance)))
  }
  caption <- if (attr(importance, "informative")) {
    bands <- utils::head(leading_bands(importance), 3L)
    paste0("The leading bands: ", toString(sprintf(
      "%s to %s (%.0f%%)", signif(bands$from, 5L), signif(bands$to, 5L), 100 * bands$share
    )), ".")
  } else {
    nothing_stands_out
  }
  lapply(importance_panels(importance), html_figure, caption, width = 10.4, height = 3.4)
}

check_section <- function(fit) {
  rows <- rows_to_check(fit)
  if (nrow(rows) == 0L) {
    return(tag("p", "No training sample stands out as a faulty scan or a wrong reference value."))
  }
  shown <- function(values) {
    if (is.numeric(values)) I(format(read_analyses(values, "x"), digits = 4L)) else values
  }
  html_table(data.frame(
    Sample = rows$row, Measured = shown(rows$measured), Predicted = shown(rows$predicted),
    `Likelier culprit` = rows$culprit, Reason = rows$reason,
    check.names = FALSE
  ))
}

origin_section <- function(fit) {
  html_fields(c(
    Fitted = paste("by fplmbayes", fit$package_version),
    Call = if (!is.null(fit$call)) describe_call(fit$call),
    Seed = if (is.null(fit$options$seed)) "none recorded" else sprintf("%.0f", fit$options$seed),
    Report = paste0(
      "written on ", Sys.Date(), " by fplmbayes ", package_version_text(), ", in R ", getRversion()
    )
  ))
}
