# Which quantity a file holds, so that absorbance is not stacked on transmittance unnoticed.

quantity_patterns <- c(
  absorbance = "^(a|abs|a\\.?u\\.?|od)$|^abs\\b|absorb|extin[ck]|log.*1/[rt]",
  transmittance = "^(% ?t|t ?%?|t ?\\(%\\))$|transmi",
  reflectance = "^(% ?r|r ?%?|r ?\\(%\\))$|refle[ckx]",
  `Kubelka-Munk` = "^k-?m$|kubelka", intensity = "intensit|counts|radiance"
)

# The quantity that each label names, or NA.
quantity_kinds <- function(labels) {
  kinds <- rep(NA_character_, length(labels))
  for (kind in rev(names(quantity_patterns))) {
    kinds[grepl(quantity_patterns[[kind]], labels, ignore.case = TRUE, perl = TRUE)] <- kind
  }
  kinds
}

# The `label` if it names a quantity, else NULL.
quantity_named <- function(label) {
  pattern <- paste(quantity_patterns, collapse = "|")
  if (isTRUE(grepl(pattern, label, ignore.case = TRUE, perl = TRUE))) label
}

# From the `name` of the curve's column, or else from a setting such as "YUNITS,%T".
declared_quantity <- function(text, name) {
  quantity_named(name) %||% {
    pattern <- "(?im)^[#\" ]*y[ _-]?(axis )?units?[\\s,;:=\"]+\\K[^\n,;\"]+"
    setting <- regexpr(pattern, text, perl = TRUE)
    quantity_named(trimws(regmatches(text, setting)))
  }
}

declared_units <- function(units) {
  units <- units[!is.na(units) & nzchar(units)]
  units[!duplicated(toupper(units))]
}

shared_units <- function(units) {
  units <- declared_units(units)
  if (length(units) == 1L) units
}

# A variable that tells curves of different quantities apart, with a message. NULL if they are of
# one.
differing_units <- function(units, samples) {
  distinct <- declared_units(units)
  kinds <- quantity_kinds(distinct)
  # "A" and "Absorbance" are one quantity, but "%T" and "T" differ by a factor.
  scaled <- paste(kinds, kinds != "absorbance" & grepl("%", distinct, fixed = TRUE))
  is_one <- !anyNA(kinds) && length(unique(scaled)) == 1L
  if (length(distinct) < 2L || is_one) {
    return(NULL)
  }
  having <- function(own) list_some(samples[which(toupper(units) == toupper(own))], 3L)
  inform(
    "units", "The curves in `file` hold different quantities: ",
    list_some(paste0(distinct, " (", vapply(distinct, having, ""), ")"), separator = "; "),
    ". See `df$units`, and convert them to one before you fit."
  )
  list(units = units)
}
