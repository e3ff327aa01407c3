# A folder's layout is worked out once. Each further file is only checked against that template, and
# read in full if it differs in any way that could change its layout.

# Adds the `quantity` that the `text` declares to the curve of one of many files. Adds its
# `template` too, if that reads this very file rightly.
with_template <- function(samples, text, options) {
  place <- samples$place
  if (!isTRUE(options$is_one_of_many) || nrow(samples$data) != 1L || is.null(place)) {
    return(samples)
  }
  template <- place[c("sep", "dec")]
  template$is_free <- place$width == 2L && is.null(options$columns)
  cells <- template_cells(text, template, options)
  before <- c(0L, cumsum(cells$fields))
  rows <- match(place$lines, cells$line)
  header <- match(place$header_line, cells$line)
  template <- c(template, cells[c("fields", "kinds")], list(
    values = before[rows] + place$columns[2L], grid = before[rows] + place$columns[1L],
    header = if (length(header) > 0L) before[header] + seq_len(cells$fields[header])
  ))
  template$points <- cells$values[template$grid]
  template$names <- cell_names(cells, template)
  template$curve_name <- samples$variables[[1L]]
  template$is_whole <- all(samples$data %% 1 == 0, na.rm = TRUE)
  samples$quantity <- declared_quantity(text, samples$variables[[1L]])
  is_right <- identical(cells$values[template$values], c(samples$data)) &&
    identical(template$points, samples$argvals) && length(samples$variables) == 1L
  c(samples, if (is_right) list(template = template))
}

# All the cells of a text, with their `values`, and their `kinds`: a number, missing, or text.
template_cells <- function(text, template, options) {
  cells <- ask_core("split_cells", text = text, sep = template$sep, most = most_cells)
  cells$values <- parse_cells(cells, template$dec, options)
  cells$kinds <- is.na(cells$values) + is.nan(cells$values)
  cells
}

cell_names <- function(cells, template) {
  Encoding(cells$text) <- "bytes"
  stored_text(cells, as.integer(template$header))
}

# What read_sample_file() would give, or NULL if the file is not like the `model`.
read_alike <- function(path, model, options) {
  template <- model$template
  if (is.null(template) || !endsWith(path, template$extension)) {
    return(NULL)
  }
  text <- tryCatch(read_text(path, options$encoding), error = function(error) "")
  cells <- template_cells(text, template, options)
  if (!fits_template(cells, template)) {
    return(NULL)
  }
  names <- cell_names(cells, template)
  for (note in template$notes) {
    note$message <- sub(template$name, basename(path), note$message, fixed = TRUE)
    message(note)
  }
  name <- if (identical(names, template$names)) template$curve_name else names[length(names)]
  list(
    data = t(cells$values[template$values]), argvals = model$argvals, names = model$names,
    quantity = declared_quantity(text, name)
  )
}

fits_template <- function(cells, template) {
  if (!identical(cells[c("fields", "kinds")], template[c("fields", "kinds")])) {
    return(FALSE)
  }
  # Only in two columns may the curve have a name of its own.
  fixed <- seq_len(max(0L, length(template$names) - template$is_free))
  # Whole numbers did not show the decimal mark.
  has_new_mark <- template$is_whole && any(cells$values[template$values] %% 1 != 0, na.rm = TRUE)
  !has_new_mark && identical(cells$values[template$grid], template$points) &&
    identical(cell_names(cells, template)[fixed], template$names[fixed])
}
