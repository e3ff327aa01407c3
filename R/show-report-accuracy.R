# The sections of fplm_report() that show predictions beside the reference values.

# The name and meaning of each metric that a reader needs.
metric_notes <- rbind(
  rmse = c("RMSE", "Root mean squared error: the typical size of an error."),
  bias = c("Bias", "Mean of measured less predicted. It should be near 0."),
  slope = c("Slope", "Of measured on predicted. It should be near 1."),
  sep = c("SEP", "Standard deviation of the errors, once the bias is removed."),
  r_squared = c("R\u00b2", "Share of the variance that is explained."),
  rpd = c("RPD", "Standard deviation of the measured values, over the RMSE."),
  width = c("Interval width", "The mean, from the lower limit to the upper."),
  accuracy = c("Accuracy", "Share of the samples that were given their true class."),
  log_loss = c("Log loss", "Mean of minus the log probability of the true class."),
  set_size = c("Set size", "Mean number of classes that cannot be ruled out."),
  coverage = c("Coverage", "Share of the intervals or sets that hold the true value.")
)

panel_captions <- c(
  fitted = "Each point is a scan, and its bar the interval. The worst are named.",
  residuals = "The errors should scatter evenly about zero, with no trend or funnel.",
  confusion = "Samples on the diagonal were given their true class.",
  calibration = "Probabilities that mean what they say lie on the line."
)

rmse_name <- function(report, fit) {
  is_in_sample <- is.null(report$folds) && !is_leave_one_out(fit)
  if (inherits(report, "fplm_validation")) "RMSEP" else if (is_in_sample) "RMSEC" else "RMSECV"
}

# The figures of merit are given once: with the validation, if there is one.
held_out_section <- function(fit, report, validation) {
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
  merits <- if (is.null(validation)) merit_rows(report, NULL)
  list(
    tag("p", method, references), html_fields(describe_unscored(report)),
    scores_of(report, fit, "Training samples", merits, validation)
  )
}

validation_section <- function(report, fit, held_out) {
  if (is.null(report)) {
    return(NULL)
  }
  samples <- scored(report$predictions)
  is_test <- inherits(report, "fplm_validation")
  size <- describe_size(report$predictions[is_sound(report$predictions), ])
  method <- if (is_test) {
    paste("The model predicted a test set of", size)
  } else {
    paste("The whole fit was repeated in", count_of(nrow(report$folds), "fold"), "to predict", size)
  }
  list(
    tag("p", method, "."),
    html_fields(c(
      Independence = describe_independence(report),
      Range = if (is.null(fit$levels)) describe_validated_range(samples$observed, fit),
      describe_unscored(report), if (anyNA(report$tests$p_value)) describe_tests(report$tests)
    )),
    scores_of(report, fit, report_title(report), merit_rows(report, held_out), held_out)
  )
}

describe_independence <- function(report) {
  if (!inherits(report, "fplm_validation")) {
    return("None: cross-validation uses the training samples.")
  }
  overlap_finding(report) %||% paste(
    "Each test curve was compared with the training curves, and none was recognised as a training",
    "sample's. Whether they come from other lots or days cannot be seen in the curves."
  )
}

describe_validated_range <- function(values, fit) {
  known <- range(fit$observed)
  share <- max(0, min(max(values), known[2L]) - max(min(values), known[1L])) / diff(known)
  paste0(
    "The reference values run from ", describe_range(values, 4L), ", which validates ",
    percent(round(share, 2L)), " of the calibration's range."
  )
}

describe_unscored <- function(report) {
  c(
    Mistakes = describe_without_mistakes(report$predictions, 3L),
    Censored = describe_censored(report$predictions)
  )
}

# The plots of predicted against measured have the same axes as those of the `other` report.
scores_of <- function(report, fit, title, merits, other) {
  kinds <- report_presentation(report)$main_panels
  panels <- report_panels(report, kinds, TRUE, FALSE)
  if (kinds[1L] == "fitted") {
    limits <- range(
      panels[[1L]]$y$limits,
      if (!is.null(other)) report_panels(other, 1L, TRUE, FALSE)[[1L]]$y$limits
    )
    panels[[1L]]$x$limits <- panels[[1L]]$y$limits <- limits
    panels[[1L]][c("main", "notes")] <- list(title, overlap_note(report_overlap(report)))
  }
  figures <- Map(function(panel, kind) {
    panel$main <- sub(report_title(report), title, sub(": accuracy.*", "", panel$main))
    html_figure(panel, panel_captions[[kind]])
  }, panels, kinds)
  list(
    metrics_table(report, rmse_name(report, fit), merits),
    tag("div", figures, attributes = c(class = "pair")), classes_table(report)
  )
}

format_metrics <- function(values) {
  text <- format_number(values, 3L)
  is_near_one <- names(values) %in% c("r_squared", "slope")
  is_share <- names(values) %in% c("coverage", "accuracy")
  text[is_near_one] <- sprintf("%.3f", values[is_near_one])
  replace(text, is_share, sprintf("%.1f%%", 100 * values[is_share]))
}

figure_row <- function(figure, value, meaning, passes = "", result = "") {
  data.frame(Figure = figure, Value = value, Passes = passes, Result = result, Meaning = meaning)
}

# A figure that was tested is given as the test has it, in which a sample's scans count as one.
metrics_table <- function(report, rmse_name, merits) {
  shown <- intersect(rownames(metric_notes), names(report$metrics))
  tests <- report$tests[!is.na(report$tests$p_value), ]
  values <- replace(report$metrics[shown], rownames(tests), tests$estimate)
  labels <- replace(metric_notes[shown, 1L], shown == "rmse", rmse_name)
  labels[shown == "sep"] <- sub("RM", "", rmse_name)
  labels[shown == "coverage"] <- paste("Coverage at", percent(report$level))
  table <- figure_row(labels, format_metrics(values), metric_notes[shown, 2L])
  if (NROW(tests) > 0L) {
    passing <- c(bias = "0 \u00b1 ", slope = "1 \u00b1 ", sep = "up to ")[rownames(tests)]
    p_values <- sub("= <", "<", paste("p =", format_p_values(tests$p_value)))
    table[match(rownames(tests), shown), c("Passes", "Result")] <- list(
      paste0(passing, format_number(tests$limit, 3L)),
      paste0(ifelse(tests$p_value < 0.05, "fails", "passes"), " (", p_values, ")")
    )
  }
  # The laboratory's error follows the SEP.
  before <- seq_len(nrow(table)) <= match("sep", shown, nrow(table))
  table <- Filter(
    function(column) any(nzchar(column)), rbind(table[before, ], merits, table[!before, ])
  )
  is_short <- names(table) %in% c("Value", "Passes", "Result")
  table[is_short] <- lapply(table[is_short], I)
  list(html_table(table), if (NROW(tests) > 0L) tag(
    "p", "The tests are at 5%, and count the scans of one sample once. The SEP is tested against ",
    "the error in training."
  ))
}

# What the `report` cannot give is taken from the `training` samples, if they can.
merit_rows <- function(report, training) {
  if (is.factor(report$predictions$observed)) {
    return(NULL)
  }
  row <- function(figure, field, name, meaning, lacking) {
    found <- report[[field]] %||% training[[field]]
    if (is.null(found) || is.na(found[[name]])) {
      return(figure_row(figure, "none", lacking))
    }
    kind <- if (identical(found, training[[field]])) "training sample" else "sample"
    meaning <- paste0(meaning, ", from ", count_of(found[["n"]], kind), ".")
    figure_row(figure, format_number(found[[name]], 3L), meaning)
  }
  critical <- format_number((report$detection %||% training$detection)[["critical"]], 3L)
  too_high <- "The reference values do not reach low enough, or are too few there."
  rbind(
    row(
      "SEL", "laboratory", "sel", "Standard error of the laboratory, for one analysis",
      "No sample has repeated analyses."
    ),
    row(
      "Repeatability", "repeatability", "sd", "Standard deviation between a sample's scans",
      "No sample has replicate scans."
    ),
    row(
      "Detection limit", "detection", "lod",
      paste0("The least that is detected 95% of the time, by a prediction over ", critical),
      too_high
    ),
    row(
      "Quantitation limit", "detection", "loq",
      "The least with a relative standard deviation of 10%",
      if (length(critical) > 0L) "It lies above all the reference values." else too_high
    )
  )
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
