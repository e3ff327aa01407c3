# A response of classes, as codes into its levels.

# The `levels`, or NULL if `y` is a quantity. Text that is mostly numbers is a quantity that was
# read wrongly, unless it has only a few values, and check_response() says so.
class_levels <- function(y, arg, most_numbers = 10L) {
  y <- only_column(y, arg)
  if (is.logical(y) && !all(is.na(y))) {
    return(c("FALSE", "TRUE"))
  }
  if (!is_categorical(y)) {
    return(NULL)
  }
  values <- levels(as.factor(y))
  values <- values[!is_blank(values)]
  codes <- laboratory_codes(y, arg)
  if (!is.factor(y) && (!is.null(codes) || sum(is_number_text(values)) > most_numbers)) {
    return(NULL)
  }
  if (!is.null(codes)) {
    warn("response", "As a factor, the response is taken for classes, although ", codes)
  }
  report_near_duplicates(values, arg)
  values
}

is_blank <- function(text) {
  is.na(text) | !grepl("[^[:space:]\u00a0]", text, useBytes = !all(validEnc(as.character(text))))
}

report_near_duplicates <- function(levels, arg) {
  plain <- gsub("[[:space:]\u00a0_]", "", tolower(enc2utf8(levels[validEnc(levels)])))
  alike <- Filter(function(own) length(own) > 1L, split(levels[validEnc(levels)], plain))
  if (length(alike) > 0L) {
    spellings <- vapply(alike, function(own) paste(dQuote(own, FALSE), collapse = " and "), "")
    inform(
      "similar_classes", "`", arg, "` has classes that differ only in case or spacing: ",
      list_some(spellings, separator = "; "), ". They are kept apart. To merge them, use ",
      "tolower(trimws())."
    )
  }
}

class_codes <- function(y, levels, arg) {
  y <- only_column(y, arg)
  stats::setNames(as.double(match(as.character(y), levels)), names(y))
}

check_classes <- function(codes, levels, arg) {
  counts <- tabulate(codes, length(levels))
  if (sum(counts > 0L) < 2L) {
    abort("response", "`", arg, "` has only ", name_classes(levels[counts > 0L]), ".")
  }
  if (sum(counts == 1L) > length(codes) / 2) {
    abort(
      "response", "`", arg, "` has ", sum(counts > 0L), " classes for ", length(codes), " curves. ",
      "Is it an identifier, or a number stored as a factor?"
    )
  }
  if (any(counts == 1L)) {
    inform(
      "rare_class", "`", arg, "` has only one member of ", name_classes(levels[counts == 1L]),
      ". Such a class can hardly be learned, and counts as a mistake when it is held out. Add ",
      "curves, or merge it with another."
    )
  }
  codes
}

name_classes <- function(levels) {
  paste(if (length(levels) == 1L) "the class" else "the classes", list_some(dQuote(levels, FALSE)))
}

# A class that the fit has not seen comes after its own `levels`.
known_classes <- function(observed, levels) {
  observed <- only_column(observed, "observed")
  if (!is.atomic(observed)) {
    abort_argument("observed", "a vector of classes", observed)
  }
  text <- as.character(observed)
  unseen <- which(!text %in% levels & !is_blank(text))
  known <- paste0("The fit knows ", list_some(dQuote(levels, FALSE), 10L), ".")
  if (length(unseen) > 0L && !any(text %in% levels)) {
    abort("response", "`observed` has only ", name_classes(unique(text[unseen])), ". ", known)
  }
  if (length(unseen) > 0L) {
    inform(
      "unseen_class", "`observed` has ", name_classes(unique(text[unseen])), " in ",
      name_some("row", unseen), ", which the fit has not seen and so counts as wrong. ", known
    )
  }
  stats::setNames(factor(text, union(levels, text[unseen])), names(observed))
}

# Each row's entry in the column of its own class.
at_own_class <- function(values, observed) {
  values[cbind(seq_along(observed), as.integer(observed))]
}
