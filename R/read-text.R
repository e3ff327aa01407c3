# A text file as one string of UTF-8.
read_text <- function(path, encoding) {
  check_unpacked_size(file.size(path), path)
  bytes <- readBin(path, "raw", file.size(path))
  text <- decode_text(bytes, path, if (is.null(encoding)) unicode_encoding(bytes) else encoding)
  check_is_text(text, path)
  # Line ends and DOS end-of-file marks.
  from <- c("\r\n", "\r", "\032")
  to <- c("\n", "\n", "")
  if (grepl("[^[:ascii:]]", text, perl = TRUE, useBytes = TRUE)) {
    # Byte-order marks, no-break and thin spaces, typeset minus signs, and full-width numbers.
    codes <- c(0xfeff, 0xa0, 0x202f, 0x2009, 0x2212, 0xff0e, 0xff10 + 0:9)
    from <- c(from, intToUtf8(codes, multiple = TRUE))
    to <- c(to, "", " ", " ", " ", "-", ".", 0:9)
  }
  for (k in seq_along(from)) {
    text <- gsub(from[k], to[k], text, fixed = TRUE, useBytes = TRUE)
  }
  Encoding(text) <- "UTF-8"
  text
}

split_lines <- function(text) {
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1L]]
  Encoding(lines) <- "UTF-8"
  lines
}

check_is_text <- function(text, path) {
  if (grepl("[\001-\010]", text, useBytes = TRUE, perl = TRUE)) {
    abort_file(
      "file", path, "it is neither text nor an Excel workbook. Export it as CSV or JCAMP-DX, or ",
      "if it is text, give its `encoding`."
    )
  }
}

starts_with_bytes <- function(bytes, start) {
  identical(utils::head(bytes, length(start)), as.raw(start))
}

# UTF-16 or UTF-32 if the bytes show it, else NULL.
unicode_encoding <- function(bytes) {
  start <- bytes[seq_len(min(length(bytes), 1000L))]
  if (all(start > 0 & start < 0xfe)) {
    return(NULL)
  }
  marks <- list(
    "UTF-32LE" = c(0xff, 0xfe, 0, 0), "UTF-32BE" = c(0, 0, 0xfe, 0xff),
    "UTF-16LE" = c(0xff, 0xfe), "UTF-16BE" = c(0xfe, 0xff)
  )
  marked <- vapply(marks, starts_with_bytes, NA, bytes = bytes)
  if (any(marked)) {
    return(names(marks)[marked][1L])
  }
  # Without a mark, UTF-16 shows in the zero byte that goes with every digit.
  zeros <- which(start == 0)
  if (length(zeros) > length(start) / 3) {
    if (mean(zeros %% 2L) < 0.5) "UTF-16LE" else "UTF-16BE"
  }
}

decode_text <- function(bytes, path, encoding) {
  if (!is.null(encoding)) {
    text <- tryCatch(iconv(list(bytes), encoding, "UTF-8"), error = function(error) NA)
    if (is.na(text) || !validUTF8(text)) {
      abort_file("encoding", path, "it is not valid ", encoding, " text. Give its `encoding`.")
    }
    return(text)
  }
  # Fixed-width exports pad text with zero bytes.
  padded <- length(grepRaw(as.raw(0L), bytes, fixed = TRUE)) > 0L
  text <- rawToChar(if (padded) bytes[bytes != as.raw(0L)] else bytes)
  if (validUTF8(text)) {
    return(text)
  }
  check_is_text(text, path)
  inform(
    "encoding", "`file` (", basename(path), ") is not UTF-8, and was read as Latin-1. If names ",
    "look wrong, give its `encoding`."
  )
  iconv(text, "CP1252", "UTF-8", sub = "byte")
}

check_encoding <- function(encoding) {
  known <- is.character(encoding) && length(encoding) == 1L &&
    tryCatch(is.character(iconv("", encoding, "UTF-8")), error = function(error) FALSE)
  if (!known) {
    abort_argument("encoding", "one of the names in iconvlist()", encoding)
  }
  encoding
}
