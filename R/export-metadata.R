# What an ONNX file says of itself: see "Metadata" in ?fplm_export.

export_metadata <- function(fits, inputs) {
  fit <- fits[[1L]]
  describe_input <- function(input) {
    if (is.null(input$set)) {
      return(I(covariate_labels(fit$blueprint$coding$widths)))
    }
    labels <- fit$axes[[input$set]]
    list(
      variable = input$set, grid = fit$blueprint$layouts[[input$set]]$argvals,
      grid_unit = labels$xlab, unit = labels$ylab
    )
  }
  responses <- unname(Map(describe_response, fits, names(fits)))
  c(lapply(inputs, describe_input), list(responses = responses))
}

# A matrix among the covariates has a label for each column.
covariate_labels <- function(widths) {
  suffixes <- ifelse(rep(widths, widths) > 1L, paste0("[, ", sequence(widths), "]"), "")
  paste0(rep(names(widths), widths), suffixes)
}

describe_response <- function(fit, name) {
  own <- reported_error(fit)
  error <- list(measure = names(own), value = unname(own), method = describe_residuals(fit))
  c(list(name = name), presentation_for(fit$levels)$scope(fit), list(error = error))
}

# A named list is an object. A vector of one value is a scalar, unless it is in I().
as_json <- function(value) {
  if (is.null(value)) {
    return("null")
  }
  items <- if (is.list(value)) {
    vapply(value, as_json, "")
  } else if (is.character(value)) {
    json_strings(value)
  } else {
    json_numbers(value)
  }
  if (is.list(value) && !is.null(names(value))) {
    paste0("{", toString(paste0(json_strings(names(value)), ": ", items)), "}")
  } else if (is.list(value) || length(value) != 1L || inherits(value, "AsIs")) {
    paste0("[", toString(items), "]")
  } else {
    items
  }
}

json_strings <- function(text) {
  text <- gsub("([\"\\\\])", "\\\\\\1", as_utf8(text))
  for (code in 1:31) {
    text <- gsub(intToUtf8(code), sprintf("\\u%04x", code), text, fixed = TRUE)
  }
  paste0("\"", text, "\"")
}

# With 15 digits where those give the number back exactly.
json_numbers <- function(values) {
  short <- sprintf("%.15g", values)
  exact <- ifelse(as.double(short) == values, short, sprintf("%.17g", values))
  ifelse(is.finite(values), exact, "null")
}
