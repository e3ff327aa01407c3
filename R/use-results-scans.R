# A day's scans: which can be used, and which are of one sample.

# The `newdata`, `z` and `covariates` to predict from, with `newdata` NULL if no file will do, and
# the files that were `skipped`. The dots are arguments of read_curves().
todays_scans <- function(newdata, others, models, ...) {
  if (!is.character(newdata) || !is.null(dim(newdata))) {
    check_dots_empty(...)
    skipped <- attr(newdata, "skipped") %||% skipped_files()
    skipped$sample <- file_stem(skipped$file)
    return(c(others, list(newdata = newdata, skipped = skipped)))
  }
  if (length(Filter(length, others)) > 0L) {
    abort(
      "argument", "The order of a folder's files is no safe way to pair them with `z` or ",
      "`covariates`. Give the result of join_curves() as `newdata`."
    )
  }
  check_paths(newdata, must_exist = length(newdata) == 1L)
  found <- read_usable(newdata, wanted_grids(models), ...)
  list(newdata = found$samples, skipped = found$skipped)
}

# NULL for models of several or irregular curves.
wanted_grids <- function(models) {
  layouts <- lapply(models, function(model) model$blueprint$layouts)
  if (all(lengths(layouts) == 1L) && is.null(layouts[[1L]][[1L]]$completion)) {
    unique(lapply(layouts, function(own) own[[1L]]$argvals))
  }
}

# The units of new_units(). A curve that would stop the others is unusable.
todays_units <- function(model, day) {
  newdata <- without_infinite(day$newdata)
  if (is_identity(model)) {
    day[c("z", "covariates")] <- NULL
  }
  covariates <- if (length(model$blueprint$coding$levels) > 0L) day$covariates
  leeway <- if (!is_identity(model)) leeway_of(model)
  suppressMessages(
    prepare_new(model$blueprint, newdata, day$z, covariates, leeway), "fplm_message_unusable"
  )
}

without_infinite <- function(x) {
  if (is.matrix(x) && is.double(x)) {
    rows <- if (!is_all_finite(x)) rows_with(is.infinite(x))
    if (length(rows) > 0L) x[rows, ] <- NA
  } else if (inherits(x, "fdata")) {
    x$data <- without_infinite(x$data)
  } else if (is.list(x) && !is.data.frame(x) && !holds_curves(x)) {
    x[seq_along(x)] <- lapply(unclass(x), without_infinite)
  }
  x
}

# The forecast of the `units`, with NA for a curve that the pretreatment cannot take, which is then
# `refused`. Halving finds those.
forecast_what_can_be <- function(model, units, threads) {
  attempt <- function(usable) {
    places <- usable_places(units)[usable]
    own <- list(usable = usable, take = function(some) units$take(places[some]))
    tryCatch(forecast_units(model, own, threads), fplm_error_preprocess = function(error) NULL)
  }
  search <- function(rows) {
    if (length(rows) == 0L || !is.null(attempt(seq_along(units$usable) %in% rows))) {
      return(integer())
    }
    first <- utils::head(rows, length(rows) %/% 2L)
    if (length(rows) == 1L) rows else c(search(first), search(setdiff(rows, first)))
  }
  forecast <- attempt(units$usable)
  refused <- seq_along(units$usable) %in% if (is.null(forecast)) search(which(units$usable))
  c(forecast %||% attempt(units$usable & !refused), list(refused = refused))
}

# Scans of one sample ------------------------------------------------------------------------------

# The `names` of the samples, the place among them `of_scan` for each unit, and the `scan_names`.
samples_of_scans <- function(model, units, groups) {
  n <- length(units$usable)
  names <- fill_missing(units$row_names %||% rep(NA, n), as.character(seq_len(n)))
  labels <- if (is.function(groups)) groups(names) else groups
  labels <- if (!is.null(labels)) {
    fill_missing(id_text(check_groups(labels, n)), names)
  } else if (!is.null(units$groups)) {
    common_names(names, units$groups)
  } else {
    named_samples(names, model, units)
  }
  list(names = unique(labels), of_scan = group_codes(labels), scan_names = names)
}

# For each scan, what the `names` of its group have in common, or else the first of them.
common_names <- function(names, groups) {
  first <- match(groups, groups)
  is_shared <- groups %in% groups[duplicated(groups)]
  stems <- stem_of(names)
  agrees <- !groups %in% groups[id_key(stems) != id_key(stems[first])]
  own <- ifelse(is_shared & agrees, stems[first], names[first])
  firsts <- unique(first)
  make.unique(own[firsts])[match(first, firsts)]
}

# Each scan's sample, as far as names and curves show it.
named_samples <- function(names, model, units, most_scans = 10L) {
  stems <- stem_of(names)
  is_marked <- grepl("[-_. ](rep|replicate|scan)[-_ ]?[0-9]+$", without_time_stamp(names), TRUE)
  sure <- ifelse(is_marked, stems, names)
  codes <- group_codes(stems)
  is_open <- max(0L, codes) < length(unique(sure)) && max(tabulate(codes)) <= most_scans
  are_replicates <- is_open && scans_agree(model, units, codes)
  if (is_open && !are_replicates) {
    inform(
      "kept_apart", "Names such as ", list_ids(names[codes == codes[anyDuplicated(codes)]], 2L),
      " may be scans of one sample, but their curves do not show it, so each has its own row. To ",
      "combine them, give `groups`."
    )
  }
  labels <- if (are_replicates) ifelse(tabulate(codes)[codes] > 1L, stems, sure) else sure
  if (anyDuplicated(labels) > 0L) {
    inform(
      "replicates", "Took the ", count_of(length(names), "curve"), " for scans of ",
      count_of(length(unique(labels)), "sample"), ", as ",
      list_ids(names[labels == labels[anyDuplicated(labels)]], 3L), " are. To overrule this, give ",
      "`groups`."
    )
  }
  labels
}

# Whether scans with the same `codes` are mostly as alike as replicates, as they are or after SNV.
scans_agree <- function(model, units, codes, most = 100L, most_points = 200L) {
  rows <- which(units$usable)
  seconds <- rows[duplicated(codes[rows])]
  seconds <- seconds[!duplicated(codes[seconds])]
  seconds <- seconds[spread_over(length(seconds), most)]
  if (length(seconds) == 0L) {
    return(FALSE)
  }
  thinned <- function(data) {
    values <- data$blocks[[1L]]$data
    values[, spread_over(ncol(values), most_points), drop = FALSE]
  }
  scans <- lapply(list(rows[match(codes[seconds], codes[rows])], seconds), function(own) {
    thinned(units$take(usable_places(units)[own]))
  })
  known <- if (!is.null(model$training)) {
    distinct <- which(!duplicated(model$nesting$sample))
    distinct <- distinct[spread_over(length(distinct), most)]
    thinned(dataset_rows(training_data(model, "to use it"), distinct))
  }
  agree_in <- function(view) {
    neighbours <- if (NROW(known) > 1L) as.matrix(stats::dist(view(known))) + diag(Inf, nrow(known))
    yardstick <- max(
      0, if (!is.null(neighbours)) stats::median(apply(neighbours, 1L, min)),
      if (length(seconds) >= 3L) stats::median(stats::dist(view(scans[[1L]]))) / 2
    )
    isTRUE(stats::median(sqrt(rowSums((view(scans[[1L]]) - view(scans[[2L]]))^2))) < yardstick)
  }
  agree_in(identity) || agree_in(function(values) t(scale(t(values))))
}

# What each of the `samples` is said to be, or NULL.
claims_by_sample <- function(claimed, samples) {
  if (is.null(claimed)) {
    return(NULL)
  }
  n <- length(samples$of_scan)
  text <- if (is.atomic(claimed)) replace(as.character(claimed), is_blank(claimed), NA)
  by_scan <- if (!is.null(names(claimed))) {
    place <- function(own) match(own, names(claimed))
    text[fill_missing(place(samples$scan_names), place(samples$names)[samples$of_scan])]
  } else if (length(text) %in% c(1L, n)) {
    rep_len(text, n)
  } else {
    abort_argument(
      "claimed", paste("one class, one for each of the", n, "curves, or named"), claimed
    )
  }
  claims <- by_scan[match(seq_along(samples$names), samples$of_scan)]
  mixed <- samples$of_scan[which(by_scan != claims[samples$of_scan])]
  if (length(mixed) > 0L) {
    abort(
      "argument", "`claimed` differs among the scans of ", list_ids(samples$names[unique(mixed)]),
      "."
    )
  }
  claims
}
