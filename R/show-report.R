#' Write a calibration report
#'
#' Writes one HTML page from which a reader without R can judge a calibration. It holds its own
#' figures, needs no network, and is laid out for printing too.
#'
#' For each response the page gives:
#' * a summary, with every reason for care that `print()` gives for the fit and its validation;
#' * the training data, the model, and the range in which it may be used;
#' * the held-out accuracy, with predicted against measured and the residuals, or for classes the
#'   confusion matrix and the calibration of the probabilities;
#' * the same for the `validation`, with its tests and every sample's result;
#' * the [importance][curve_importance] of each part of the curves, and the samples to check;
#' * the versions and the seed.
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
  page <- html_page(title, list(tag("h1", title), report_body(parts)))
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

# The sections of fplm_report() that tell of the fit itself.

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
    `Accuracy on the training samples` = held_out_section(fit, held_out),
    Validation = validation_section(validation),
    `What the predictions depend on` = importance_section(fit, threads),
    `Samples to check` = check_section(fit),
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
    paste0(
      report_presentation(report)$describe(report, 3L)[[1L]], "; on ",
      describe_size(report$predictions[is_sound(report$predictions), ])
    )
  }
  training <- sub("^(.)", "\\U\\1", describe_residuals(fit), perl = TRUE)
  fields <- stats::setNames(headline(held_out), training)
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
    Data = describe_data(fit), describe_completions(fit), describe_laboratory(fit, 3L),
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
  history <- fit$history
  if (is.null(history)) {
    return(NULL)
  }
  shown <- function(values) I(ifelse(is.na(values), "", format_number(values, 3L)))
  listed <- function(ids) vapply(ids, toString, "")
  list(html_fields(describe_update(fit, 3L)), html_table(data.frame(
    Version = history$version, Change = history$change,
    Time = ifelse(is.na(history$time), "", format(history$time, "%Y-%m-%d %H:%M", usetz = TRUE)),
    Curves = I(history$n), Added = listed(history$added), Dropped = listed(history$dropped),
    `Stated error` = shown(history$error), `On the added, before` = shown(history$before),
    After = shown(history$after), Note = ifelse(is.na(history$note), "", history$note),
    check.names = FALSE
  )))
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

# The sections of fplm_report() that show predictions beside the reference values.

# The name and meaning of each metric that a reader needs.
metric_notes <- rbind(
  rmse = c("RMSE", "Root mean squared error: the typical size of an error."),
  bias = c("Bias", "Mean of measured less predicted. It should be near 0."),
  sep = c("SEP", "Standard deviation of the errors, once the bias is removed."),
  slope = c("Slope", "Of measured on predicted. It should be near 1."),
  r_squared = c("R\u00b2", "Share of the variance that is explained."),
  rpd = c("RPD", "Standard deviation of the measured values, over the RMSE."),
  width = c("Interval width", "The mean, from the lower limit to the upper."),
  accuracy = c("Accuracy", "Share of the samples that were given their true class."),
  log_loss = c("Log loss", "Mean of minus the log probability of the true class."),
  set_size = c("Set size", "Mean number of classes that cannot be ruled out."),
  coverage = c("Coverage", "Share of the intervals or sets that hold the true value.")
)

panel_captions <- c(
  fitted = "Each point is a sample, and its bar the interval. Good predictions lie on the line.",
  residuals = "The errors should scatter evenly about zero, with no trend or funnel.",
  confusion = "Samples on the diagonal were given their true class.",
  calibration = "Probabilities that mean what they say lie on the line."
)

held_out_section <- function(fit, report) {
  method <- if (is_leave_one_out(fit)) {
    paste0(
      "Each sample was predicted without its own reference value (", describe_residuals(fit), ")."
    )
  } else {
    "These figures are in-sample: the model had seen each sample, so they flatter it."
  }
  references <- if (!is.null(fit$focus)) {
    " Only the added samples are shown."
  } else if (!is.null(fit$transfer$references)) {
    " Only the transfer's samples are shown."
  }
  list(
    tag("p", method, references),
    scores_of(report, if (is_leave_one_out(fit)) "RMSECV" else "RMSEC", "Training samples")
  )
}

validation_section <- function(report) {
  if (is.null(report)) {
    return(NULL)
  }
  size <- describe_size(report$predictions[is_sound(report$predictions), ])
  is_test <- inherits(report, "fplm_validation")
  method <- if (is_test) {
    paste("The model predicted a test set of", size)
  } else {
    paste("The whole fit was repeated in", count_of(nrow(report$folds), "fold"), "to predict", size)
  }
  list(
    tag("p", method, "."), tags("p", overlap_finding(report)),
    html_fields(c(
      Overlap = describe_no_overlap(report),
      if (anyNA(report$tests$p_value)) describe_tests(report$tests)
    )),
    scores_of(report, if (is_test) "RMSEP" else "RMSECV", report_title(report))
  )
}

scores_of <- function(report, rmse_name, title) {
  kinds <- report_presentation(report)$main_panels
  figures <- Map(function(panel, kind) {
    panel$main <- sub("RMSE", rmse_name, sub(report_title(report), title, panel$main))
    html_figure(panel, panel_captions[[kind]])
  }, report_panels(report, kinds, TRUE, FALSE), kinds)
  list(
    metrics_table(report, rmse_name), tests_table(report$tests),
    tag("div", figures, attributes = c(class = "pair")), classes_table(report)
  )
}

metrics_table <- function(report, rmse_name) {
  shown <- intersect(rownames(metric_notes), names(report$metrics))
  values <- report$metrics[shown]
  labels <- replace(metric_notes[shown, 1L], shown == "rmse", rmse_name)
  labels[shown == "coverage"] <- paste("Coverage at", percent(report$level))
  is_near_one <- shown %in% c("r_squared", "slope")
  text <- ifelse(is_near_one, sprintf("%.3f", values), format_number(values, 3L))
  is_share <- shown %in% c("coverage", "accuracy")
  text[is_share] <- sprintf("%.1f%%", 100 * values[is_share])
  html_table(data.frame(Figure = labels, Value = I(text), Meaning = metric_notes[shown, 2L]))
}

test_titles <- c(
  bias = "Bias is 0", slope = "Slope is 1", sep = "SEP is no larger than in training"
)

tests_table <- function(tests) {
  tests <- tests[!is.na(tests$p_value), ]
  if (NROW(tests) == 0L) {
    return(NULL)
  }
  passing <- c(bias = "0 \u00b1 ", slope = "1 \u00b1 ", sep = "up to ")[rownames(tests)]
  html_table(data.frame(
    `Test at 5%` = test_titles[rownames(tests)], Estimate = I(format_number(tests$estimate, 4L)),
    Passes = I(paste0(passing, format_number(tests$limit, 3L))),
    `p-value` = I(format_p_values(tests$p_value)),
    Result = ifelse(tests$p_value < 0.05, "fails", "passes"),
    check.names = FALSE
  ))
}

# The confusion matrix is only an image, so its margins are given as text.
classes_table <- function(report) {
  counts <- report$confusion
  if (is.null(counts)) {
    return(NULL)
  }
  mistakes <- vapply(seq_len(nrow(counts)), function(k) {
    others <- setdiff(which(counts[k, ] > 0L), k)
    toString(sprintf("%s (%d)", colnames(counts)[others], counts[k, others]))
  }, "")
  html_table(data.frame(
    Class = rownames(counts), Samples = I(rowSums(counts)), Right = I(diag(counts)),
    `Mistaken for` = mistakes,
    check.names = FALSE
  ))
}

samples_section <- function(held_out, validation) {
  list(
    if (!is.null(validation)) samples_table(validation, report_title(validation), c(open = "")),
    samples_table(held_out, "Training samples", NULL)
  )
}

samples_table <- function(report, title, attributes) {
  predictions <- report$predictions
  table <- report_presentation(report)$listing(predictions)
  notes <- cbind(
    table$Note, ifelse(predictions$far, "novel", ""), ifelse(is_sound(predictions), "", "faulty"),
    ifelse((predictions[["seen"]] %||% NA) %in% TRUE, "seen in training", "")
  )
  table$Note <- apply(notes, 1L, function(own) toString(own[nzchar(own)]))
  title <- paste0(title, ": ", count_of(nrow(table), "curve"), ", at ", percent(report$level))
  tag(
    "details", tag("summary", title),
    html_table(cbind(Sample = reported_ids(predictions), table), "samples"),
    attributes = attributes
  )
}

# Markup has the class `fplm_html`. Whatever lacks it is text, and is escaped on its way in.

markup <- function(...) {
  structure(paste(c(...), collapse = ""), class = "fplm_html")
}

escape_html <- function(text) {
  text <- as_utf8(replace(as.character(text), is.na(text), "NA"))
  entities <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;")
  for (character in names(entities)) {
    text <- gsub(character, entities[[character]], text, fixed = TRUE)
  }
  text
}

# Markup, text, or lists of them.
as_html <- function(content) {
  if (inherits(content, "fplm_html")) {
    content
  } else {
    markup(if (is.list(content)) vapply(content, as_html, "") else escape_html(content))
  }
}

tag <- function(name, ..., attributes = NULL) {
  markup(opening_tag(name, attributes), as_html(list(...)), "</", name, ">")
}

opening_tag <- function(name, attributes = NULL) {
  markup("\n<", name, sprintf(" %s=\"%s\"", names(attributes), escape_html(attributes)), ">")
}

# One element for each of the `items`.
tags <- function(name, items) {
  lapply(unname(items), tag, name = name)
}

html_fields <- function(fields) {
  if (length(fields) == 0L) {
    return(NULL)
  }
  tag("dl", Map(function(name, text) list(tag("dt", name), tag("dd", text)), names(fields), fields))
}

# The first column names the rows. Columns in I() are numbers, and stand to the right.
html_table <- function(table, class = "figures") {
  is_number <- vapply(table, inherits, NA, "AsIs")
  align <- ifelse(is_number, " class=\"number\"", "")
  opening <- c("<th scope=\"row\">", paste0("<td", align[-1L], ">"))
  closing <- c("</th>", rep("</td>", ncol(table) - 1L))
  cells <- Map(paste0, opening, lapply(table, escape_html), closing)
  header <- paste0("<th scope=\"col\"", align, ">", escape_html(names(table)), "</th>")
  tag(
    "table", tag("thead", tag("tr", markup(header))),
    tag("tbody", markup(do.call(paste0, c("\n<tr>", unname(cells), "</tr>")))),
    attributes = c(class = class)
  )
}

# The policy lets the page load nothing and run nothing.
html_page <- function(title, body) {
  policy <- "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
  style <- readLines(system.file("report.css", package = "fplmbayes", mustWork = TRUE))
  head <- tag(
    "head", opening_tag("meta", c(charset = "utf-8")),
    opening_tag("meta", c(`http-equiv` = "Content-Security-Policy", content = policy)),
    opening_tag("meta", c(name = "viewport", content = "width=device-width, initial-scale=1")),
    tag("title", title), tag("style", markup(paste0("\n", style)))
  )
  markup("<!DOCTYPE html>", tag("html", head, tag("body", body), attributes = c(lang = "en")), "\n")
}

# A panel (see new_panel()) as an image within the page. The `caption` says how to read it, and
# with the panel's labels is its text alternative.
html_figure <- function(panel, caption, width = 5.2, height = 4.2) {
  file <- tempfile(fileext = ".png")
  on.exit(unlink(file))
  draw_to_png(panel, file, width, height)
  source <- paste0("data:image/png;base64,", base64(readBin(file, "raw", file.size(file))))
  summary <- c(panel$main, paste(panel$ylab, "against", panel$xlab), panel$notes, caption)
  alt <- paste(as_utf8(summary[nzchar(summary)]), collapse = ". ")
  tag("figure", opening_tag("img", c(alt = alt, src = source)), tag("figcaption", caption))
}

base64 <- function(bytes) {
  padding <- -length(bytes) %% 3L
  triples <- colSums(matrix(c(as.integer(bytes), integer(padding)), 3L) * 256^(2:0))
  digits <- rep(triples, each = 4L) %/% 64^(3:0) %% 64
  text <- c(LETTERS, letters, 0:9, "+", "/")[digits + 1]
  paste(replace(text, length(text) + 1L - seq_len(padding), "="), collapse = "")
}
