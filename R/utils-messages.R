# What the package tells the user, and in which words.

# Every condition has the class `fplm_<type>_<kind>` and `fplm_<type>`, so callers can catch one
# cause or all of them.
new_condition <- function(type, kind, ...) {
  structure(
    list(message = paste0(...), call = NULL),
    class = c(paste("fplm", type, kind, sep = "_"), paste0("fplm_", type), type, "condition")
  )
}

abort <- function(kind, ...) {
  stop(new_condition("error", kind, ...))
}

warn <- function(kind, ...) {
  warning(new_condition("warning", kind, ...))
}

inform <- function(kind, ...) {
  message(new_condition("message", kind, ..., "\n"))
}

muffle <- function(condition) {
  tryInvokeRestart(if (inherits(condition, "warning")) "muffleWarning" else "muffleMessage")
}

# The `value` of `code`, and in order the `conditions` of these classes, which go no further.
collect_conditions <- function(code, classes) {
  conditions <- list()
  value <- withCallingHandlers(code, condition = function(condition) {
    if (inherits(condition, classes)) {
      conditions[[length(conditions) + 1L]] <<- condition
      muffle(condition)
    }
  })
  list(value = value, conditions = conditions)
}

# Reports and drops the `outcomes` that are errors, unless that leaves none.
without_failures <- function(outcomes, consequence) {
  failed <- vapply(outcomes, inherits, NA, "error")
  if (all(failed)) {
    stop(outcomes[[1L]])
  }
  for (cause in unique(vapply(outcomes[failed], conditionMessage, ""))) {
    inform("dropped", cause, " ", consequence)
  }
  outcomes[!failed]
}

# "1 curve" or "1,200 curves"
count_of <- function(n, noun, plural = paste0(noun, "s")) {
  paste(format(n, big.mark = ",", scientific = FALSE), if (n == 1L) noun else plural)
}

describe_range <- function(values, digits = 7L) {
  paste(signif(range(values, na.rm = TRUE), digits), collapse = " to ")
}

# "3, 8, 9, 12, 15 and 4 more"
list_some <- function(items, most = 5L, separator = ", ") {
  shown <- paste(utils::head(items, most), collapse = separator)
  if (length(items) > most) paste(shown, "and", length(items) - most, "more") else shown
}

# "row 3" or "rows 3, 8"
name_some <- function(noun, items) {
  paste0(noun, if (length(items) != 1L) "s", " ", list_some(items))
}

describe_value <- function(value) {
  if (is.null(value)) {
    "NULL"
  } else if (is.atomic(value) && length(value) == 1L && !is.object(value)) {
    if (is.character(value)) encodeString(value, quote = "\"") else format(value)
  } else {
    paste0("an object of class ", class(value)[1L], " and length ", length(value))
  }
}

# "rows 3, 8", or with row names that differ from the positions, "rows 3 (s12), 8 (s40)"
name_rows <- function(rows, names = NULL) {
  name_some("row", row_labels(rows, names[rows]))
}

row_labels <- function(rows, names) {
  if (any(names != rows, na.rm = TRUE)) paste0(rows, " (", names, ")") else as.character(rows)
}

describe_table <- function(value) {
  if (is.matrix(value)) {
    paste("a", mode(value), "matrix of", nrow(value), "by", ncol(value))
  } else {
    describe_value(value)
  }
}

describe_bytes <- function(bytes) {
  format(structure(bytes, class = "object_size"), units = "auto", standard = "SI")
}

backtick <- function(names) {
  paste0("`", names, "`")
}

percent <- function(share) {
  paste0(signif(100 * share, 7L), "%")
}

format_number <- function(values, digits) {
  vapply(values, format, "", digits = digits)
}

describe_values <- function(values, digits) {
  toString(paste(names(values), "=", format_number(values, digits)))
}

# Columns of numbers as text with the same decimals, which give three digits of a `typical` value.
to_decimals <- function(table, typical) {
  decimals <- 2L - floor(log10(typical))
  as_text <- function(values) sprintf("%.*f", max(0L, decimals), values)
  if (!isTRUE(abs(decimals) <= 8L)) {
    as_text <- function(values) format_number(values, 6L)
  }
  table[] <- lapply(table, function(values) I(as_text(values)))
  table
}

format_p_values <- function(p_values) {
  ifelse(p_values < 1e-4, "< 0.0001", vapply(p_values, format, "", digits = 2L, scientific = FALSE))
}

#' Glossary
#'
#' The words of the help pages, vignettes and messages, with their names in chemometrics.
#'
#' @section Data:
#' \describe{
#'   \item{curve}{A spectrum, or any other function: a row of `x` or `z`. See [as_curves()].}
#'   \item{grid}{The wavelengths, wavenumbers or times at which every curve was measured.}
#'   \item{response}{The reference value or class, which is to be predicted.}
#'   \item{sample}{What was measured, with its curves, covariates and response: one row of the data,
#'     or several if it has replicates.}
#'   \item{block}{One of several curves of each sample, as from two instruments.}
#'   \item{training set}{The calibration set.}
#'   \item{twins}{Duplicates: rows that are identical in predictors and response, such as one that
#'     was entered twice or that a bootstrap drew twice.}
#'   \item{replicates}{Repeated scans of one physical sample, whose curves are close but not
#'     identical. A *replication* is something else: one run of a [study][simulation_study].}
#'   \item{groups}{Rows that cross-validation leaves out together, as one would give away another's
#'     response: twins, and the rows with one label in `groups` or, without that argument, the
#'     replicates that the fit finds. [fplm_model] has the rules.}
#' }
#'
#' @section Models:
#' \describe{
#'   \item{fit}{A calibration.}
#'   \item{preprocessing}{Pretreatment, such as SNV or a derivative. See [preprocessing].}
#'   \item{semi-metric}{A distance between curves, which may be zero for curves that differ: one on
#'     derivatives ignores a shift of the baseline. See [semimetrics].}
#'   \item{evidence}{The log marginal likelihood, by which [fplm_bayes()] chooses a model.}
#'   \item{member}{One of the models whose predictions [fplm_ensemble()] averages.}
#'   \item{identity model}{A one-class model, or a library of them, as in SIMCA. It accepts or
#'     rejects a sample as a material. See [fplm_identity()].}
#'   \item{importance}{How much each wavelength matters: the role that VIP scores have for PLS. See
#'     [curve_importance()].}
#'   \item{transfer}{Calibration transfer, by *standards* that were scanned on both instruments, or
#'   by *references*: samples with laboratory values on the new one. See [fplm_transfer()].}
#' }
#'
#' @section Checking a model:
#' \describe{
#'   \item{held out}{Cross-validated: predicted without the responses of the sample and its group.
#'     The residuals of [fplm_bayes()] and [fplm_ensemble()] are the errors of such predictions,
#'     though settings such as a bandwidth may have been chosen on all samples.}
#'   \item{fold}{A segment: several whole groups that are held out at once, as in [fplm_cv()].}
#'   \item{RMSE}{The root mean squared error. Held out, it is the RMSECV, which `sigma()` gives. On
#'   a test set it is the RMSEP, or RMSPE, from [fplm_validate()]. In-sample, it is the RMSEC.}
#'   \item{coverage}{The share of prediction intervals that hold the reference value.}
#'   \item{novel curve}{A spectral outlier among new curves, by Hotelling's T-squared and the Q
#'     residual. Its prediction *extrapolates*. See [curve_novelty()].}
#'   \item{faulty scan}{A spectral outlier among the training curves, so gross that
#'   [fplm_ensemble()] leaves it out and names it.}
#'   \item{wild response}{An outlier in the reference values.}
#' }
#' @name fplm_glossary
NULL

# Like lapply(), but each kind of message or warning comes once, and says whose it is.
for_each_response <- function(items, action, ...) {
  if (length(items) == 1L) {
    return(lapply(items, action, ...))
  }
  conditions <- list()
  on.exit(report_once(conditions, names(items)))
  lapply(stats::setNames(nm = names(items)), function(name) {
    hold <- function(condition) {
      conditions[[length(conditions) + 1L]] <<- list(condition = condition, response = name)
      muffle(condition)
    }
    withCallingHandlers(
      action(items[[name]], ...),
      fplm_message = hold, fplm_warning = hold, fplm_error = function(error) {
        error$message <- attribute_to(error$message, name)
        stop(error)
      }
    )
  })
}

report_once <- function(held, responses) {
  kinds <- vapply(held, function(item) class(item$condition)[1L], "")
  for (alike in split(held, factor(kinds, unique(kinds)))) {
    texts <- vapply(alike, function(item) trimws(item$condition$message), "")
    owners <- split(vapply(alike, `[[`, "", "response"), factor(texts, unique(texts)))
    lines <- Map(function(text, own) {
      if (setequal(own, responses)) text else attribute_to(text, unique(own))
    }, names(owners), owners)
    condition <- alike[[1L]]$condition
    is_warning <- inherits(condition, "warning")
    condition$message <- paste0(paste(lines, collapse = "\n"), if (!is_warning) "\n")
    if (is_warning) warning(condition) else message(condition)
  }
}

attribute_to <- function(text, responses) {
  if (length(responses) == 1L && grepl(backtick(responses), text, fixed = TRUE)) {
    return(text)
  }
  paste0("For ", list_some(backtick(responses)), ": ", text)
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

# "Fat" for tecator$y$Fat[rows] or data[, "Fat"].
variable_title <- function(expr) {
  while (is.call(expr) && deparse1(expr[[1L]]) %in% c("$", "[", "[[", "factor", "as.factor")) {
    picked <- as.list(expr)[length(expr)]
    names_it <- identical(expr[[1L]], quote(`$`)) || is.character(picked[[1L]])
    expr <- if (names_it) as.name(picked[[1L]]) else expr[[2L]]
  }
  if (is.language(expr)) strtrim(deparse1(expr), 30L) else ""
}

# "nitrogen" for soil$df$nitrogen[train], and NULL for values or a long computation.
argument_name <- function(expr) {
  name <- variable_title(expr)
  if (nzchar(name) && nchar(name) < 30L && !grepl("^(c[(]|[.][.][0-9])", name)) name
}
