# What a file's first bytes show it to be: "zip", "tar", "compressed", "xlsx", "xls", "text", or
# the name of one of the `binary_formats`.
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
    c(binary_format(start, path), "text")[1L]
  }
}

binary_format <- function(start, path) {
  # Text may start with "ASD" by chance, but has no run of zero bytes.
  binary <- length(grepRaw(raw(4L), start, fixed = TRUE)) > 0L
  fits <- function(format) {
    if (is.null(format$signature)) {
      return(grepl(format$extension, path, ignore.case = TRUE))
    }
    (binary || !isTRUE(format$short)) && opens_with(start, format$signature)
  }
  names(Filter(fits, binary_formats))
}

opens_with <- function(start, signature) {
  grepl(paste0("^(", signature, ")"), hexadecimal(start[1:20]), perl = TRUE)
}

hexadecimal <- function(bytes) {
  paste(if (is.character(bytes)) charToRaw(bytes) else bytes, collapse = "")
}

# A `signature` is a pattern for the first bytes, in hexadecimal. Text could match a `short` one.
# `readers` are named after their packages, and give what as_curves() takes. Some insist on the
# format's `suffix`. A format without them may have `advice`.
binary_formats <- list(
  envi = list(name = "an ENVI spectral library", extension = "[.]sli$"),
  opus = list(
    name = "a Bruker OPUS file", signature = "0a0afefe",
    readers = c(opusreader2 = "read_opus")
  ),
  asd = list(
    name = "an ASD FieldSpec file", signature = "415344|617364|61733[1-9]", short = TRUE,
    readers = c(asdreader = "get_spectra"), labels = c("Wavelength (nm)", "Reflectance")
  ),
  matlab = list(
    name = "a MATLAB file", signature = hexadecimal("MATLAB 5.0 MAT-file"),
    advice = "R.matlab::readMat() and pass its matrix and grid to as_curves(x, argvals)"
  ),
  hdf5 = list(
    name = "a MATLAB 7.3 or other HDF5 file",
    signature = paste0("89484446|", hexadecimal("MATLAB 7.3 MAT-file")),
    advice = "the hdf5r package and pass its matrix and grid to as_curves(x, argvals)"
  ),
  spa = list(
    name = "a Thermo OMNIC file", signature = hexadecimal("Spectral Data File"), short = TRUE,
    readers = c(OpenSpecy = "read_spa"), suffix = ".spa"
  ),
  perkin_elmer = list(name = "a PerkinElmer file", signature = hexadecimal("PEPE"), short = TRUE),
  wire = list(name = "a Renishaw WiRE file", signature = hexadecimal("WDF1"), short = TRUE),
  spc = list(
    name = "a Galactic (Thermo) SPC file", signature = "..4[bcd]", short = TRUE,
    readers = c(hySpc.read.spc = "read_spc", hyperSpec = "read.spc")
  )
)

# An ENVI header lists the grid, which would pass for a curve.
refuse_envi_header <- function(lines, path) {
  if (isTRUE(trimws(lines[1L]) == "ENVI")) {
    abort_file(
      "unsupported", path, "it is the header of an ENVI spectral library or image. Export the ",
      "spectra as CSV or JCAMP-DX."
    )
  }
}

# Some readers go by a file's name. The `path` if it has this suffix, or else a temporary copy.
with_suffix <- function(path, suffix) {
  if (endsWith(tolower(path), suffix)) {
    return(path)
  }
  copy <- tempfile(fileext = suffix)
  file.copy(path, copy, copy.mode = FALSE)
  copy
}
