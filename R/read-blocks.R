# Several blocks of curves for each sample: in one table, or paired by id.

# For a header that names several blocks, each one's `columns` and `argvals`. Otherwise NULL.
header_blocks <- function(table, options, fewest = 10L) {
  is_open <- all(options$layout %in% c("auto", "rows"), is.null(options$columns))
  if (any(!is_open, is.null(table$header), options$is_one_of_many)) {
    return(NULL)
  }
  labels <- block_labels(restore_decimals(table$header))
  columns <- split(seq_along(labels$name), factor(labels$name, unique(labels$name)))
  is_marked <- vapply(columns, function(own) all(grepl(":", table$header[own], fixed = TRUE)), NA)
  columns <- columns[lengths(columns) >= ifelse(is_marked, 2L, fewest)]
  are_in_rows <- function() options$layout == "rows" || all(is_marked) || !has_grid_down(table)
  if (length(columns) > 1L && are_in_rows()) {
    names(columns) <- make.names(c("df", names(columns)), unique = TRUE)[-1L]
    lapply(columns, function(own) {
      list(columns = own, argvals = file_grid_points(labels$point[own], table$dec))
    })
  }
}

# Samples in columns may be numbered in several series too.
has_grid_down <- function(table) {
  first <- grid_column(table)
  name <- table$header[first]
  is_axis_name(name, spectral = TRUE) ||
    evidence_down(table, first) > evidence_levels[["numbered"]] && !is_id_name(name)
}

# The `name` of each label's block and its `point`, as in "raman785:1200" or "nir_1100". Without a
# separator, the name is the text around the number. Both are NA for a label without a number.
block_labels <- function(labels) {
  pattern <- "^(.*?[[:alpha:]].*?)[:_. ] ?(-?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?) ?[[:alpha:]]*$"
  is_prefixed <- grepl(pattern, labels, perl = TRUE) & !grepl("^X[0-9.]+$", labels)
  wording <- sub("^X?[.]?#$", "curves", split_grid_labels(labels)$wording)
  list(
    name = ifelse(is_prefixed, sub(pattern, "\\1", labels, perl = TRUE), sub("#", "", wording)),
    point = ifelse(is_prefixed, sub(pattern, "\\2", labels, perl = TRUE), labels)
  )
}

# As samples_in_rows() gives them, with the `blocks` that their columns make.
samples_in_blocks <- function(table, blocks, options) {
  if (!is.null(options$argvals)) {
    abort_file(
      "ambiguous", table$path, "it holds the ", name_some("block", backtick(names(blocks))),
      ", so one `argvals` cannot serve. Choose one block with `columns`."
    )
  }
  columns <- sort(unlist(lapply(blocks, `[[`, "columns"), use.names = FALSE))
  samples <- take_rows_layout(table, columns, columns)
  samples$blocks <- lapply(blocks, function(own) {
    list(columns = match(own$columns, columns), argvals = own$argvals)
  })
  inform(
    "blocks", "`file` (", basename(table$path), ") holds the ",
    name_some("block", backtick(names(blocks))), " of curves."
  )
  samples
}

split_blocks <- function(samples) {
  Map(function(own, name) {
    data <- samples$data[, own$columns, drop = FALSE]
    file_curves(list(data = data, argvals = own$argvals, names = curve_labels(name)), name)
  }, samples$blocks, names(samples$blocks))
}

# Pairing by id ------------------------------------------------------------------------------------

# Each of the `blocks` is matched with the table by itself. A sample gets as many rows as its block
# with the most scans has, and the other blocks' scans are taken in turn.
join_blocks <- function(blocks, table, by) {
  table <- table %||% table_of_ids(blocks)
  matches <- for_each_response(blocks, match_scans, table, by)
  keys <- unique(unlist(lapply(matches, `[[`, "keys"), use.names = FALSE))
  scans <- lapply(matches, function(own) split(seq_along(own$keys), factor(own$keys, keys)))
  counts <- do.call(pmax, lapply(unname(scans), lengths))
  # A sample without scans gets NA.
  in_turn <- function(own, count) rep_len(own[seq_len(max(1L, length(own)))], count)
  places <- lapply(scans, function(own) unlist(Map(in_turn, own, counts), use.names = FALSE))
  df <- merge_variables(Map(function(own, rows) own$df[rows, , drop = FALSE], matches, places))
  names <- Map(function(own, rows) own$names[rows], matches, places)
  row.names(df) <- make.unique(Reduce(fill_missing, names))
  curves <- Map(function(own, rows) {
    named_scans(curve_rows(own$curves, own$kept[rows]), df, rep(keys, counts))
  }, matches, places)
  lacking <- lapply(places, function(rows) which(is.na(rows)))
  for (name in names(Filter(length, lacking))) {
    inform(
      "lacking", "There is no scan in `", name, "` of ", list_ids(row.names(df)[lacking[[name]]]),
      ", so those curves are NA."
    )
  }
  new_samples(df, curves, lapply(matches, `[[`, "unmatched"), rep(keys, counts))
}

# The ids that the scans of any block have, where there is no other table.
table_of_ids <- function(blocks) {
  ids <- unlist(for_each_response(blocks, function(block) {
    scan_ids(if (is_samples(block)) block$df else list(), curves_to_join(block), NULL)
  }), use.names = FALSE)
  data.frame(id = ids[!duplicated(id_key(ids))])
}

fill_missing <- function(values, others) {
  replace(values, is.na(values), others[is.na(values)])
}

# Columns of one name fill each other's gaps. One that disagrees gets the name of its block too.
merge_variables <- function(frames) {
  df <- frames[[1L]]
  for (block in names(frames)[-1L]) {
    for (name in names(frames[[block]])) {
      own <- frames[[block]][[name]]
      known <- df[[name]]
      if (is.null(known)) {
        df[[name]] <- own
      } else if (identical(class(own), class(known)) && all(own == known, na.rm = TRUE)) {
        df[[name]] <- fill_missing(known, own)
      } else {
        df[[paste0(name, ".", block)]] <- own
      }
    }
  }
  df
}
