#' @rdname summary.fplm_bayes
#' @export
print.fplm_bayes <- function(x, digits = 3, ...) {
  check_fit(x)
  digits <- check_count(digits, min = 1L, max = 15L)
  print_heading(model_title(x), x$call)
  print_fields(c(
    describe_model(x),
    Bandwidths = describe_values(bandwidths(x), digits),
    Evidence = describe_evidence(x),
    describe_accuracy(x, digits),
    Convergence = describe_convergence(x)
  ))
  print_findings(fit_findings(x))
  invisible(x)
}

model_title <- function(fit) {
  if (fit$options$smoother == "none") {
    "Functional principal component regression"
  } else if (ncol(fit$linear$design) == 0L) {
    "Bayesian functional nonparametric regression"
  } else {
    "Bayesian functional partial linear model"
  }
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

format_number <- function(values, digits) {
  vapply(values, format, "", digits = digits)
}

describe_values <- function(values, digits) {
  toString(paste(names(values), "=", format_number(values, digits)))
}

describe_model <- function(fit) {
  preprocess <- fit$options$preprocess
  c(
    Data = describe_data(fit),
    Preprocessing = if (length(preprocess$steps) > 0L) preprocess$label,
    `Linear part` = describe_linear(fit$linear),
    Smoother = if (fit$options$smoother != "none") describe_smoother(fit),
    Errors = describe_errors(fit$options)
  )
}

describe_data <- function(fit) {
  n_groups <- max(fit$groups$labels)
  paste0(
    count_of(length(fit$y), "curve"),
    if (n_groups < length(fit$y) && fit$groups$only_twins) {
      paste0(" (", format(n_groups, big.mark = ","), " distinct)")
    } else if (n_groups < length(fit$y)) {
      paste(" in", count_of(n_groups, "group"))
    },
    if (length(fit$na.action) > 0L) {
      paste0("; ", count_of(length(fit$na.action), "incomplete row"), " left out")
    }
  )
}

describe_linear <- function(linear) {
  counts <- table(factor(linear$term, names(linear$bases)))
  counts <- counts[counts > 0L]
  covariates <- covariate_names(linear)
  parts <- c(
    sprintf("%s of %s", vapply(counts, count_of, "", "principal component"), names(counts)),
    if (length(covariates) > 0L) name_some("covariate", covariates)
  )
  if (length(parts) > 0L) paste(parts, collapse = "; ") else "none"
}

describe_smoother <- function(fit) {
  options <- fit$options
  paste0(
    smoothers[[options$smoother]]$label,
    if (options$kernel != "gaussian" && options$smoother != "knn") {
      paste0(" (", options$kernel, " kernel)")
    },
    " on the semi-metric ", fit$semimetric$label, " (", fit$semimetric$semimetric$description, ")"
  )
}

describe_errors <- function(options) {
  toString(c(
    paste("kernel density with a", options$error_bandwidth, "bandwidth"),
    if (options$heteroscedastic) "heteroscedastic",
    if (options$ar_order > 0L) paste("autoregressive of order", options$ar_order)
  ))
}

describe_evidence <- function(fit) {
  table <- semimetric_table(fit)
  text <- sprintf("log marginal likelihood %.1f", table$lml[1L])
  if (nrow(table) == 1L) {
    return(text)
  }
  # The grades of Kass and Raftery (1995), on the scale of the log Bayes factor.
  lead <- -table$log_bayes_factor[2L]
  grades <- c("barely", "moderately", "strongly", "very strongly")
  sprintf(
    "%s; %s is %s favoured over %s, the next best of %d (log Bayes factor %.1f)",
    text, table$semimetric[1L], grades[findInterval(lead, c(0, 1, 3, 5))], table$semimetric[2L],
    nrow(table), lead
  )
}

root_mean_square <- function(values) {
  sqrt(mean(values^2))
}

describe_convergence <- function(fit) {
  sprintf(
    "%s (largest R-hat %.2f, smallest effective sample size %s; %s of %s)",
    if (is.null(convergence_finding(fit))) "good" else "POOR",
    max(fit$parameters$rhat), format(round(min(fit$parameters$ess)), big.mark = ","),
    count_of(fit$options$chains, "chain"), count_of(fit$options$n_iter, "draw")
  )
}

fit_findings <- function(fit) {
  c(
    convergence_finding(fit), evidence_finding(fit), collapse_finding(fit), plateau_finding(fit),
    no_skill_finding(fit), wild_findings(fit)
  )
}

no_skill_finding <- function(fit) {
  if (fit_accuracy(fit)[["r_squared"]] < 0.05) {
    "The model predicts little or no better than the mean of the response."
  }
}

wild_findings <- function(fit) {
  wild <- lapply(wildest_first(fit), function(units) {
    if (length(units) > 0L) name_some("row", unit_labels(fit)[units])
  })
  c(
    sprintf("The response is far from its fitted value in %s: check for a mistake.", wild$response),
    sprintf("The curve is unlike the others in %s: check for a faulty measurement.", wild$curve)
  )
}

# One wild unit can spoil its neighbours' fits, and must not be lost among them.
wildest_first <- function(fit) {
  Map(
    function(units, size) units[order(-size[units])],
    wild_rows(fit), list(abs(fit$residuals), fit$nearest_distances)
  )
}

# Each training unit's row in the user's data, with its name if that says more: "12 (sample_b)".
unit_labels <- function(fit) {
  if (is.null(fit$row_names) || all(fit$row_names == fit$rows, na.rm = TRUE)) {
    as.character(fit$rows)
  } else {
    paste0(fit$rows, " (", fit$row_names, ")")
  }
}
