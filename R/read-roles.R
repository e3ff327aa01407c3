# Which of a file's curves are not a sample's: dark and reference scans, raw signals and summaries.

role_words <- c(
  spread = "st(d|andard)?[._ ]*(dev(iation)?|err(or)?)|variance|r?sd|sem?|std|cv|min|max|sum",
  mean = "mean|average|avg|median|mittelwert",
  dark = "dark", reference = "(white[._ ]?)?ref(erence)?|background",
  raw = "sample|target|raw( data)?|dark.(subtracted|corrected)|signal|counts|intensity"
)

# Each label's `role` or NA, the `stem` before that word, and whether it `is_technical`, as no
# sample's name is. "leaf dark current (counts)" is a technical "dark" with the stem "leaf".
label_roles <- function(labels) {
  plain <- tolower(sub("\\s*([(\\[][^(\\[]*[)\\]]|#[0-9]+)$", "", labels, perl = TRUE))
  role <- stem <- rep(NA_character_, length(labels))
  for (name in rev(names(role_words))) {
    number <- if (name %in% c("dark", "reference")) "[-._ ]*[0-9]*"
    pattern <- paste0(
      "(^|[-._: ]+)(", role_words[[name]], ")([-._ ]?(spectrum|scan|signal|current|counts))?",
      number, "[.:]?$"
    )
    start <- regexpr(pattern, plain, perl = TRUE)
    role[which(start > 0L)] <- name
    stem[which(start > 0L)] <- substring(plain, 1L, start - 1L)[which(start > 0L)]
  }
  words <- "signal|current|counts|dark.?(spectrum|scan)|white.?ref|background|dev|err|variance"
  is_technical <- grepl(words, substring(plain, nchar(stem) + 1L), perl = TRUE)
  list(plain = plain, role = role, stem = stem, is_technical = is_technical)
}

# The positions of the `labels` that are samples. `curve(i)` gives values, and `advice` says how to
# keep the others. A sample too may be called "dark" or "SD", so such a name needs more evidence.
sample_positions <- function(labels, curve, path, advice) {
  roles <- if (length(labels) > 1L) label_roles(labels)
  if (all(is.na(roles$role))) {
    return(seq_along(labels))
  }
  is_other <- are_signals(roles) | are_summaries(roles) | are_standards(roles)
  doubtful <- which(!is_other & !roles$role %in% c(NA, "raw", "mean"))
  rest <- setdiff(which(!is_other), doubtful)
  # Many are rather a class of samples.
  if (length(doubtful) %in% 1:2 && length(rest) > 0L) {
    is_other[doubtful] <- are_off_scale(doubtful, rest[spread_over(length(rest), 200L)], curve)
  }
  if (all(is_other)) {
    return(seq_along(labels))
  }
  if (any(is_other)) {
    reason <- "not a sample, but a dark or reference scan, a raw signal or a summary. "
    inform_skipped(path, list_ids(labels[is_other]), paste0(reason, advice))
  }
  kept <- doubtful[!is_other[doubtful] & !grepl("[-._: 0-9]", roles$plain[doubtful])]
  if (length(kept) > 0L) {
    inform(
      "kept", "Took ", list_ids(labels[kept]), " in `file` (", basename(path), ") for a sample."
    )
  }
  which(!is_other)
}

# What one scan's absorbance or the like was computed from.
are_signals <- function(roles) {
  is_result <- is_bare_quantity(roles$plain) & nchar(roles$plain) > 1L & is.na(roles$role)
  is_signal <- roles$role %in% c("dark", "reference", "raw")
  is_signal & any(is_result) & all(is_result | is_signal)
}

# Where a file has only means and their spreads, the means are the samples.
are_summaries <- function(roles) {
  is_mean <- roles$role %in% "mean"
  samples <- roles$plain[roles$role %in% c(NA, "raw")]
  stems <- unique(roles$stem[is_mean])
  averaged <- stems[vapply(stems, function(stem) sum(startsWith(samples, stem)) > 1L, NA)]
  is_mean & roles$stem %in% averaged |
    roles$role %in% "spread" & (roles$is_technical | roles$stem %in% stems)
}

are_standards <- function(roles) {
  having <- function(role) roles$stem[roles$role %in% role]
  is_paired <- roles$stem %in% intersect(having("dark"), having("reference"))
  roles$role %in% c("dark", "reference") & (roles$is_technical | is_paired)
}

# Whether the size or the variation of each of these `curves` is far from that of all the `others`.
are_off_scale <- function(curves, others, curve) {
  scale_of <- function(i) c(mean(abs(curve(i)), na.rm = TRUE), stats::sd(curve(i), na.rm = TRUE))
  usual <- vapply(others, scale_of, numeric(2L))
  is_off <- function(own) rowSums(usual <= 3 * own) == 0L | rowSums(3 * usual >= own) == 0L
  vapply(curves, function(i) isTRUE(any(is_off(scale_of(i)))), NA)
}

# What a reader gave, without the curves that are not a sample's.
only_samples <- function(samples, path, advice) {
  labels <- Find(is.character, samples$variables[is_id_name(names(samples$variables))]) %||%
    rownames(samples$data)
  if (length(labels) < 2L || ncol(samples$data) == 0L) {
    return(samples)
  }
  kept <- sample_positions(labels, function(i) samples$data[i, ], path, advice)
  if (length(kept) < length(labels)) {
    samples$data <- samples$data[kept, , drop = FALSE]
    samples$variables <- lapply(samples$variables, `[`, kept)
    samples$quantity <- samples$quantity[kept]
    samples$place$columns <- samples$place$columns[c(1L, kept + 1L)]
  }
  samples
}
