# A response of classes, as codes into its levels.

# The `levels`, or NULL if `y` is a quantity. Text that is mostly numbers is a quantity that was
# read wrongly, unless it has only a few values, and check_response() says so.
class_levels <- function(y, arg, most_numbers = 10L) {
  y <- only_column(y, arg)
  if (is.factor(y)) {
    return(levels(y)[!is.na(levels(y))])
  }
  if (is.logical(y) && !all(is.na(y))) {
    return(c("FALSE", "TRUE"))
  }
  values <- if (is.character(y)) levels(factor(y))
  if (sum(!is.na(suppressWarnings(as.double(values)))) <= most_numbers) values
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

known_classes <- function(observed, levels) {
  observed <- only_column(observed, "observed")
  if (!is.atomic(observed)) {
    abort_argument("observed", "a vector of classes", observed)
  }
  classes <- factor(as.character(observed), levels)
  unknown <- which(is.na(classes) & !is.na(as.character(observed)))
  if (length(unknown) > 0L) {
    abort(
      "response", "`observed` has a class that the fit does not know in ",
      name_some("row", unknown), ": ", list_some(dQuote(unique(observed[unknown]), FALSE)),
      ". The fit knows ", list_some(dQuote(levels, FALSE), 10L), "."
    )
  }
  stats::setNames(classes, names(observed))
}
