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
  wording <- function(...) stats::setNames(list(...), c("title", "describe", "findings"))
  switch(intersect(class(fit), paste0("fplm_", c("classifier", "ensemble", "patterns", "learned", "bayes")))[1L],
    fplm_classifier = wording("Classifier of curves", describe_classifier, classifier_findings),
    fplm_ensemble = wording(
      "Ensemble of Bayesian functional partial linear models", describe_ensemble, ensemble_findings
    ),
    fplm_patterns = wording(
      "Ridge regression on patterns that move along the grid", describe_member, member_findings
    ),
    fplm_learned = wording(
      "Gaussian process with a learned semi-metric", describe_member, member_findings
    ),
    fplm_bayes = wording(bayes_title(fit), describe_bayes, bayes_findings)
  )
}

print_description <- function(fit, digits) {
  print_heading(wording_for(fit)$title, fit$call)
  print_fields(describe_fit(fit, digits))
}

describe_fit <- function(fit, digits) {
  c(
    Data = describe_data(fit), describe_transform(fit), describe_transfer(fit, digits),
    wording_for(fit)$describe(fit, digits)
  )
}

print_heading <- function(title, call) {
  cat(title, "\n", sep = "")
  if (!is.null(call)) {
    print_fields(c(Call = describe_call(call)))
  }
  cat("\n")
}

# do.call() puts the data themselves, and even the function, into the call.
describe_argument <- function(argument, longest = 60L) {
  text <- paste(trimws(deparse(argument, width.cutoff = 500L, nlines = 2L)), collapse = " ")
  if (!is.language(argument) && nchar(text) > longest) {
    paste0("<", class(argument)[1L], ">")
  } else if (nchar(text) > 3L * longest) {
    paste(strtrim(text, 3L * longest), "...")
  } else {
    text
  }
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
  c(Accuracy = sprintf(
    "%s RMSE %s, against %s for the mean alone (R-squared %.3f)",
    describe_residuals(fit),
    format_number(accuracy[["rmse"]], digits),
    format_number(error_of_the_mean(fit), digits), accuracy[["r_squared"]]
  ))
}
