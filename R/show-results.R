# What print() and plot() show of a day's results.

#' Show a day's results
#'
#' `print()` gives the counts of the decisions and the problems, and then the samples that did not
#' pass before the others. `plot()` shows each number's intervals against its limits, and for
#' classes the probability of conforming, or an identity model's p-value.
#'
#' @param x,object The result of [fplm_results()].
#' @param n The most problems, and the most rows, to print.
#' @param digits The number of significant digits.
#' @param ... For `plot()`, graphical arguments. Otherwise none.
#' @return `x`, invisibly. `autoplot()` gives a ggplot.
#' @examples
#' x <- tecator$absorp.fdata
#' fit <- fplm_bayes(x[1:160], tecator$y$Fat[1:160], semimetric = "deriv2")
#' print(fplm_results(fit, x[161:190], limits = c(10, 30)), n = 5)
#' @export
print.fplm_results <- function(x, n = 20, digits = 3, ...) {
  n <- check_count(n)
  digits <- check_digits(digits)
  table <- as.data.frame(x)
  by_response <- split_by_response(table)
  cat(
    "Results for ", count_of(length(unique(table$sample)), "sample"), " from ",
    count_of(max(0L, vapply(by_response, function(own) sum(own$scans), 0L)), "scan"),
    ", at a risk of ", percent(attr(x, "risk")), "\n",
    sep = ""
  )
  if (nrow(table) == 0L) {
    return(invisible(x))
  }
  print_fields(vapply(by_response, describe_decisions, ""))
  print_findings(problem_findings(table, n))
  shown <- utils::head(order(match(table$decision, c("fail", "retest", "pass"))), n)
  hidden <- c(
    "problem", "model", "lower_limit", "upper_limit", if (length(by_response) == 1L) "response"
  )
  if (length(shown) > 0L) {
    rows <- with_rounded_chances(table[shown, setdiff(names(table), hidden)])
    rows <- Filter(function(column) !all(is.na(column)), rows)
    cat("\n")
    print(replace(format(rows, digits = digits), is.na(rows), ""), row.names = FALSE)
    cat(if (nrow(table) > n) paste0("and ", count_of(nrow(table) - n, "more row"), "\n"))
  }
  invisible(x)
}

split_by_response <- function(table) {
  split(table, factor(table$response, unique(table$response)))
}

with_rounded_chances <- function(table) {
  is_chance <- names(table) %in% c("p_conform", "p_value")
  table[is_chance] <- lapply(table[is_chance], round, 3L)
  table
}

decision_keys <- data.frame(
  label = c("pass", "fail", "retest", "no decision"), colour = c("main", "alert", "black", "guide"),
  shape = c(16L, 17L, 1L, 16L)
)

decision_labels <- function(table) {
  replace(table$decision, is.na(table$decision), "no decision")
}

describe_decisions <- function(table) {
  counts <- tabulate(match(decision_labels(table), decision_keys$label), nrow(decision_keys))
  is_shown <- counts > 0L | seq_along(counts) < 4L & counts[4L] == 0L
  limits <- c(table$lower_limit[1L], table$upper_limit[1L])
  limits <- paste(c("at least", "at most"), limits)[!is.na(limits)]
  paste0(
    toString(paste(counts, decision_keys$label)[is_shown]),
    if (length(limits) > 0L) paste0(" (", paste(limits, collapse = " and "), ")"),
    "; model ", toString(unique(table$model))
  )
}

# A problem that all of a sample's responses share is given once.
problem_findings <- function(table, most) {
  rows <- table[!is.na(table$problem), ]
  if (nrow(rows) == 0L) {
    return(NULL)
  }
  key <- paste(rows$sample, rows$problem)
  is_own <- tabulate(group_codes(key))[group_codes(key)] < length(unique(table$response))
  whose <- paste0(rows$sample, ifelse(is_own, paste0(", ", rows$response), ""), ": ")
  # That of a file that was not read starts with its name.
  is_named <- startsWith(rows$problem, paste0(rows$sample, "."))
  texts <- unique(sprintf("%s%s.", ifelse(is_named, "", whose), rows$problem))
  c(
    utils::head(texts, most),
    if (length(texts) > most) paste0(count_of(length(texts) - most, "more problem"), ".")
  )
}

#' @rdname print.fplm_results
#' @export
plot.fplm_results <- function(x, ...) {
  draw_panels(results_panels(x), ..., ask = grDevices::dev.interactive(TRUE))
  invisible(x)
}

#' @rdname print.fplm_results
#' @method autoplot fplm_results
#' @exportS3Method ggplot2::autoplot fplm_results
autoplot.fplm_results <- function(object, ...) { # nolint: object_name_linter.
  check_dots_empty(...)
  ggplot_panels(results_panels(object), ylab = "")
}

results_panels <- function(results) {
  table <- as.data.frame(results)
  table <- table[table$scans > 0L, ]
  if (nrow(table) == 0L) {
    abort("argument", "There is no usable sample to plot.")
  }
  unname(lapply(split_by_response(table), results_panel, attr(results, "risk")))
}

results_panel <- function(table, risk, most_labels = 8L) {
  n <- nrow(table)
  shown <- if (!all(is.na(table$lwr))) {
    list(
      y = table$fit, limits = c(table$lower_limit[1L], table$upper_limit[1L]),
      ylab = table$response[1L]
    )
  } else if (!all(is.na(table[["p_value"]]))) {
    list(y = table$p_value, ylab = "p-value", range = 0:1)
  } else {
    list(
      y = table$p_conform, limits = c(risk, 1 - risk), ylab = "Probability of conforming",
      range = 0:1
    )
  }
  limits <- as.double(shown$limits[!is.na(shown$limits)])
  labels <- decision_labels(table)
  # The huge interval of a novel curve must not squash the others.
  range <- shown$range %||% with_usual_limits(range(shown$y, limits), table$lwr, table$upr)
  known <- which(!is.na(shown$y))
  held <- utils::head(order(match(labels[known], c("fail", "retest")), na.last = NA), most_labels)
  keys <- decision_keys[decision_keys$label %in% labels, ]
  bars <- which(!is.na(table$lwr))
  new_panel(
    table$response[1L], "Sample", shown$ylab,
    new_layer(
      "segments", bars, table$lwr[bars], bars, table$upr[bars],
      colour = "bar", alpha = crowd_opacity(n), width = 4 * marker_size(n)
    ),
    new_layer("hline", y = limits, colour = "black", linetype = 2L),
    new_layer("points", known, shown$y[known], key = labels[known], size = marker_size(n)),
    label_layer(known, shown$y[known], table$sample[known], held),
    x = new_axis(c(0.5, n + 0.5), ticks = unique(round(pretty(seq_len(n))))),
    y = new_axis(range, clip = TRUE),
    legend = new_legend(
      legend_keys(keys$label, keys$colour, keys$shape),
      if (length(bars) > 0L) area_key(paste(percent(1 - risk), "interval"), "bar"),
      if (length(limits) > 0L) legend_keys("Limit", "black", linetype = 2L)
    )
  )
}
