# Three classes by the rise across a band, blurred so that the true probabilities are known.
blurred_classes <- function(n) {
  x <- random_walks(n, 40L)
  rise <- x[, 24L] - x[, 20L]
  below <- pnorm(outer(-rise, c(-1, 1), `+`), sd = 0.7)
  list(
    x = x, y = cut(rise + rnorm(n, sd = 0.7), c(-Inf, -1, 1, Inf), c("falls", "level", "rises")),
    truth = cbind(below, 1) - cbind(0, below)
  )
}
old <- withr::with_seed(1, blurred_classes(180L))
new <- withr::with_seed(2, blurred_classes(1500L))
classifier <- fplm_ensemble(old$x, old$y)

test_that("probabilities are near the true ones, and sets cover", {
  probabilities <- predict_unwarned(classifier, new$x, type = "prob")
  expect_identical(colnames(probabilities), levels(old$y))
  expect_equal(rowSums(probabilities), rep(1, 1500L))
  distance <- function(estimate) mean((estimate - new$truth)^2)
  expect_lt(distance(probabilities), 0.25 * distance(1 / 3))
  classes <- predict_unwarned(classifier, new$x)
  expect_identical(as.integer(classes), max.col(probabilities))
  expect_within(mean(classes == new$y), mean(apply(probabilities, 1L, max)), 0.05)
  expect_within(mean(fitted(classifier) == old$y), mean(classes == new$y), 0.08)

  sets <- predict_unwarned(classifier, new$x, type = "set", level = 0.95)
  expect_within(mean(sets[cbind(1:1500, new$y)]), 0.95, 0.03)
  threshold <- 1 - sort(residuals(classifier))[ceiling(0.95 * 181)]
  expect_identical(sets, probabilities >= threshold)
  expect_match(printed(classifier), "falls \\(\\d+\\).*classed rightly")
})

test_that("text, logical values, unused levels and missing values are handled", {
  x <- old$x[1:60, ]
  rises <- old$y[1:60] == "rises"
  by_flag <- coarse_fit(x, rises)
  expect_identical(levels(predict(by_flag, x[1L, ])), c("FALSE", "TRUE"))
  by_text <- fplm_ensemble(
    kind ~ smooth_by(x), list(kind = ifelse(rises, "up", "down"), x = x),
    semimetric = semimetric_learned("coarse")
  )
  expect_equal(unname(predict(by_text, type = "prob")), unname(predict(by_flag, type = "prob")))

  spare <- coarse_fit(x, factor(rises, c("FALSE", "unused", "TRUE")))
  probabilities <- predict(spare, x, type = "prob")
  expect_identical(probabilities[, "unused"], numeric(60L))
  expect_equal(probabilities[, -2L], predict(by_flag, x, type = "prob"))

  padded <- suppressMessages(coarse_fit(x, replace(rises, 3L, NA), na.action = na.exclude))
  expect_identical(which(is.na(fitted(padded))), 3L)
  x[2L, ] <- NA
  expect_identical(is.na(suppressMessages(predict(by_flag, x[1:2, ]))), c(FALSE, TRUE))
  expect_length(predict(by_flag, x[0L, ]), 0L)
})

test_that("too few members or classes, and options for quantities, are named", {
  x <- old$x[1:60, ]
  lone <- with_message(
    coarse_fit(x, replace(as.character(old$y[1:60]), 1L, "odd")), "rare_class", "one member.*odd"
  )
  expect_match(printed(lone), "fewer than 5 curves of the class \"odd\"")
  expect_refusal(fplm_ensemble(x, rep("same", 60L)), "response", "only the class \"same\"")
  expect_refusal(fplm_ensemble(x, paste0("s", 1:60)), "response", "identifier")
  expect_refusal(fplm_ensemble(x, as.character(1:60 / 7)), "response", "as.numeric")
  expect_refusal(fplm_ensemble(x, old$y[1:60], transform = "log"), "unsupported", "`transform`")
  expect_refusal(fplm_ensemble(x, old$y[1:60], smoother = "nw"), "unsupported", "do not learn")
  expect_refusal(error_density(classifier, 0), "unsupported", "classifier")
})

test_that("all the classes share one kernel, and each member is a classifier of its own", {
  member <- heaviest_member(classifier)
  expect_length(process_of(member)$models, 1L)
  alone <- classifier
  alone$members$weight <- as.double(seq_along(alone$fits) == which.max(weights(classifier)))
  alone$model$head <- member$model$head
  expect_identical(
    predict_unwarned(member, new$x, type = "prob"), predict_unwarned(alone, new$x, type = "prob")
  )
  expect_match(printed(member), "classed rightly")
})

test_that("a laboratory's code among numbers is an error, and not a class", {
  x <- tecator$absorp.fdata[1:40]
  fat <- tecator$y$Fat[1:40]
  typed <- function(values, cell) replace(as.character(values), 3L, cell)
  for (y in list(typed(round(fat / 10), "n.d."), typed(fat, "<0.1"), typed(fat, "lost"))) {
    expect_refusal(fplm_ensemble(x, y), "response", "numeric but for .* in row 3.*lab_values")
  }
  expect_refusal(fplm_bayes(x, typed(fat, "<0.1")), "response", "\"<0.1\" in row 3")
  for (y in list(chartr(".", ",", fat), chartr(".", ",", rep_len(c(5.6, 7.1, 8.4), 40L)))) {
    expect_refusal(fplm_ensemble(x, y), "response", "decimal comma")
  }
  grades <- rep_len(c("1", "2", "reject"), 40L)
  expect_identical(class_levels(grades, "y"), c("1", "2", "reject"))
  expect_warning(class_levels(factor(typed(round(fat / 10), "n.d.")), "y"), "\"n.d.\" in row 3")
})

test_that("a blank class is missing, and spellings that nearly agree are named", {
  y <- c("", " ", "durum", "durum", "Durum ", "Durum ", rep(c("Durum", "Spring"), 17L))
  for (given in list(y, factor(y))) {
    data <- with_message(
      with_message(
        prepare_training(tecator$absorp.fdata[1:40], given, classes = TRUE), "omitted", "rows 1, 2"
      ),
      "similar_classes", "\"durum\".*case|case.*\"durum\""
    )
    expect_setequal(data$levels, c("Durum", "durum", "Durum ", "Spring"))
  }
})

test_that("a hundred classes of three are told apart as well as by textbook LDA", {
  withr::local_seed(1)
  kind <- rep(1:100, 3L)
  lots <- replicate(2L, materials(kind, spread = 0.03, noise = 0.05), simplify = FALSE)
  components <- prcomp(lots[[1L]], rank. = 10L)
  means <- rowsum(components$x, kind) / 3
  within <- cov(components$x - means[kind, ])
  nearest <- function(scores) which.min(mahalanobis(means, scores, within))
  textbook <- mean(apply(predict(components, lots[[2L]]), 1L, nearest) == kind)
  fit <- fplm_ensemble(lots[[1L]], factor(kind))
  expect_gt(textbook, 0.8)
  expect_gt(mean(predict_unwarned(fit, lots[[2L]]) == kind), textbook - 0.05)
  sets <- predict_unwarned(fit, lots[[2L]], type = "set", level = 0.9)
  expect_gt(mean(at_own_class(sets, kind)), 0.85)
})

test_that("a blend of two classes is flagged, though it is within the range of the curves", {
  withr::local_seed(1)
  kind <- rep(1:2, 30L)
  fit <- fplm_ensemble(materials(kind), factor(kind))
  is_novel <- function(x) predict_unwarned(fit, x, flags = TRUE)$novel
  expect_true(all(is_novel((materials(rep(1L, 20L)) + materials(rep(2L, 20L))) / 2)))
  expect_lt(mean(is_novel(materials(rep(1:2, 200L)))), 0.04)
})

test_that("discriminants use covariates, and need classes", {
  withr::local_seed(1)
  x <- materials(rep(1L, 60L))
  heat <- rep(c(-1, 1), 30L) + rnorm(60L, sd = 0.2)
  fit <- fplm_ensemble(x, heat > 0, covariates = heat, semimetric = "discriminant")
  expect_identical(unique(fit$members$smoother), "lda")
  found <- predict_unwarned(fit, x[1:4, ], covariates = c(1, 1, -1, -1))
  expect_identical(found == "TRUE", c(TRUE, TRUE, FALSE, FALSE))
  expect_refusal(fplm_ensemble(x, heat, semimetric = "discriminant"), "unsupported", "classes")
})

test_that("classes that lie well apart are told with confidence, also by a single member", {
  set.seed(1)
  known <- new_mixtures(80L)
  dry <- scan_mixtures(known)
  fresh <- scan_mixtures(new_mixtures(100L))
  for (run in 1:6) {
    both <- rbind(dry, scan_mixtures(known, list(wet = 2)))
    fit <- coarse_fit(both, rep(c("dry", "wet"), each = 80L))
    expect_gt(min(predict_unwarned(fit, fresh, type = "prob")[, "dry"]), 0.9)
  }
})
