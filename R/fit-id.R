# A model's id: a hash of all that its predictions depend on, and of nothing else.

model_id <- function(fit) {
  derived(fit, "id", function(fit) {
    training <- if (!is.null(fit$training)) behind(fit$training)
    learned <- list(
      model = whole_model(fit), responses = fit[c("observed", "levels", "assays")],
      nesting = fit$nesting[c("sample", "batch")], coding = fit$blueprint$coding$levels,
      grids = lapply(fit$blueprint$layouts, `[[`, "argvals"),
      curves = lapply(training$blocks, `[[`, "data"), covariates = training$covariates,
      left_out = fit$left_out
    )
    substr(digest_of(learned), 1L, 16L)
  })
}

# serialize() would tell apart equal values, by R's version, their storage or a function's bytecode.
# So the numbers are hashed as doubles, after a text that gives everything else.
digest_of <- function(value) {
  parts <- list()
  outline <- function(value) {
    if (is.numeric(value) || is.logical(value) || is.factor(value)) {
      parts[[length(parts) + 1L]] <<- list(
        values = if (is.double(value)) value else as.double(unclass(value))
      )
      paste0("#", length(value))
    } else if (is.list(value)) {
      items <- Filter(length, unclass(value))
      paste0("(", paste(names(items), vapply(items, outline, ""), collapse = ","), ")")
    } else if (is.function(value) || is.language(value)) {
      deparse1(value, control = NULL)
    } else {
      paste(if (is.character(value)) json_strings(value), collapse = ",")
    }
  }
  text <- outline(value)
  call_core("digest", text = as_utf8(text), parts = parts)
}
