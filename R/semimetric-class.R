# What all semi-metrics share: their class and names, training, and locating new curves.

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
  fields <- list(kind = kind, label = label, description = description, euclidean = euclidean, ...)
  structure(fields, class = "fplm_semimetric")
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
  Map(replace, semimetrics, "label", labels)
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

# Returns plain data with `label`, `euclidean` and `positions`: the curves' coordinates, or else the
# table of distances from each curve as a query (a row) to each as a training curve. `groups` are
# codes from 1 up, and `rows` the curves' positions in the user's data, with the number of rows
# of those data as the attribute `n_given`.
train_semimetric <- function(semimetric, curves, y, groups, rows, threads) {
  if (!semimetric$euclidean) {
    check_table_size(nrow(curves$data), semimetric$label, "x")
  }
  learned <- tryCatch(
    semimetric_methods(semimetric)$train(
      semimetric, curves, threads,
      y = y, groups = groups, rows = rows
    ),
    fplm_error_no_spread = function(error) NULL
  )
  if (is.null(learned) || (!semimetric$euclidean && max(learned$positions) == 0)) {
    abort(
      "no_spread", "The semi-metric ", semimetric$label, " does not tell the curves apart: all ",
      "their distances are zero, up to rounding."
    )
  }
  about <- list(semimetric = semimetric, n_training = nrow(curves$data))
  c(semimetric[c("label", "euclidean")], about, learned)
}

# The coordinates of new curves, or their distances to the training curves. `distances` (the user's)
# and `rows` (positions in the user's data) matter only for a precomputed matrix.
locate_curves <- function(trained, curves, threads, distances = NULL, rows = NULL) {
  if (!trained$euclidean) {
    check_size(
      nrow(curves$data), trained$n_training, "newdata",
      purpose = "for a distance table", copies = 2
    )
  }
  semimetric_methods(trained$semimetric)$locate(
    trained, curves, threads,
    distances = distances, rows = rows
  )
}

# A saved fit keeps coordinates, but not a table.
training_positions <- function(trained, threads) {
  if (!is.null(trained$positions)) {
    return(trained$positions)
  }
  check_table_size(trained$n_training, trained$label, "x")
  semimetric_methods(trained$semimetric)$table(trained, threads)
}

locate_coordinates <- function(trained, curves, threads, ...) {
  basis_scores(trained, curves, threads)
}

check_loadings_size <- function(n_points, n_coordinates, label) {
  if (as.double(n_points) * n_coordinates > 1e8) {
    abort(
      "size", "The semi-metric ", label, " is too large: ", count_of(n_points, "grid point"),
      " by ", count_of(n_coordinates, "coordinate"), " is past the limit of 100 million values. ",
      "Use a coarser grid."
    )
  }
  what <- paste("The semi-metric", label)
  check_memory(32 * n_points * n_coordinates, what, "Use a coarser grid.")
}

check_table_size <- function(n_curves, label, arg) {
  # The core's table and R's copy of it exist side by side.
  purpose <- paste0("for a table of distances (semi-metric ", label, ")")
  check_size(n_curves, n_curves, arg, max_curves = 1e4, purpose = purpose, copies = 2)
}

# The leading functional principal components, at most as many as the numerical rank. Returns
# `centre`, `loadings`, `scores` = (curves - centre) %*% loadings, and the eigenfunctions on the
# grid as the columns of `functions`. The weights are the trapezoid rule's, or with
# `whole_ends` the midpoint rule's.
train_basis <- function(curves, n_components, threads, whole_ends = FALSE) {
  call_core(
    "learn_components",
    curves = curves$data, grid = curves$argvals, count = as.integer(n_components),
    whole_ends = whole_ends, threads = threads
  )
}

# Serves the Euclidean semi-metrics too, whose `basis` may have a `span` that shortens the result.
basis_scores <- function(basis, curves, threads) {
  call_core(
    "project",
    curves = curves$data, centre = basis$centre, loadings = basis$loadings, span = basis$span,
    threads = threads
  )
}
