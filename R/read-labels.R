# What the labels in a file mean: ids, axes, settings, quantities and grids.

is_generic_numbering <- function(labels) {
  mean(grepl("^([vx]|var|col|ch|channel|band|spc)[._ ]?[0-9]+$", labels, ignore.case = TRUE)) > 0.5
}

is_axis_name <- function(names, spectral = FALSE) {
  words <- "wave.*|wellen.*|wl|wvl|wn|lambda|nm|um|cm|shift|ppm|m/z|freq.*|k?hz|(two.?)?theta"
  if (!spectral) {
    words <- paste0(words, "|time|day|t|x|arg|argvals|grid|channel|pixel|band|energy|angle")
  }
  pattern <- paste0("(?<![[:alpha:]])(", words, ")(?![[:alpha:]])")
  grepl(pattern, spell_greek(names), ignore.case = TRUE, perl = TRUE)
}

is_unit <- function(cells) {
  units <- "[(\\[].*[)\\]]|%[tr]?|nm|um|cm-1|1/cm|a[.]?u[.]?|abs|counts|m?g/\\w+|ppm"
  grepl(paste0("^(-+|", units, ")$"), spell_greek(cells), ignore.case = TRUE, perl = TRUE)
}

# The letters are built from their codes so that the package loads quietly in an ASCII locale.
spell_greek <- function(labels) {
  labels <- gsub(intToUtf8(0x3bb), "lambda", labels, fixed = TRUE)
  labels <- gsub(paste0("[", intToUtf8(c(0x398, 0x3b8)), "]"), "theta", labels, perl = TRUE)
  gsub(paste0("[", intToUtf8(c(0xb5, 0x3bc)), "]"), "u", labels, perl = TRUE)
}

# Names such as "ident" or "lab_no" number the samples, but are not taken for their names.
is_numbering_name <- function(names) {
  pattern <- "(^|[^[:alpha:]])(id|ident.*|no|nr|number|code|key|index|row|scan)[.]?$"
  grepl(pattern, names, ignore.case = TRUE)
}

# What R, pandas and readr call the column of row numbers.
is_index_name <- function(names) {
  grepl("^(|x|x[.]?1|v1|[.]{3}1|unnamed.*|index|row([._ ]?names)?)$", names, ignore.case = TRUE)
}

# An axis and nothing else: "Raman shift (cm-1)", but not the sample "10 ppm".
is_plain_axis_name <- function(names) {
  counted <- grepl("^(pixels?|channels?|energy|ev)\\b", names, ignore.case = TRUE, perl = TRUE)
  (counted | is_axis_name(names, spectral = TRUE)) &
    !grepl("[0-9]", gsub("cm\\^?-1|1/cm", "", names, ignore.case = TRUE))
}

# What may head a table's first column, as opposed to a setting such as "Wavelength step".
is_column_key <- function(keys) {
  keys <- sub("\\s*[:=]$", "", keys)
  limits <- paste0(
    "start|end|stop|step|first|last|min|max|range|interval|from|\\bto\\b|points|count|units|",
    "resolution|delta|laser|excitation|integration|exposure|factor|offset"
  )
  is_id_name(keys) | startsWith(keys, "Unnamed: ") |
    is_axis_name(keys) & !grepl(limits, keys, ignore.case = TRUE, perl = TRUE)
}

is_setting_key <- function(keys) {
  grepl("^[^0-9].*?([:=]$|: |=)", keys, perl = TRUE)
}

# Comments, and marks of a section such as "[Data]" or ">>>>>Begin Spectral Data<<<<<".
is_comment <- function(keys) {
  grepl("^(#(?![0-9]+$)|\\[.*\\]$|>>>|(xy)?data ?[:=]?$)", keys, ignore.case = TRUE, perl = TRUE)
}

is_quantity <- function(cells) {
  words <- "absorb|transmi|reflect|intens|counts|signal|radiance|value|^y$|.[(\\[].+[)\\]]$"
  grepl(words, cells, ignore.case = TRUE, perl = TRUE)
}

is_type <- function(cells) {
  types <- paste0(
    "u?int(eger)?|float|double|dbl|real|num(eric|ber)?|decimal|long|str(ing)?|unicode|text|chr|",
    "char(acter)?|object|bool(ean)?|lgl|logical|factor|fct|category|date(time)?|nonetype|",
    "continuous|discrete|meta|class"
  )
  grepl(paste0("^<?(", types, ")[0-9]*>?$"), cells, ignore.case = TRUE, perl = TRUE)
}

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

# A quantity and nothing else: "Abs" or "Transmittance (%)", but not the sample "absorber 2".
is_bare_quantity <- function(labels) {
  words <- paste0(
    "[atr]|(?<=%)tr|abs|od|k-?m|absorbance|transmi(ttance|ssion)|reflect(ance|ion)|extin[ck]tion|",
    "log ?[(]?1/[rt][)]?|intensity|counts|radiance"
  )
  pattern <- paste0("^(% ?)?(", words, ")[._ ]*(%|[(\\[].*[)\\]]|#[0-9]+)?$")
  grepl(pattern, labels, ignore.case = TRUE, perl = TRUE)
}

# The quantity that ends each label, as in "%T" or "red (Abs)". NULL unless all have one. Samples
# too may be called "A" and "T".
stated_quantities <- function(labels) {
  last <- sub("^.*?[-_ (\\[]+([^-_ (\\[]+?)[)\\]]?$", "\\1", labels, perl = TRUE)
  stated <- ifelse(is_bare_quantity(labels), labels, last)
  if (length(labels) > 0L && all(is_bare_quantity(stated)) && any(nchar(stated) > 1L)) stated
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

# How much a header or a first column looks like a grid; 0 is not at all. Samples and channels are
# both "numbered": s1, s2, s3 or 0, 1, 2.
evidence_levels <- c(numbered = 1L, monotone = 2L, even = 3L, with_units = 4L)

grid_evidence <- function(labels, dec) {
  points <- file_grid_points(labels, dec)
  found <- !is.na(points)
  points <- points[found]
  if (length(points) < 2L || !is_monotone(points)) {
    return(0L)
  }
  evidence_levels[[grid_kind(points, split_grid_labels(labels[found][1L])$wording)]]
}

grid_kind <- function(points, wording) {
  bare <- wording %in% c("#", "X#", "X.#")
  # Samples that are numbered in turn may lack a few.
  is_count <- if (bare) all(diff(points) == 1) else abs(stats::median(diff(points))) == 1
  spaced <- is_even(points) && !is_count
  if (is_axis_name(sub("^X?#|#", " ", wording), spectral = TRUE)) {
    "with_units"
  } else if (is_counter(points) || !any(bare, spaced)) {
    "numbered"
  } else if (bare && spaced) {
    "even"
  } else {
    "monotone"
  }
}

is_counter <- function(values) {
  isTRUE(values[1L] %in% 0:1 && all(diff(values) == 1))
}

# A few steps may go back, where detectors overlap.
is_monotone <- function(values) {
  steps <- diff(values)
  steps <- steps[steps != 0]
  isTRUE(max(mean(steps > 0), mean(steps < 0)) >= 0.85)
}

# A few steps may differ, where a band was cut.
is_even <- function(values) {
  steps <- diff(values)
  usual <- stats::median(steps)
  isTRUE(length(steps) > 1L && mean(abs(steps - usual) < 0.02 * abs(usual)) >= 0.8)
}

# A curve can be monotone too, so a grid must also differ from the rows below it.
stands_out_as_grid <- function(values, below) {
  if (length(values) < 2L || !is_monotone(values) || !any(is.finite(below))) {
    return(FALSE)
  }
  limits <- range(below, finite = TRUE)
  far_off <- abs(stats::median(values) - mean(limits)) > 2 * diff(limits)
  alone_in <- function(property) property(values) && !any(apply(below, 1L, property))
  far_off || alone_in(is_even) || (length(values) >= 20L && alone_in(is_monotone))
}

# Whether `values`, under the name `label`, are `grid` in other units. A sample's curve may be
# straight too, so its name must not be a sample's.
is_other_axis <- function(values, grid, label) {
  # Rounding may leave neighbours equal.
  steps <- diff(values)
  possible <- all(
    length(values) > 2L, is.finite(c(values, grid)), steps * sum(steps) >= 0, any(steps != 0),
    is_monotone(grid)
  )
  follows <- function(grid) all(is.finite(grid)) && abs(stats::cor(values, grid)) > 0.9999
  isTRUE(possible) && (all(are_reciprocal(values, grid)) || is_plain_axis_name(label) ||
    label == "" && (follows(grid) || follows(1 / grid)))
}

# Wavenumbers and wavelengths in nm, to three digits.
are_reciprocal <- function(values, grid) {
  abs(values * grid / 1e7 - 1) < 0.01
}
