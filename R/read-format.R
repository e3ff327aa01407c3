# What a file's first bytes show it to be: "zip", "tar", "compressed", "xlsx", "xls" or "text".
# The binary formats of instruments are refused here, with a way to read each.
file_format <- function(path) {
  if (file.access(path, 4L) != 0L) {
    abort_file("file", path, "there is no permission to open it.")
  }
  start <- readBin(path, "raw", 512L)
  if (opens_with(start, "504b(0304|0506)")) {
    if (any(startsWith(zip_entries(path)$Name, "xl/workbook."))) "xlsx" else "zip"
  } else if (opens_with(start, "d0cf11e0")) {
    "xls"
  } else if (opens_with(start, "1f8b|425a683.314159|fd377a585a00")) {
    "compressed"
  } else if (identical(start[258:262], charToRaw("ustar")) && any(start == 0)) {
    "tar"
  } else {
    refuse_binary_format(start, path)
    "text"
  }
}

refuse_binary_format <- function(start, path) {
  # Text may start with "ASD" by chance, but has no run of zero bytes.
  binary <- length(grepRaw(raw(4L), start, fixed = TRUE)) > 0L
  fits <- function(format) (binary || !isTRUE(format$short)) && opens_with(start, format$signature)
  known <- Find(fits, binary_formats)
  if (!is.null(known)) {
    abort_file(
      "binary", path, "it is ", known$name, ", a binary format. Export it as CSV or JCAMP-DX",
      if (!is.null(known$reader)) paste0(", or read it with ", known$reader), "."
    )
  }
}

opens_with <- function(start, signature) {
  grepl(paste0("^(", signature, ")"), hexadecimal(start[1:20]), perl = TRUE)
}

hexadecimal <- function(bytes) {
  paste(if (is.character(bytes)) charToRaw(bytes) else bytes, collapse = "")
}

# A `signature` is a pattern for the first bytes, in hexadecimal. Text could match a `short` one.
binary_formats <- list(
  list(
    name = "a Bruker OPUS file", signature = "0a0afefe",
    reader = "opusreader2::read_opus() and pass the result to as_curves()"
  ),
  list(
    name = "an ASD FieldSpec file", signature = "415344|617364|61733[1-9]", short = TRUE,
    reader = "asdreader::get_spectra() or prospectr::readASD() and pass the result to as_curves()"
  ),
  list(
    name = "a MATLAB file", signature = hexadecimal("MATLAB 5.0 MAT-file"),
    reader = "R.matlab::readMat() and pass its matrix and grid to as_curves(x, argvals)"
  ),
  list(
    name = "a MATLAB 7.3 or other HDF5 file",
    signature = paste0("89484446|", hexadecimal("MATLAB 7.3 MAT-file")),
    reader = "the hdf5r package and pass its matrix and grid to as_curves(x, argvals)"
  ),
  list(
    name = "a Thermo OMNIC file", short = TRUE,
    signature = hexadecimal("Spectral Data File")
  ),
  list(name = "a PerkinElmer file", signature = hexadecimal("PEPE"), short = TRUE),
  list(name = "a Renishaw WiRE file", signature = hexadecimal("WDF1"), short = TRUE),
  list(
    name = "a Galactic (Thermo) SPC file", signature = "..4[bcd]", short = TRUE,
    reader = "hyperSpec::read.spc() and pass the result to as_curves()"
  )
)
