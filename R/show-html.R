# Markup has the class `fplm_html`. Whatever lacks it is text, and is escaped on its way in.

markup <- function(...) {
  structure(paste(c(...), collapse = ""), class = "fplm_html")
}

escape_html <- function(text) {
  text <- as_utf8(replace(as.character(text), is.na(text), "NA"))
  entities <- c("&" = "&amp;", "<" = "&lt;", ">" = "&gt;", "\"" = "&quot;")
  for (character in names(entities)) {
    text <- gsub(character, entities[[character]], text, fixed = TRUE)
  }
  text
}

# Markup, text, or lists of them.
as_html <- function(content) {
  if (inherits(content, "fplm_html")) {
    content
  } else {
    markup(if (is.list(content)) vapply(content, as_html, "") else escape_html(content))
  }
}

tag <- function(name, ..., attributes = NULL) {
  markup(opening_tag(name, attributes), as_html(list(...)), "</", name, ">")
}

opening_tag <- function(name, attributes = NULL) {
  markup("\n<", name, sprintf(" %s=\"%s\"", names(attributes), escape_html(attributes)), ">")
}

# One element for each of the `items`.
tags <- function(name, items) {
  lapply(unname(items), tag, name = name)
}

html_fields <- function(fields) {
  if (length(fields) == 0L) {
    return(NULL)
  }
  tag("dl", Map(function(name, text) list(tag("dt", name), tag("dd", text)), names(fields), fields))
}

# The first column names the rows. Columns in I() are numbers, and stand to the right.
html_table <- function(table, class = "figures", row_classes = NULL) {
  is_number <- vapply(table, inherits, NA, "AsIs")
  align <- ifelse(is_number, " class=\"number\"", "")
  opening <- c("<th scope=\"row\">", paste0("<td", align[-1L], ">"))
  closing <- c("</th>", rep("</td>", ncol(table) - 1L))
  cells <- Map(paste0, opening, lapply(table, escape_html), closing)
  starts <- if (is.null(row_classes)) "\n<tr>" else sprintf("\n<tr class=\"%s\">", row_classes)
  header <- paste0("<th scope=\"col\"", align, ">", escape_html(names(table)), "</th>")
  tag(
    "table", tag("thead", tag("tr", markup(header))),
    tag("tbody", markup(do.call(paste0, c(list(starts), unname(cells), "</tr>")))),
    attributes = c(class = class)
  )
}

# The policy lets the page load nothing and run nothing.
html_page <- function(title, body) {
  policy <- "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
  style <- readLines(system.file("report.css", package = "fplmbayes", mustWork = TRUE))
  head <- tag(
    "head", opening_tag("meta", c(charset = "utf-8")),
    opening_tag("meta", c(`http-equiv` = "Content-Security-Policy", content = policy)),
    opening_tag("meta", c(name = "viewport", content = "width=device-width, initial-scale=1")),
    tag("title", title), tag("style", markup(paste0("\n", style)))
  )
  markup("<!DOCTYPE html>", tag("html", head, tag("body", body), attributes = c(lang = "en")), "\n")
}

# A panel (see new_panel()) as an image within the page. The `caption` says how to read it, and
# with the panel's labels is its text alternative.
html_figure <- function(panel, caption, width = 5.2, height = 4.2) {
  panel <- with_plain_titles(panel)
  file <- tempfile(fileext = ".png")
  on.exit(unlink(file))
  draw_to_png(panel, file, width, height)
  source <- paste0("data:image/png;base64,", base64(readBin(file, "raw", file.size(file))))
  summary <- c(panel$main, paste(panel$ylab, "against", panel$xlab), panel$notes, caption)
  alt <- paste(as_utf8(summary[nzchar(summary)]), collapse = ". ")
  tag("figure", opening_tag("img", c(alt = alt, src = source)), tag("figcaption", caption))
}

base64 <- function(bytes) {
  padding <- -length(bytes) %% 3L
  triples <- colSums(matrix(c(as.integer(bytes), integer(padding)), 3L) * 256^(2:0))
  digits <- rep(triples, each = 4L) %/% 64^(3:0) %% 64
  text <- c(LETTERS, letters, 0:9, "+", "/")[digits + 1]
  paste(replace(text, length(text) + 1L - seq_len(padding), "="), collapse = "")
}
