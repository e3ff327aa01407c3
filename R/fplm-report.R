#' Write a calibration report
#'
#' Writes one HTML page from which a reader without R can judge a calibration. It holds its own
#' figures, needs no network, and is laid out for printing too.
#'
#' For each response the page gives:
#' * a summary, with every reason for care that `print()` gives for the fit and its validation;
#' * the training data, the model, and the range in which it may be used;
#' * the held-out accuracy, with predicted against measured and the residuals, or for classes the
#'   confusion matrix and the calibration of the probabilities;
#' * the same for the `validation`, with its tests and every sample's result;
#' * the [importance][curve_importance] of each part of the curves, and the samples to check;
#' * the versions and the seed.
#'
#' The result of each training sample is in a closed section, which prints only if it is opened.
#'
#' @inheritParams fplm_export
#' @param validation The result of [fplm_validate()] or [fplm_cv()] for this very fit. Without
#'   it, the page says that the fit has not been validated.
#' @param title The page's title. By default it names the responses.
#' @return `file`, invisibly.
#' @seealso [fplm_export()], to use the model outside R.
#' @examples
#' x <- tecator$absorp.fdata
#' fat <- tecator$y$Fat
#' fit <- fplm_bayes(x[1:160], fat[1:160])
#' validation <- fplm_validate(fit, x[161:215], fat[161:215])
#' file <- fplm_report(fit, tempfile(fileext = ".html"), validation)
#' if (interactive()) browseURL(file)
#' @export
fplm_report <- function(fit, file, validation = NULL, title = NULL,
                        threads = getOption("mc.cores", 2L)) {
  check_supplied(c(fit = missing(fit), file = missing(file)))
  fits <- each_response(fit)
  file <- check_output_file(file)
  validations <- match_validations(validation, fits)
  title <- title %||% paste("Calibration of", list_some(as_utf8(names(fits))))
  if (!is_string(title)) {
    abort_argument("title", "one string", title)
  }
  threads <- check_threads(threads)
  parts <- Map(function(fit, name, validation) {
    report_sections(fit, name, validation, threads)
  }, fits, names(fits), validations)
  page <- html_page(title, list(tag("h1", title), report_body(parts)))
  write_whole(file, function(path) writeBin(charToRaw(page), path))
}

# A validation or NULL for each of the `fits`.
match_validations <- function(validation, fits) {
  if (is.null(validation)) {
    return(vector("list", length(fits)))
  }
  check_class(validation, c("fplm_validation", "fplm_cv", "fplm_validations"), "fplm_validate")
  is_several <- inherits(validation, "fplm_validations")
  each <- if (is_several) unclass(validation) else list(validation)
  lapply(stats::setNames(nm = names(fits)), function(name) {
    place <- Position(function(own) is_validation_of(own, fits[[name]]), each)
    if (is.na(place)) {
      abort(
        "argument", "`validation` is not of the fit to ", backtick(name), ". Run fplm_validate() ",
        "or fplm_cv() on this very fit."
      )
    }
    each[[place]]
  })
}

# A cross-validation has no fit of its own, so it must have the same settings and responses. That a
# result of an earlier version belongs to this fit cannot be shown.
is_validation_of <- function(report, fit) {
  if (!inherits(report, "fplm_cv")) {
    return(isTRUE(all.equal(report$signature, fit_signature(fit), tolerance = 1e-12)))
  }
  observed <- with_faulty_rows(fit)$observed
  identical(report$signature, settings_signature(fit$options)) &&
    identical(as.vector(report$predictions$observed), as.vector(unname(observed)))
}

# `parts` has the named sections of each response. Several responses get a heading each.
report_body <- function(parts) {
  is_several <- length(parts) > 1L
  anchors <- paste0("response-", seq_along(parts))
  articles <- Map(function(sections, name, anchor) {
    titled <- Map(function(title, content) {
      tag("section", tag(if (is_several) "h3" else "h2", title), content)
    }, names(sections), sections)
    heading <- if (is_several) tag("h2", name, attributes = c(class = "response"))
    tag("article", heading, titled, attributes = c(id = anchor))
  }, parts, names(parts), anchors)
  links <- Map(function(name, anchor) {
    tag("a", name, attributes = c(href = paste0("#", anchor)))
  }, names(parts), anchors)
  list(if (is_several) tag("nav", tag("ul", tags("li", links))), tag("main", articles))
}
