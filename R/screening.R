# Faulty scans among the training curves: see "Faulty curves" in ?fplm_ensemble.

# A data frame with the `place` of each faulty row in `data`, its `label`, and a few words on its
# `fault`, or NULL if there is none. A fault that all the `pretreatments` remove does not count.
find_faults <- function(data, pretreatments, threads) {
  screen <- function(values) {
    groups <- data$nesting$holdout
    list2DF(call_core("screen_curves", curves = values, groups = groups, threads = threads))
  }
  found <- do.call(rbind, lapply(unname(data$blocks), function(curves) {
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
    if (nrow(faults) > 0L) data.frame(place = faults$place, fault = describe_faults(faults, curves))
  }))
  if (!is.null(found)) {
    found$label <- row_labels(data$rows, data$row_names)[found$place]
    found[order(found$place), ][!duplicated(sort(found$place)), ]
  }
}

# A sign that the response explains is a feature: the peak of a rare class, or a flood.
goes_with_response <- function(faults, data) {
  sign <- ifelse(faults$fault == "spike", faults$point, 0L)
  explains <- if (is.null(data$levels)) are_extreme else are_half_a_class
  stats::ave(faults$place, sign, FUN = function(places) explains(data$response$value, places)) == 1L
}

# Whether the responses at these places are higher or lower than chance allows, by their rank sum.
are_extreme <- function(y, places, significance = 0.001) {
  share <- length(places) / length(y)
  score <- (mean(rank(y)[places]) / (length(y) + 1) - 0.5) * sqrt(12 * length(places) / (1 - share))
  rep(2 * stats::pnorm(-abs(score)) < significance, length(places))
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
