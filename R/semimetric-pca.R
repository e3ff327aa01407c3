#' Distance between principal component scores
#'
#' The Euclidean distance between the curves' first functional principal component scores. It needs
#' no smoothness, so it suits rough curves. The components always come from the training curves,
#' with trapezoid weights on the grid.
#'
#' @param n_components The number of components. If the curves have a lower rank, that is used.
#' @return A [semi-metric][semimetrics].
#' @family semi-metrics
#' @examples
#' x <- tecator$absorp.fdata
#' curve_distances(x[1:160], x[161:162], semimetric_pca(n_components = 5))[, 1:4]
#' @export
semimetric_pca <- function(n_components = 3) {
  n_components <- check_count(n_components, min = 1L, max = 500L)
  new_semimetric(
    "pca",
    label = paste0("pca", if (n_components != 3L) n_components),
    description = paste(
      "distance between the scores on", count_of(n_components, "principal component")
    ),
    euclidean = TRUE, n_components = n_components
  )
}

pca_kind <- function() {
  list(
    from_name = function(name) from_numbered_name(name, "pca", semimetric_pca, optional = TRUE),
    names = "pca",
    train = function(semimetric, curves, threads, ...) {
      basis <- train_basis(curves, semimetric$n_components, threads)
      if (ncol(basis$scores) == 0L) {
        abort("no_spread", "The curves have no principal components.")
      }
      list(centre = basis$centre, loadings = basis$loadings, positions = basis$scores)
    },
    locate = locate_coordinates
  )
}
