# Tests run in frames of their own, which serialize() would count too.
in_workspace <- function(code) eval(substitute(code), new.env(parent = globalenv()))

saved_size <- function(value) length(serialize(value, NULL))

test_that("a function keeps what it uses of its frames, and no more", {
  made <- in_workspace({
    ballast <- numeric(1e5)
    step <- 2
    is_even <- function(n) n == 0 || is_odd(n - 1)
    is_odd <- function(n) n != 0 && is_even(n - 1)
    helpers <- list(double = function(n) step * n)
    (function(unused) function(n) c(sapply(n, "is_even"), helpers$double(n)))()
  })
  detached <- without_frames(list(made))[[1L]]
  expect_gt(saved_size(made), 8e5)
  expect_lt(saved_size(detached), 1e4)
  expect_identical(unserialize(serialize(detached, NULL))(3), c(0, 6))
})

test_that("a function that changes its frame keeps it", {
  calls <- 0
  count <- function() calls <<- calls + 1
  without_frames(count)()
  expect_identical(calls, 1)
})

test_that("neither a call from do.call() nor a blueprint nor a semi-metric holds a frame", {
  made <- in_workspace({
    ballast <- numeric(1e6)
    k <- 3
    frame <- data.frame(y = sqrt(1:12), w = cos(1:12))
    frame$x <- outer(1:12, 1:5, function(i, t) sin(i * t))
    power <- function(w) w^k
    list(
      formula = terms(y ~ smooth_by(x) + power(w)), data = model.frame(y ~ x + w, frame),
      semimetric = list(function(a, b) abs(outer(a$data[, k], b$data[, k], "-")))
    )
  })
  call <- portable_call(as.call(c(quote(fplm_bayes), made)))
  expect_lt(saved_size(call), 2e4)
  expect_identical(call$formula, quote(y ~ smooth_by(x) + power(w)))
  expect_lt(saved_size(formula_training(made$formula, made$data)$blueprint), 2e4)
  expect_lt(saved_size(as_semimetrics(made$semimetric)), 2e4)
  expect_length(as_semimetrics(rep(made$semimetric, 2L)), 1L)

  typed <- quote(fplm_bayes(x[1:5, ], y, z = NULL, semimetric = function(a, b = NULL) a))
  expect_identical(portable_call(typed), typed)
})
