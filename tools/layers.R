# Usage: Rscript tools/layers.R
# The files R/<family>-<concept>.R depend one way: code may name only what its own family or a lower
# one defines. S3 dispatch names nothing, so it may lead anywhere.
families <- c(
  "utils", "curves", "lab", "preprocess", "read", "semimetric", "data", "fit", "bayes", "ensemble",
  "identity", "infer", "use", "validate", "upkeep", "show", "app", "study"
)

# Each top-level expression, with its `file`, the `name` that it defines and those that it `uses`.
definitions_in <- function(file) {
  lapply(parse(file.path("R", file), keep.source = FALSE), function(code) {
    is_assignment <- is.call(code) && identical(code[[1L]], quote(`<-`))
    value <- if (is_assignment) code[[3L]] else code
    list(
      file = file, name = if (is_assignment) deparse1(code[[2L]]) else "top-level code",
      # codetools warns of dots that belong to an enclosing function.
      uses = suppressWarnings(codetools::findGlobals(as.function(list(value))))
    )
  })
}

files <- list.files("R", "[.][Rr]$")
stopifnot("Run this from the package's folder." = length(files) > 0L)
layer <- stats::setNames(match(sub("-.+", "", files), families), files)
definitions <- do.call(c, lapply(files, definitions_in))
home <- stats::setNames(vapply(definitions, `[[`, "", "file"), lapply(definitions, `[[`, "name"))

upward_references <- function(definition) {
  higher <- definition$uses[which(layer[home[definition$uses]] > layer[definition$file])]
  sprintf("R/%s: %s names %s, of R/%s", definition$file, definition$name, higher, home[higher])
}

offences <- c(
  sprintf("R/%s: its name starts with no family", files[is.na(layer)]),
  sprintf("%s is defined twice", setdiff(names(home)[duplicated(names(home))], "top-level code")),
  unlist(lapply(definitions, upward_references))
)
writeLines(offences)
cat(sprintf("Layers: %d offences in %d files\n", length(offences), length(files)))
if (length(offences) > 0L) {
  stop("The families are ", paste(families, collapse = " < "), ".", call. = FALSE)
}
