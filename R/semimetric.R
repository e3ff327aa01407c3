#' Semi-metrics: how curves are compared
#'
#' The nonparametric part of the model averages over training curves that are near a given one. The
#' semi-metric says what "near" means. Wherever a function has the argument `semimetric`, it takes
#' a name from the table, the result of a constructor, your own function or distance matrix, or a
#' list of these. The names of a list become the labels in the output.
#'
#' | Name | Constructor | Compares |
#' |---|---|---|
#' | `"deriv0"`, `"deriv1"`, `"deriv2"`, ... | [semimetric_deriv()] | derivatives of splines |
#' | `"pca"`, `"pca5"`, ... | [semimetric_pca()] | principal component scores |
#' | `"l1"`, `"l2"`, ..., `"linf"` | [semimetric_lp()] | the values themselves |
#' | `"fourier"` | [semimetric_fourier()] | Fourier series, for periodic curves |
#' | `"pls"`, `"pls8"`, ... | [semimetric_pls()] | partial least squares predictions |
#' | `"hshift"` | [semimetric_hshift()] | shapes, after the best horizontal shift |
#' | `"learned"` | [semimetric_learned()] | the bands that predict best, in [fplm_ensemble()] |
#' | | [semimetric_custom()] | whatever your function or matrix does |
#'
#' The derivative, PCA, L2 and Fourier semi-metrics are *Euclidean*: they give each curve a short
#' vector of coordinates, so memory is linear in the number of curves. The others need a table of
#' all distances, which limits them to 10,000 curves and to smoothers that need no coordinates.
#'
#' @param x A semi-metric.
#' @param ... Not used.
#' @return Each constructor returns a list of class `fplm_semimetric`, which holds its arguments and
#' * `kind`: the family of the semi-metric.
#' * `label`: its name in tables and plots.
#' * `description`: what `print()` says of it.
#' * `euclidean`: whether it gives coordinates.
#'
#' `print()` returns `x`, invisibly.
#' @seealso [curve_distances()] computes the distances.
#' @examples
#' semimetric_deriv(order = 1)
#' semimetric_lp(p = 1)
#' @name semimetrics
NULL

# The registry. Each kind of semi-metric is a function, in its own file, that returns a list of
# * `from_name(name)`: the semi-metric that a name stands for, or NULL;
# * `names`: examples of such names, for messages;
# * `train(semimetric, curves, threads, y, groups, rows)`: plain data, with `positions`;
# * `locate(trained, curves, threads, distances, rows)`: the positions of new curves;
# * `table(trained, threads)`: the training table again, unless the semi-metric is Euclidean.
semimetric_kinds <- function() {
  list(
    deriv = deriv_kind, pca = pca_kind, l2 = l2_kind, lp = lp_kind, fourier = fourier_kind,
    pls = pls_kind, hshift = hshift_kind, user_function = user_function_kind,
    user_matrix = user_matrix_kind
  )
}

semimetric_methods <- function(semimetric) {
  semimetric_kinds()[[semimetric$kind]]()
}

new_semimetric <- function(kind, label, description, euclidean, ...) {
  semimetric <- list(
    kind = kind, label = label, description = description, euclidean = euclidean, ...
  )
  class(semimetric) <- "fplm_semimetric"
  semimetric
}

#' @rdname semimetrics
#' @export
print.fplm_semimetric <- function(x, ...) {
  cat(strwrap(paste0("Semi-metric ", x$label, ": ", x$description, "."), exdent = 2L), sep = "\n")
  invisible(x)
}

# Whatever a user may pass as `semimetric`, as a list of semi-metrics with distinct labels.
as_semimetrics <- function(semimetric) {
  several <- is.character(semimetric) || (is.list(semimetric) && !is.object(semimetric))
  items <- if (several) as.list(semimetric) else list(semimetric)
  if (length(items) == 0L) {
    abort("argument", "`semimetric` is empty: give at least one.")
  }
  # A repeat would count twice in the posterior probabilities.
  items <- items[!duplicated(lapply(seq_along(items), function(k) items[k]))]
  semimetrics <- lapply(unname(items), as_semimetric)
  for (k in which(nzchar(names(items)))) {
    semimetrics[[k]]$label <- names(items)[k]
  }
  semimetrics <- unique(semimetrics)
  labels <- make.unique(vapply(semimetrics, `[[`, "", "label"), sep = "_")
  for (k in seq_along(labels)) {
    semimetrics[[k]]$label <- labels[k]
  }
  semimetrics
}

as_semimetric <- function(item) {
  if (inherits(item, "fplm_semimetric")) {
    item
  } else if (is.character(item) && length(item) == 1L) {
    semimetric_named(item)
  } else if (is.function(item) || is.matrix(item) || inherits(item, "dist")) {
    custom_semimetric(item, list(), "semimetric")
  } else {
    forms <- "a name, the result of a semimetric_*() call, a function or a distance matrix"
    abort_argument("semimetric", paste(forms, "(or a list of these)"), item)
  }
}

semimetric_named <- function(name) {
  if (tolower(name) %in% "learned") {
    return(semimetric_learned())
  }
  known <- character()
  for (kind in semimetric_kinds()) {
    methods <- kind()
    found <- if (!is.na(name) && !is.null(methods$from_name)) methods$from_name(tolower(name))
    if (!is.null(found)) {
      return(found)
    }
    known <- c(known, methods$names)
  }
  abort_argument("semimetric", paste("a name such as", toString(dQuote(known, FALSE))), name)
}

# For a name such as "pca2", `constructor(2)`; for another stem, NULL. With `optional`, the stem
# alone gives `constructor()`.
from_numbered_name <- function(name, stem, constructor, optional = FALSE) {
  number <- substring(name, nchar(stem) + 1L)
  if (optional && name == stem) {
    constructor()
  } else if (startsWith(name, stem) && grepl("^[0-9]+$", number, useBytes = TRUE)) {
    constructor(as.double(number))
  }
}

has_table <- function(semimetrics) {
  !all(vapply(semimetrics, `[[`, NA, "euclidean"))
}

has_user_matrix <- function(semimetrics) {
  "user_matrix" %in% vapply(semimetrics, `[[`, "", "kind")
}
