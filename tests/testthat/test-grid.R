test_that("a grid falls into pieces at its gaps", {
  expect_identical(grid_pieces(c(1:10, 31:40, 61:63)), rep(1:3, c(10, 10, 3)))
  expect_identical(grid_pieces(c(40:31, 10:1)), rep(1:2, c(10, 10)))
  expect_identical(grid_pieces(c(1:10, 50, 91:100)), rep(1:3, c(10, 1, 10)))
  expect_identical(grid_pieces(c(1:10, 50)), rep(1:2, c(10, 1)))
  expect_identical(grid_pieces(c(1:10, seq(100, 150, by = 10))), rep(1:2, c(10, 6)))
})

test_that("an uneven grid, a change of resolution and a few lost points are no gap", {
  grids <- list(
    1e7 / seq(12000, 4000, by = -8), 10^(0:6), c(1:10, seq(20, 100, by = 10)), c(1:10, 20, 30),
    c(1:10, 14:20) / 10, sort(c(1:20, 1:20 + 0.05)), numeric(), 5, c(1, 2, 90)
  )
  for (grid in grids) {
    expect_identical(grid_pieces(grid), rep(1L, length(grid)))
  }
})
