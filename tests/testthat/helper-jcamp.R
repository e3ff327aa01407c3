# A small JCAMP-DX writer. `y` are whole numbers, which the file scales by 0.001.
jcamp_grid <- seq(1200, 1142, by = -2)
jcamp_counts <- c(410, 417, 424, 431, 431, 431, 55, 0, -12, -12, round(900 * sin(1:20)))

jcamp_lines <- function(encoding = "plain", y = jcamp_counts, x = jcamp_grid, title = "leaf",
                        units = "ABSORBANCE") {
  table <- if (encoding == "pairs") {
    pairs <- paste0(x / 2, ", ", y)
    c("##XYPOINTS= (XY..XY)", tapply(pairs, seq_along(x) %/% 3, paste, collapse = "; "))
  } else {
    c("##XYDATA= (X++(Y..Y))", vapply(seq(1, length(y), by = 8), function(start) {
      end <- min(length(y), start + 7 + encoding %in% c("differences", "repeats"))
      paste0(x[start] / 2, jcamp_encode(y[start:end], encoding))
    }, ""))
  }
  unname(c(
    paste("##TITLE=", title), "##JCAMP-DX= 4.24 $$ a comment", "##XUNITS= 1/CM",
    paste("##YUNITS=", units), "##XFACTOR= 2", "##YFACTOR= 0.001", paste("##FIRSTX=", x[1]),
    paste("##LASTX=", x[length(x)]), paste("##NPOINTS=", length(x)), table, "##END="
  ))
}

jcamp_encode <- function(y, encoding) {
  lettered <- function(values, letters) {
    lead <- sign(values) * as.integer(substr(abs(values), 1, 1))
    paste0(substring(letters, 10 + lead, 10 + lead), substring(abs(values), 2))
  }
  squeezed <- lettered(y, "ihgfedcba@ABCDEFGHI")
  tokens <- switch(encoding,
    plain = paste0(" ", y),
    packed = sprintf("%+d", y),
    squeezed = squeezed,
    c(squeezed[1], lettered(diff(y), "rqponmlkj%JKLMNOPQR"))
  )
  if (encoding == "repeats") {
    runs <- rle(tokens)
    tokens <- paste0(runs$values, c("", LETTERS[20:26])[runs$lengths])
  }
  paste(tokens, collapse = "")
}

jcamp_link <- function(...) {
  c("##TITLE= all", "##DATA TYPE= LINK", paste("##BLOCKS=", ...length()), ..., "##END=")
}

expect_jcamp_curves <- function(result, counts = t(jcamp_counts)) {
  expect_file_curves(result, rev(jcamp_grid), counts[, 30:1, drop = FALSE] / 1000)
}
