set.seed(1)
known <- new_mixtures(25L)
known$amounts[, 3L] <- 0
x <- scan_mixtures(known)
fit <- coarse_fit(x, known$y)

test_that("the picks are those of greedy variance reduction, in plain R", {
  candidates <- scan_mixtures(new_mixtures(40L))
  member <- design_members(fit, prepared_new(fit$blueprint, candidates), 1L)[[1L]]
  flatten <- function(own) c(own$covariance, noise = own$noise$error)
  kernels <- lapply(member$hyperparameters, flatten)
  average <- function(field) exp(rowMeans(log(rbind(sapply(kernels, `[[`, field)))))
  points <- t(cbind(member$known, member$candidates) * sqrt(average("weights")))
  prior <- 100 + average("linear") * tcrossprod(points) + exp(-as.matrix(dist(points))^2 / 2)
  left <- function(seen) {
    explained <- solve(prior[seen, seen] + diag(average("noise"), length(seen)), prior[seen, 26:65])
    sum(diag(prior[26:65, 26:65] - prior[26:65, seen] %*% explained))
  }
  seen <- 1:25
  for (pick in 1:4) {
    open <- setdiff(26:65, seen)
    seen <- c(seen, open[which.min(vapply(open, function(k) left(c(seen, k)), 0))])
  }
  expect_identical(select_curves(fit, candidates, 4L), seen[26:29] - 25L)
})

test_that("a new constituent is sought, but no faulty scan or second replicate", {
  pool <- new_mixtures(60L)
  pool$amounts[-(1:6), 3L] <- 0
  scans <- rbind(scan_mixtures(pool), scan_mixtures(pool))
  scans$data[20L, 50L] <- 9
  scans$data[30L, ] <- NA
  select <- function(n) suppressMessages(select_curves(fit, scans, n), "fplm_message_unusable")
  chosen <- with_message(select(15L), "faulty", "row 20")
  samples <- (chosen - 1L) %% 60L + 1L
  expect_true(any(samples[1:3] %in% 1:6))
  expect_identical(anyDuplicated(samples), 0L)
  expect_false(any(c(20L, 30L) %in% chosen))
  expect_refusal(suppressMessages(select_curves(fit, scans, 70L)), "too_few", "sound and distinct")
})

test_that("any fit can choose, among few candidates or many", {
  candidates <- scan_mixtures(new_mixtures(2500L))
  several <- fplm_ensemble(
    x, data.frame(a = known$y, b = known$y > 5), semimetric = semimetric_learned("coarse")
  )
  for (own in list(fplm_bayes(x, known$y, semimetric = "l2"), several)) {
    expect_length(unique(select_curves(own, candidates[1:50], 5L)), 5L)
  }
  expect_identical(select_curves(fit, candidates[1L], 1L), 1L)
  expect_setequal(select_curves(fit, candidates[1:3], 3L), 1:3)
  expect_length(unique(select_curves(fit, candidates, 10L)), 10L)
  expect_refusal(select_curves(fit, candidates, 0), "argument", "`n`")
})
