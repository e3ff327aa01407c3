# Coverage within parts of the data, where an average over all of them can hide a gap.

# A row for each `part` that has units: their number `n`, the `coverage`, the mean of the `sizes`
# of their intervals or sets under that list's one name, and the `p_value` of so low a coverage.
coverage_table <- function(part, covered, sizes, groups, level) {
  part <- droplevels(part)
  each <- function(values, summary) unname(c(tapply(values, part, summary)))
  table <- data.frame(part = levels(part), n = tabulate(part), coverage = each(covered, mean))
  table[names(sizes)] <- each(sizes[[1L]], mean)
  trials <- each(groups, function(own) length(unique(own)))
  table$p_value <- low_coverage_p_value(table$coverage, trials, level)
  table
}

# Groups, not units, count as the trials, so that replicates raise no false alarm.
low_coverage_p_value <- function(coverage, n_groups, level) {
  stats::pbinom(ceiling(n_groups * coverage - 1e-9), n_groups, level)
}

# Up to five ranges of the predictions, with at least ten units each.
coverage_by_prediction <- function(predictions, level) {
  values <- predictions$fit
  n_parts <- min(5L, max(1L, length(values) %/% 10L))
  place <- ceiling(rank(values, ties.method = "min") * n_parts / length(values))
  labels <- tapply(values, place, describe_range, digits = 3L)
  coverage_table(
    factor(place, labels = make.unique(labels)), is_covered(predictions, predictions$observed),
    list(width = predictions$upr - predictions$lwr), predictions$group, level
  )
}

coverage_by_class <- function(predictions, level) {
  coverage_table(
    predictions$observed, at_own_class(predictions$set, predictions$observed),
    list(set_size = rowSums(predictions$set)), predictions$group, level
  )
}

print_coverage <- function(table, level, digits) {
  if (NROW(table) > 1L) {
    by <- if (is.null(table$set_size)) "prediction" else "class"
    cat("\nCoverage at ", percent(level), ", by ", by, ":\n", sep = "")
    table$coverage <- sprintf("%.0f%%", 100 * table$coverage)
    names(table)[1L] <- by
    print(table[names(table) != "p_value"], digits = digits, row.names = FALSE)
  }
}

coverage_findings <- function(report, significance = 0.01) {
  coverage <- report$metrics[["coverage"]]
  n_groups <- length(unique(report$predictions$group))
  c(
    if (low_coverage_p_value(coverage, n_groups, report$level) < significance) {
      sprintf(
        "Coverage of %.1f%% is too far below %s for chance: the model is too sure of itself here.",
        100 * coverage, percent(report$level)
      )
    },
    weak_parts_finding(report$coverage, significance)
  )
}

# Bonferroni's correction allows for the number of parts.
weak_parts_finding <- function(table, significance = 0.01) {
  weak <- table[table$p_value * NROW(table) < significance & NROW(table) > 1L, ]
  if (NROW(weak) == 0L) {
    return(NULL)
  }
  shares <- sprintf("%s (%.0f%%)", weak$part, 100 * weak$coverage)
  if (is.null(table$set_size)) {
    paste0("The intervals cover too few where the prediction is ", list_some(shares), ".")
  } else {
    paste0(
      "The sets hold too few of the class ", list_some(shares), ". `by_class = TRUE` gives sets ",
      "that hold their level in each class."
    )
  }
}
