# What the words in a file mean.

is_generic_numbering <- function(labels) {
  mean(grepl("^([vx]|var|col|ch|channel|band|spc)[._ ]?[0-9]+$", labels, ignore.case = TRUE)) > 0.5
}

is_axis_name <- function(names, spectral = FALSE) {
  words <- "wave.*|wellen.*|wl|wvl|wn|lambda|nm|um|cm|shift|ppm|m/z|freq.*|k?hz"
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
  gsub(paste0("[", intToUtf8(c(0xb5, 0x3bc)), "]"), "u", labels, perl = TRUE)
}

# Names such as "ident" or "lab_no" number the samples, but are not taken for their names.
is_numbering_name <- function(names) {
  pattern <- "(^|[^[:alpha:]])(id|ident.*|no|nr|number|code|key|index|row|scan)[.]?$"
  grepl(pattern, names, ignore.case = TRUE)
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
  is_id_name(keys) | is_axis_name(keys) & !grepl(limits, keys, ignore.case = TRUE, perl = TRUE)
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

is_annotation <- function(cells) {
  is_unit(cells) | is_type(cells)
}
