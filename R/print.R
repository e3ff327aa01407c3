#' @rdname summary.fplm_bayes
#' @export
print.fplm_bayes <- function(x, digits = 3, ...) {
  fit <- check_any_fit(x)
  digits <- check_count(digits, min = 1L, max = 15L)
  print_description(fit, digits)
  print_findings(fit_findings(fit))
  invisible(x)
}

print_description <- function(fit, digits) {
  methods <- model_methods(fit)
  print_heading(methods$title(fit), fit$call)
  print_fields(c(Data = describe_data(fit), describe_transform(fit), methods$describe(fit, digits)))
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

describe_preprocess <- function(fit) {
  if (length(fit$options$preprocess$steps) > 0L) fit$options$preprocess$label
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

describe_errors <- function(options) {
  toString(c(
    paste("kernel density with a", options$error_bandwidth, "bandwidth"),
    if (options$heteroscedastic) "heteroscedastic",
    if (options$ar_order > 0L) paste("autoregressive of order", options$ar_order)
  ))
}

root_mean_square <- function(values) {
  sqrt(mean(values^2))
}

fit_findings <- function(fit) {
  model_methods(fit)$findings(fit)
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
    wild_rows(fit), list(abs(fit$residuals), as.double(fit$nearest_distances))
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
