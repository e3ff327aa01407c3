# What print(), plot() and the report show of an identity model and of its validation.

#' Print and plot an identity model
#'
#' `print()` gives the materials, how their held-out samples fared, and any reason for care.
#'
#' * `"acceptance"` shows the score of each held-out training curve and of each new one, with the
#'   limit of its material. Those above the limit are rejected.
#' * `"departure"` shows where along the grid the rejected curves depart: what the main variation of
#'   good samples cannot explain (the contributions to Q), over its usual size at each point.
#' * `"curves"` shows the same curves against the range of the good ones. A curve that differs from
#'   them only as they differ from each other, but more, stands out here instead.
#'
#' The last two are after any `preprocess`. They show up to five curves, of the material that
#' rejects one most firmly. If no curve is rejected, they show the strangest.
#'
#' @param x,object A model from [fplm_identity()].
#' @param newdata,claimed New curves, and what they are said to be, as for
#'   [predict()][fplm_identity].
#' @param which The plots, by name or number. By default the first, and with `newdata` also the
#'   second.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, passed to [graphics::plot.default()].
#' @return `x`, invisibly, or from `autoplot()` a `ggplot` object.
#' @examples
#' x <- tecator$absorp.fdata$data
#' identity <- fplm_identity(x[1:60, ])
#' delivery <- x[61:66, ]
#' delivery[4, 60:66] <- delivery[4, 60:66] + 0.002 * dnorm(-3:3)
#' plot(identity, delivery)
#' @export
plot.fplm_identity <- function(x, newdata = NULL, claimed = NULL,
                               which = if (is.null(newdata)) 1L else 1:2, ...) {
  draw_panels(identity_panels(check_identity(x), newdata, claimed, which), ...)
  invisible(x)
}

#' @rdname plot.fplm_identity
#' @method autoplot fplm_identity
#' @exportS3Method ggplot2::autoplot fplm_identity
autoplot.fplm_identity <- function(object, newdata = NULL, # nolint: object_name_linter.
                                   claimed = NULL, which = 1L, ...) {
  check_dots_empty(...)
  ggplot_panels(identity_panels(check_identity(object), newdata, claimed, check_one_plot(which)))
}

identity_panels <- function(fit, newdata, claimed, which) {
  kinds <- choose_plots(which, c("acceptance", "departure", "curves"))
  if (is.null(newdata)) {
    check_unused(list(claimed = claimed))
    if (!identical(kinds, "acceptance")) {
      abort("argument", "The plot \"", setdiff(kinds, "acceptance")[1L], "\" needs `newdata`.")
    }
    return(list(acceptance_panel(fit)))
  }
  units <- prepare_new(fit$blueprint, newdata)
  places <- claimed_places(fit, claimed, units)
  judgement <- judge_units(fit, units, fit$options$threads)
  place <- places %||% c(judgement$match)
  row <- seq_along(place)
  new <- data.frame(decisions(fit, judgement, place), place, row, id = units$row_names %||% row)
  new <- new[!is.na(new$score), ]
  if (nrow(new) == 0L) {
    abort("argument", "There is no usable curve to plot.")
  }
  makers <- list(departure = departure_panel, curves = envelope_panel)
  lapply(kinds, function(kind) {
    if (kind == "acceptance") {
      return(acceptance_panel(fit, new))
    }
    makers[[kind]](strangest_curves(fit, new, units))
  })
}

# Each material has a slot of width 1: its training curves, and then any `new` ones.
acceptance_panel <- function(fit, new = NULL, most_materials = 12L) {
  limits <- fit$materials$limit
  shown <- seq_along(limits)
  if (length(shown) > most_materials && !is.null(new)) {
    shown <- sort(unique(new$place))
  }
  kinds <- c("Training, held out", "Accepted", "Rejected")
  points <- rbind(
    data.frame(place = fit$y, score = fit$residuals, kind = 1L, id = unit_ids(fit)),
    if (!is.null(new)) data.frame(new[c("place", "score")], kind = 3L - new$accepted, id = new$id)
  )
  points <- points[points$place %in% shown & is.finite(points$score), ]
  within <- stats::ave(points$score, points$place, FUN = function(own) stats::ppoints(length(own)))
  x <- match(points$place, shown) + 0.8 * (within - 0.5)
  excess <- points$score - limits[points$place]
  named <- intersect(order(-excess), which(excess > 0 & (points$kind > 1L | is.null(new))))
  slots <- seq_along(shown)
  labels <- if (fit$has_classes && length(shown) <= most_materials) fit$levels[shown] else ""
  y <- points$score
  new_panel(
    paste("Acceptance at", percent(fit$level)), if (fit$has_classes) "Material" else "Samples",
    "Score",
    new_layer("segments", slots - 0.45, limits[shown], slots + 0.45, limits[shown], key = "Limit"),
    new_layer("points", x, y, key = kinds[points$kind], size = marker_size(nrow(points))),
    label_layer(x, y, as.character(points$id), utils::head(named, 5L)),
    x = label_axis(rep_len(as_utf8(labels), length(shown))),
    legend = new_legend(
      legend_keys(kinds, c("guide", "main", "alert"), c(1L, 16L, 17L))[sort(unique(points$kind)), ],
      legend_keys("Limit", "black", linetype = 2L)
    )
  )
}

# The pretreated `curves` of the `new` units that are to be shown, with their `ids`, the `place` of
# their material, a `title`, and the pretreated training `data`.
strangest_curves <- function(fit, new, units, most = 5L) {
  new <- new[order(fit$materials$limit[new$place] - new$score), ]
  place <- new$place[1L]
  is_shown <- new$place == place & !new$accepted | seq_len(nrow(new)) == 1L
  new <- utils::head(new[is_shown, ], most)
  treat <- function(data) preprocess_blocks(data, fit$preprocess, fit$options$threads)
  list(
    curves = treat(units$take(usable_places(units)[new$row]))$blocks[[1L]], place = place,
    ids = make.unique(as.character(new$id)), data = treat(training_data(fit, "to plot it")),
    axes = fit$axes[[1L]], threads = fit$options$threads,
    title = paste0(
      if (new$accepted[1L]) "The strangest accepted" else "Rejected",
      if (fit$has_classes) paste(" as", as_utf8(fit$levels[place]))
    )
  )
}

departure_panel <- function(strange, usual_reach = 3) {
  found <- call_core(
    "find_departures",
    data = strange$data, curves = strange$curves$data, claimed = as.integer(strange$place) - 1L,
    threads = strange$threads
  )
  # Good samples may agree exactly in places.
  usual <- pmax(found$usual, 0.01 * root_mean_square(found$usual), .Machine$double.xmin)
  reach <- rep(usual_reach, length(usual))
  strange_panel(
    strange, t(found$residuals) / usual, -reach, reach,
    "where it departs", "Residual, over its usual size"
  )
}

envelope_panel <- function(strange) {
  data <- strange$data
  good <- data$blocks[[1L]]$data[data$response$value == strange$place, , drop = FALSE]
  strange_panel(
    strange, t(strange$curves$data), apply(good, 2L, min), apply(good, 2L, max),
    "the curves", strange$axes$ylab %||% "Value"
  )
}

strange_panel <- function(strange, lines, lower, upper, subject, ylab) {
  grid <- strange$curves$argvals
  pieces <- grid_pieces(grid)
  colours <- c("alert", "#CC79A7", "#009E73", "#E69F00", "black")[seq_along(strange$ids)]
  new_panel(
    paste0(strange$title, ": ", subject), strange$axes$xlab %||% "t", ylab,
    band_layer(grid, lower, upper, pieces),
    new_layer("lines", grid, unname(lines), piece = pieces, key = strange$ids),
    legend = new_legend(area_key("Good samples", "band"), legend_keys(strange$ids, colours))
  )
}

#' @rdname plot.fplm_identity
#' @export
print.fplm_identity <- function(x, digits = 3, ...) {
  fit <- check_identity(x)
  digits <- check_digits(digits)
  held_out <- held_out_identity(fit)
  print_heading(identity_title(fit), fit$call)
  print_fields(describe_identity(fit, held_out, digits))
  print_findings(identity_findings(fit, held_out))
  invisible(x)
}

identity_title <- function(fit) {
  paste("Identity model of", count_of(length(fit$levels), "material"))
}

describe_identity <- function(fit, held_out, digits) {
  materials <- fit$materials
  limits <- unique(format_number(range(materials$limit), digits))
  c(
    Data = describe_data(fit), Preprocessing = describe_preprocess(fit),
    Materials = if (fit$has_classes) {
      list_some(sprintf("%s (%d)", materials$material, materials$samples), 10L)
    },
    Limit = paste0(
      "set to accept ", percent(fit$level), " of good samples, with scores up to ",
      if (length(limits) > 1L) "between ", paste(limits, collapse = " and ")
    ),
    `Held out` = if (nrow(materials) > 1L) {
      paste(describe_rate(held_out$errors[2L, ]), "would also pass as another material")
    },
    Trust = paste(
      "good samples cannot show how often a foreign or adulterated one is accepted. Test that with",
      "fplm_validate()"
    )
  )
}

identity_findings <- function(fit, held_out) {
  c(
    fault_finding(fit), limit_findings(fit), runs_finding(fit),
    confusion_finding(held_out$confused)
  )
}

# As in "4.0% (0.5% to 13.7%) of 50 samples".
describe_rate <- function(row) {
  sprintf(
    "%.1f%% (%.1f%% to %.1f%%) of %s", 100 * row$rate, 100 * row$lwr, 100 * row$upr,
    count_of(row$samples, "sample")
  )
}

confusion_finding <- function(confused, noteworthy = 0.1) {
  confused <- confused[confused$rate >= noteworthy, ]
  if (nrow(confused) > 0L) {
    pairs <- sprintf(
      "%s as %s (%.0f%%)", confused$observed, confused$accepted_as, 100 * confused$rate
    )
    paste0("Some samples pass for what they are not: ", list_some(pairs), ".")
  }
}

# A validation -------------------------------------------------------------------------------------

#' @export
print.fplm_identity_validation <- function(x, ...) {
  cat("Validation of an identity model on ", describe_size(x$predictions), "\n\n", sep = "")
  print_fields(describe_identity_errors(x))
  print_findings(identity_error_findings(x))
  invisible(x)
}

describe_identity_errors <- function(report) {
  describe <- function(error, lacking) {
    row <- report$errors[error, ]
    if (row$samples > 0L) describe_rate(row) else paste("not tested, as no sample is", lacking)
  }
  c(
    `Falsely rejected` = describe("false_rejection", "of a known material"),
    `Falsely accepted` = describe("false_acceptance", "of another material"),
    Intervals = paste0(
      percent(report$level), " confidence; the model is set to reject ",
      percent(1 - report$stated_level), " of good samples"
    )
  )
}

identity_error_findings <- function(report) {
  c(
    describe_seen_materials(report),
    if (isTRUE(report$errors["false_rejection", "lwr"] > 1 - report$stated_level)) {
      paste(
        "More good samples are rejected than chance allows: they vary in ways that the training",
        "samples did not. Add such samples, or give the training lots as `groups`."
      )
    },
    confusion_finding(report$confused, 0)
  )
}

#' @export
plot.fplm_identity_validation <- function(x, ...) {
  draw_panels(list(accepted_shares_panel(x)), ...)
  invisible(x)
}

#' @method autoplot fplm_identity_validation
#' @exportS3Method ggplot2::autoplot fplm_identity_validation
autoplot.fplm_identity_validation <- # nolint: object_name_linter, object_length_linter.
  function(object, ...) {
    check_dots_empty(...)
    ggplot_panels(list(accepted_shares_panel(object)))
  }

accepted_shares_panel <- function(report) {
  shares <- replace(report$confusion, is.na(report$confusion), 0)
  panel <- tiles_panel(shares, round(100 * shares), "Percent accepted", "Accepted as", "Observed")
  with_overlap_note(panel, overlap_note(report$overlap %||% 0L), is_full = TRUE)
}

# The sections of fplm_report() --------------------------------------------------------------------

identity_sections <- function(fit, validation) {
  held_out <- held_out_identity(fit)
  fields <- describe_identity(fit, held_out, 3L)
  materials <- fit$materials
  findings <- c(
    identity_findings(fit, held_out),
    if (is.null(validation) || all(validation$predictions$seen)) {
      "The model has not been validated on independent samples."
    },
    if (!is.null(validation)) sprintf("Validation: %s", identity_error_findings(validation))
  )
  caption <- "Each point is a good sample, scored without it. Those above the line are rejected."
  Filter(length, list(
    Summary = list(
      html_fields(c(
        Model = identity_title(fit), `Model id` = model_id(fit), fields[names(fields) != "Trust"],
        if (!is.null(validation)) describe_identity_errors(validation)
      )),
      html_findings(findings)
    ),
    `Where it may be used` = html_fields(c(
      describe_grids(fit),
      Samples = "Prepared and measured as the training samples were, on the same instrument."
    )),
    `Training data` = list(
      html_table(data.frame(
        Material = materials$material, Samples = I(materials$samples),
        Limit = I(format_number(materials$limit, 3L)), `Set by` = I(materials$reference),
        Covariance = ifelse(materials$own_model, "its own", "shared"), check.names = FALSE
      )),
      curves_figures(fit, "material")
    ),
    Acceptance = html_figure(acceptance_panel(fit), caption, width = 10.4, height = 3.8),
    `Materials that are confused` = confused_table(held_out$confused),
    Validation = if (!is.null(validation)) identity_validation_section(validation),
    `Excluded samples` = excluded_section(fit, NULL),
    `Versions and seed` = origin_section(fit)
  ))
}

confused_table <- function(confused) {
  if (nrow(confused) > 0L) {
    html_table(data.frame(
      Observed = confused$observed, `Accepted as` = confused$accepted_as,
      Share = vapply(split(confused, seq_len(nrow(confused))), describe_rate, ""),
      check.names = FALSE
    ))
  }
}

identity_validation_section <- function(report) {
  samples <- report$predictions
  table <- data.frame(
    Sample = reported_ids(samples), Observed = samples$observed,
    Score = I(sprintf("%.2f", samples$score)), `p-value` = I(format_p_values(samples$p_value)),
    Decision = ifelse(samples$accepted, "accepted", "rejected"), check.names = FALSE
  )
  table$`Best match` <- if (!is.null(samples$best)) {
    ifelse(is.na(samples$best), "none", as.character(samples$best))
  }
  table$Note <- ifelse(samples$seen, "seen in training", "")
  title <- "Each sample's result, for its own material or else the nearest"
  list(
    html_fields(describe_identity_errors(report)),
    html_figure(accepted_shares_panel(report), "A material should accept only its own samples."),
    confused_table(report$confused),
    tag("details", tag("summary", title), html_table(table, "samples"), attributes = c(open = ""))
  )
}
