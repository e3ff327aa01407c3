# How the ids of samples are recognised and compared.

# What is left of an id without the differences that typing makes: letter case, spaces, leading
# zeros and a file's extension. "1.05" is not "1.5", and "1 2" is not "12".
id_key <- function(ids) {
  keys <- tolower(without_extension(trimws(ids, whitespace = "[\\h\\v]")))
  keys <- gsub("\\h+", " ", keys, perl = TRUE)
  keys <- gsub("(?<![0-9]) | (?![0-9])", "", keys, perl = TRUE)
  gsub("(?<![0-9])(?<![0-9][.,])0+(?=[0-9])", "", keys, perl = TRUE)
}

export_extensions <- c("csv", "tsv", "txt", "dat", "asc", "dpt", "prn", "xy", "xlsx", "xls")
instrument_extensions <- c("jdx", "dx", "jcamp", "jcm", "sig", "sed", "asp")

has_extension <- function(names, extensions) {
  pattern <- paste0("[.](", paste(extensions, collapse = "|"), ")([.](gz|bz2|xz))?$")
  grepl(pattern, names, ignore.case = TRUE)
}

without_extension <- function(ids) {
  known <- c(export_extensions, instrument_extensions, "spc", "spa", "asd", "sp", "spe", "wdf")
  ifelse(has_extension(ids, known), sub("[.][[:alnum:]]+([.](gz|bz2|xz))?$", "", ids), ids)
}

# "S7" from "S7_2", "S7-b", "S7 rep2", "S7 (2)" or "S7.0".
without_scan_number <- function(ids) {
  suffix <- "(?<=\\S)\\s*([-_. ]((rep|replicate|scan|r)[-_ ]?)?[0-9]+|[-_ ][a-z]|\\([0-9]+\\))$"
  sub(suffix, "", without_extension(trimws(ids)), ignore.case = TRUE, perl = TRUE)
}

# "soy1" from "soy1_20250312_101507", "soy1 2025-03-12T10-15" or "20250312-101507_soy1".
without_time_stamp <- function(ids) {
  date <- paste0(
    "(19|20)\\d\\d[-_.]?(0[1-9]|1[0-2])[-_.]?[0-3]\\d|[0-3]\\d[-_.][0-3]\\d[-_.](19|20)\\d\\d|",
    "\\d{6}(?=[-_T]\\d{6})"
  )
  time <- "[-_ T]*[0-2]\\d[-_.:h]?[0-5]\\d([-_.:m]?[0-5]\\d([-_.]\\d{3})?)?[sZ]?"
  stamp <- paste0("(", date, ")(", time, ")?(?![[:alnum:]])")
  pattern <- paste0("(?<=[^-_ ])[-_ ]+", stamp, "|^", stamp, "[-_ ]+(?=.)")
  sub(pattern, "", without_extension(trimws(ids)), perl = TRUE)
}

# The sample that a scan's name stands for.
stem_of <- function(names) {
  without_scan_number(without_time_stamp(names))
}

# Ids of one pattern, such as "S7_1" and "T12_3", have one shape.
id_shape <- function(ids) {
  gsub("[[:alpha:]]+", "a", gsub("[0-9]+", "9", id_key(ids)))
}

# As typed, where they are text. Numbers are written in full.
id_text <- function(ids) {
  if (!is.numeric(ids)) {
    return(as.character(ids))
  }
  ifelse(is.na(ids), NA_character_, trimws(formatC(ids, digits = 15L, format = "fg")))
}

is_id_name <- function(names) {
  pattern <- "^(sample|specimen|spectrum)s?([._ ]?(id|name|no|number))?$|^(id|name)$"
  grepl(pattern, names, ignore.case = TRUE, perl = TRUE)
}

# Also "lab_id", "Batch" or "SampleCode", but no measurement such as "iodine number".
is_id_column <- function(names) {
  pattern <- paste0(
    "(^|[^[:alpha:]]|sample|lab)(id|ident(ifier)?|(bar)?code)[.]?$|",
    "^(sample|lab|lot|batch|plot|probe(?=.)n?)[._ -]*(no|nr|number|#)?[.]?$"
  )
  is_id_name(names) | grepl(pattern, names, ignore.case = TRUE, perl = TRUE)
}

# The first of the `offered` sets of row names. Rows are paired by position, so the same names in
# another order most likely mean that one argument was sorted and another was not.
unit_names <- function(offered) {
  offered <- offered[lengths(offered) > 0L]
  for (k in seq_along(offered)[-1L]) {
    if (is_reordered(offered[[k]], offered[[1L]])) {
      warn(
        "row_order", "`", names(offered)[1L], "` and `", names(offered)[k], "` have the same row ",
        "names in a different order. Rows are paired by position, not by name."
      )
    }
  }
  if (length(offered) > 0L) offered[[1L]]
}

curve_names <- function(parts) {
  lapply(parts, function(part) rownames(part$data))
}

# A few names may be mistyped. Row numbers that were counted afresh keep their order.
is_reordered <- function(names, reference) {
  if (length(names) != length(reference) || identical(names, reference)) {
    return(FALSE)
  }
  places <- match(names, reference, incomparables = NA)
  is_moved <- any(!is.na(places) & names != reference, na.rm = TRUE)
  are_counted <- all(grepl("^[0-9]+$", names)) && !is.unsorted(places, na.rm = TRUE)
  is_moved && mean(is.na(places)) <= 0.5 && !are_counted
}

# merge() sorts a table and drops its row names, but a column of it still shows the order.
check_frame_order <- function(frame, names) {
  if (is.null(frame) || length(names) != nrow(frame) || identical(given_row_names(frame), names)) {
    return(invisible())
  }
  columns <- as.list(frame)
  # Any numbering of the rows is a reordering of the names 1, 2, 3.
  if (all(grepl("^[0-9]+$", names))) {
    columns <- columns[is_id_column(names(columns)) | names(columns) == "Row.names"]
  }
  could_name <- function(column) is_plain_column(column) && anyDuplicated(column) == 0L
  columns <- lapply(Filter(could_name, columns), id_text)
  moved <- names(Filter(function(column) is_reordered(column, names), columns))
  if (length(moved) > 0L && !any(vapply(columns, identical, NA, names))) {
    warn(
      "row_order", "The column `", moved[1L], "` holds the names of the curves in another ",
      "order, as after merge(). Rows are paired by position, so they would get the wrong ",
      "curves. Use join_curves()."
    )
  }
}

check_covariate_order <- function(covariates, names) {
  own <- if (is.data.frame(covariates)) given_row_names(covariates) else rownames(covariates)
  own <- own %||% if (is.atomic(covariates)) names(covariates)
  unit_names(list(x = names, covariates = own))
}

# The sample of each curve, if join_curves() found several scans of one. Else NULL.
scan_groups <- function(parts) {
  for (part in parts) {
    names <- rownames(part$data)
    samples <- unname(part$sample_of[names])
    if (anyDuplicated(samples, incomparables = NA) > 0L) {
      return(ifelse(is.na(samples), paste0("\r", seq_along(names)), samples))
    }
  }
  NULL
}
