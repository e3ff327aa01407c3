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
  references <- if (!is.null(fit$transfer$references)) " Only the transfer's samples are shown."
  list(
    tag("p", method, references),
    scores_of(report, if (is_leave_one_out(fit)) "RMSECV" else "RMSEC", "Training samples")
  )
}

validation_section <- function(report) {
  if (is.null(report)) {
    return(NULL)
  }
  size <- count_of(sum(is_sound(report$predictions)), "curve")
  is_test <- inherits(report, "fplm_validation")
  method <- if (is_test) {
    paste("The model predicted a test set of", size)
  } else {
    paste("The whole fit was repeated in", count_of(nrow(report$folds), "fold"), "to predict", size)
  }
  list(
    tag("p", method, "."),
    scores_of(report, if (is_test) "RMSEP" else "RMSECV", report_title(report))
  )
}

scores_of <- function(report, rmse_name, title) {
  kinds <- report_head(report)$main_panels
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
  if (is.null(tests) || anyNA(tests$p_value)) {
    return(NULL)
  }
  html_table(data.frame(
    `Test at 5%` = test_titles[rownames(tests)], Estimate = I(format_number(tests$estimate, 4L)),
    Passes = I(paste0(c("0 \u00b1 ", "1 \u00b1 ", "up to "), format_number(tests$limit, 3L))),
    `p-value` = I(format_p_values(tests$p_value)),
    Result = ifelse(tests$p_value < 0.05, "fails", "passes"),
    check.names = FALSE
  ))
}

failed_tests_finding <- function(tests) {
  failed <- c(bias = "bias", slope = "slope", sep = "SEP")[rownames(tests)[tests$p_value < 0.05]]
  if (!all(is.na(failed))) {
    paste0("The test of the ", failed[!is.na(failed)], " fails at the 5% level.")
  }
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
  table <- report_head(report)$listing(predictions)
  notes <- cbind(
    table$Note, ifelse(predictions$far, "novel", ""), ifelse(is_sound(predictions), "", "faulty")
  )
  table$Note <- apply(notes, 1L, function(own) toString(own[nzchar(own)]))
  title <- paste0(title, ": ", count_of(nrow(table), "curve"), ", at ", percent(report$level))
  tag(
    "details", tag("summary", title),
    html_table(cbind(Sample = reported_ids(predictions), table), "samples"),
    attributes = attributes
  )
}
