new_preprocess <- function(steps) {
  labels <- if (length(steps) > 0L) vapply(steps, `[[`, "", "label") else "none"
  preprocess <- list(steps = steps, label = paste(labels, collapse = "+"))
  class(preprocess) <- "fplm_preprocess"
  preprocess
}

one_step <- function(kind, label, ...) {
  new_preprocess(list(list(kind = kind, label = label, ...)))
}

# The `stem`, and those of the named `settings` that are not the `defaults`. A "+" joins two labels.
step_label <- function(stem, settings, defaults) {
  changed <- paste0("_", names(settings), settings)[settings != defaults]
  gsub("+", "", paste(c(stem, changed), collapse = ""), fixed = TRUE)
}

# Whatever a user may pass as `preprocess`, as one sequence of steps.
as_preprocess <- function(preprocess) {
  if (inherits(preprocess, "fplm_preprocess")) {
    return(preprocess)
  }
  if (is.character(preprocess) && length(preprocess) == 1L) {
    return(preprocess_named(preprocess))
  }
  if (!is.null(preprocess) && !is.character(preprocess) && !identical(class(preprocess), "list")) {
    abort_argument(
      "preprocess", "a name, the result of a preprocess_*() call, or a list of these", preprocess
    )
  }
  steps <- lapply(unname(preprocess), function(item) as_preprocess(item)$steps)
  new_preprocess(as.list(unlist(steps, recursive = FALSE)))
}

# Also reads a label such as "snv+deriv1".
preprocess_named <- function(name) {
  if (grepl("[^+][+][^+]", name)) {
    return(as_preprocess(trimws(strsplit(name, "+", fixed = TRUE)[[1L]])))
  }
  switch(tolower(name),
    none = new_preprocess(list()),
    snv = preprocess_snv(),
    msc = preprocess_msc(),
    emsc = preprocess_emsc(),
    baseline = preprocess_baseline(),
    despike = preprocess_despike(),
    deriv1 = preprocess_derivative(1L),
    deriv2 = preprocess_derivative(2L),
    detrend = preprocess_detrend(),
    absorbance = preprocess_absorbance(),
    abort_argument("preprocess", paste(
      'among "snv", "msc", "emsc", "deriv1", "deriv2", "detrend", "baseline", "despike",',
      '"absorbance" and "none", or the result of a call such as preprocess_smooth()'
    ), name)
  )
}
