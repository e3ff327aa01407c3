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
      Model = model_methods(fit)$title(fit), describe_transform(fit),
      describe_model_parts(fit)
    )),
    Transfer = transfer_section(fit),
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
  fields <- model_methods(fit)$describe(fit, 3L)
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
      report_head(report)$describe(report, 3L)[[1L]], "; on ",
      count_of(sum(is_sound(report$predictions)), "curve")
    )
  }
  training <- sub("^(.)", "\\U\\1", describe_residuals(fit), perl = TRUE)
  fields <- stats::setNames(headline(held_out), training)
  if (!is.null(validation)) {
    fields[[report_title(validation)]] <- headline(validation)
  }
  findings <- c(
    fit_findings(fit), weak_parts_finding(held_out$coverage),
    if (!inherits(validation, "fplm_validation")) {
      "The model has not been validated on independent samples."
    },
    if (!is.null(validation)) {
      sprintf(
        "%s: %s", report_title(validation),
        c(failed_tests_finding(validation$tests), report_findings(validation))
      )
    }
  )
  list(html_fields(fields), if (length(findings) > 0L) {
    tag("ul", tags("li", findings), attributes = c(class = "findings"))
  })
}

use_section <- function(fit, name) {
  scope <- head_for(fit$levels)$scope(fit)
  grids <- vapply(names(fit$blueprint$layouts), function(set) {
    grid <- fit$blueprint$layouts[[set]]$argvals
    paste0(
      count_of(length(grid), "point"), " from ", describe_range(grid),
      sprintf(" (%s)", setdiff(axis_labels(fit, set)$xlab, "t"))
    )
  }, "")
  names(grids) <- if (length(grids) > 1L) paste("Grid of", names(grids)) else "Grid"
  html_fields(c(
    Range = if (!is.null(scope$range)) {
      paste0(
        name, " from ", describe_range(scope$range, 4L), ". A prediction outside that range is an ",
        "extrapolation, and its interval is less sure."
      )
    },
    Classes = if (!is.null(scope$classes)) {
      paste0(
        toString(fit$levels[present_classes(fit)]), ". A sample of any other class is still given ",
        "one of these."
      )
    },
    Bounds = if (!is.null(fit$options$bounds)) describe_range(fit$options$bounds),
    grids, covariate_ranges(fit),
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

data_section <- function(fit, name, most_curves = 500L) {
  counts <- table(fit$observed[!is.null(fit$levels)])
  fields <- c(
    Data = describe_data(fit),
    Classes = if (length(counts) > 0L) toString(sprintf("%s (%d)", names(counts), counts))
  )
  if (is.null(fit$training)) {
    return(html_fields(fields))
  }
  shown <- order(fit$observed)[spread_over(length(fit$y), most_curves)]
  caption <- paste0(
    if (length(shown) < length(fit$y)) paste(length(shown), "of the") else "The",
    " training curves, coloured by ", name, "."
  )
  figures <- lapply(curve_sets(training_data(fit, "to plot them")), function(curves) {
    panel <- curves_panel(curve_rows(curves, shown), "fit", fit$observed[shown], name)
    html_figure(replace(panel, "main", "Training curves"), caption, width = 10.4, height = 3.8)
  })
  list(html_fields(fields), figures)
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
  shown <- function(values) if (is.numeric(values)) I(format_number(values, 4L)) else values
  html_table(data.frame(
    Sample = rows$row, Measured = shown(rows$measured), Predicted = shown(rows$predicted),
    Reason = rows$reason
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
