# Usage: Rscript tools/paper.R FILE
# Writes the text and tables of the two vignettes that rerun the paper as one Markdown page.
file <- commandArgs(trailingOnly = TRUE)

# A plot's chunk still runs, as the text may use its results.
knitr::opts_hooks$set(fig.cap = function(options) {
  utils::modifyList(options, list(include = FALSE, fig.keep = "none"))
})
knitr::opts_chunk$set(error = FALSE)
knitr::render_markdown()
options(knitr.table.format = "pipe")

study <- function(name) {
  path <- file.path("vignettes", paste0(name, ".Rmd"))
  source <- readLines(path, encoding = "UTF-8")
  title <- sub("^title: \"(.*)\"$", "\\1", source[2L])
  first <- which(source == "---")[2L] + 1L
  last <- match("## Running your own study", source) - 1L
  text <- knitr::knit(text = source[first:last], quiet = TRUE, envir = new.env())
  lines <- strsplit(text, "\n", fixed = TRUE)[[1L]]
  # GitHub has no captions.
  c(paste("##", title), sub("^Table: (.*)$", "*\\1*", sub("^(##+ )", "#\\1", lines)), "")
}

page <- c(
  "<!-- `make docs` writes this page from two vignettes, with tools/paper.R. -->", "",
  "# The paper's tables beside ours", "",
  "The paper is Shang (2020), [arXiv:2002.10038](https://arxiv.org/abs/2002.10038). In R,",
  "`vignette(\"simulation-study\")` and `vignette(\"tecator\")` have the same text with the plots.",
  "", study("simulation-study"), study("tecator")
)
text <- gsub("\n{3,}", "\n\n", paste(page, collapse = "\n"))
writeLines(trimws(text), file, useBytes = TRUE)
