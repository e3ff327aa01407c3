test_that("the basis is the trapezoid-weighted PCA", {
  for (curves in list(spectra(), uneven_curves())) {
    root <- sqrt(trapezoid(curves$argvals))
    expected <- stats::prcomp(sweep(unname(curves$data), 2L, root, "*"), rank. = 8L)
    basis <- train_basis(curves, 8L, 1L)
    signs <- sign(colSums(basis$scores * expected$x))
    expect_equal(basis$scores, unname(sweep(expected$x, 2L, signs, "*")))
    expect_equal(basis$functions, unname(sweep(expected$rotation, 2L, signs, "*")) / root)
    expect_equal(basis$scores, sweep(unname(curves$data), 2L, basis$centre) %*% basis$loadings)
    expect_equal(basis_scores(basis, curves[3], 1L), basis$scores[3L, , drop = FALSE])
  }
})

test_that("the basis stops at the rank, wherever the curves lie", {
  for (offset in c(0, 1e8)) {
    curves <- wave_curves(500L)
    curves$data <- curves$data + offset
    expect_identical(ncol(expect_silent(train_basis(curves, 15L, 1L))$scores), 3L)
  }
})

test_that("no components and no curves give empty scores", {
  basis <- train_basis(spectra(), 0L, 1L)
  expect_identical(dim(basis$functions), c(100L, 0L))
  expect_identical(dim(basis_scores(basis, spectra(1:5), 1L)), c(5L, 0L))
  expect_identical(dim(basis_scores(train_basis(spectra(), 2L, 1L), spectra(0), 1L)), c(0L, 2L))
})
