# Which of a table's ids each scan belongs to.

# For each of the `scans`, the `key` that it shares with the table's ids, or NA, and `how` it was
# found: 1 as typed, 2 loosely, or 3 without the number of the scan. Also gives the table's `keys`.
match_ids <- function(scans, column) {
  ids <- id_text(column)
  # A column of numbers has lost the difference between 1.1 and 1.10, and between 1E2 and 100.
  key_of <- function(ids) {
    keys <- id_key(ids)
    numbers <- if (is.numeric(column)) suppressWarnings(as.double(keys)) else NA
    ifelse(is.na(rep_len(numbers, length(keys))), keys, id_text(numbers))
  }
  keys <- key_of(ids)
  keys[keys %in% ""] <- NA
  whole <- key_of(scans)
  stems <- key_of(without_scan_number(scans))
  has <- function(own) !is.na(own) & own %in% keys
  how <- ifelse(has(whole), 2L - scans %in% ids, ifelse(has(stems), 3L, NA))
  key <- ifelse(how == 3L, stems, whole)
  # Ids that differ only as typing does are told apart if each has a scan of just that name.
  is_told_apart <- function(own) all(ids[keys %in% own] %in% scans) && all(how[key %in% own] == 1L)
  for (own in Filter(is_told_apart, unique(keys[duplicated(keys, NA) & !duplicated(ids)]))) {
    key[key %in% own] <- paste0("\r", scans[key %in% own])
    keys[keys %in% own] <- paste0("\r", ids[keys %in% own])
  }
  list(scans = scans, ids = ids, key = key, keys = keys, how = how, is_numeric = is.numeric(column))
}

# The name of the only column that holds the ids of the `scans`.
find_id_column <- function(scans, table) {
  matches <- lapply(Filter(is_plain_column, table), match_ids, scans = scans)
  n_samples <- length(unique(id_key(without_scan_number(scans))))
  count <- function(found) length(unique(stats::na.omit(found$key)))
  counts <- vapply(matches, count, 0L)
  sizes <- vapply(matches, function(found) length(unique(stats::na.omit(found$keys))), 0L)
  fits <- names(which(counts > 0L & counts >= pmax(max(counts), pmin(sizes, n_samples)) / 2))
  if (length(fits) == 0L) {
    abort(
      "join", "No column of `table` holds the ids of the scans, which are ", list_ids(scans),
      ". If one has a few of them, name it with `by`."
    )
  }
  pairings <- lapply(matches[fits], function(own) match(own$key, own$keys, incomparables = NA))
  if (length(unique(pairings)) > 1L) {
    abort(
      "ambiguous", "The ", name_some("column", backtick(fits)), " of `table` could each hold the ",
      "ids of the scans. Choose one with `by`."
    )
  }
  fits[1L]
}

list_ids <- function(ids, most = 5L) {
  list_some(dQuote(ids, FALSE), most)
}

# No pair may rest on a guess between two readings.
check_unambiguous_ids <- function(found, by) {
  direct <- which(found$how < 3L)
  spelling <- without_extension(trimws(found$scans[direct]))
  spellings <- lapply(split(spelling, found$key[direct]), unique)
  for (rivals in spellings[lengths(spellings) > 1L]) {
    abort(
      "ambiguous", "The scans ", list_ids(rivals), " all match one id in `", by, "`. ",
      if (found$is_numeric) {
        "That column holds numbers: read it as text, with `colClasses` in read.csv()."
      } else {
        "If they are of one sample give them one name, and otherwise give each its own row."
      }
    )
  }
  numbered <- which(found$how == 3L)
  ids <- found$ids[!is.na(found$keys)]
  for (scan in numbered[id_shape(found$scans[numbered]) %in% id_shape(ids)]) {
    like <- ids[match(id_shape(found$scans[scan]), id_shape(ids))]
    abort(
      "ambiguous", "The scan \"", found$scans[scan], "\" could be of the sample \"",
      found$ids[match(found$key[scan], found$keys)], "\", or of one that has no row, as `", by,
      "` also has ids such as \"", like, "\". Give it a row of its own in `table`."
    )
  }
}

# A row for each scan that has a key. Rows of one id fill each other's gaps, but may not disagree.
rows_for_scans <- function(table, found, by) {
  keys <- found$key[!is.na(found$key)]
  result <- table[match(keys, found$keys), , drop = FALSE]
  repeated <- intersect(keys, found$keys[duplicated(found$keys)])
  for (name in if (length(repeated) > 0L) setdiff(names(table), by)) {
    values <- table[[name]]
    text <- if (is.null(dim(values))) as.character(values) else apply(values, 1L, toString)
    given <- which(found$keys %in% repeated & !is.na(text) & nzchar(trimws(text)))
    first <- given[match(found$keys[given], found$keys[given])]
    for (k in which(text[given] != text[first])) {
      abort(
        "conflict", "The id \"", found$ids[first[k]], "\" has two values of `", name, "`: ",
        text[first[k]], " in row ", first[k], " of `table`, and ", text[given[k]], " in row ",
        given[k], ". Keep one, or their mean."
      )
    }
    source <- given[match(keys, found$keys[given])]
    result[!is.na(source), name] <- table[source[!is.na(source)], name]
  }
  result
}
