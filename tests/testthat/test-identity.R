withr::local_seed(1)
good <- materials(rep(1L, 60L))
single <- fplm_identity(good)
names <- c("lactose", "starch", "talc")
kind <- rep(1:3, 30L)
shelf <- materials(kind)
several <- fplm_identity(shelf, names[kind])

# Over training sets, since the level is a promise about their average.
mean_accepted <- function(times, fit, new) {
  mean(replicate(times, mean(predict(suppressMessages(fit()), new())$accepted)))
}

test_that("the stated share of good samples is accepted, and adulterated ones are not", {
  withr::local_seed(2)
  share <- mean_accepted(
    12L, function() fplm_identity(materials(rep(1L, 49L)), level = 0.8),
    function() materials(rep(1L, 200L))
  )
  expect_within(share, 0.8, 0.06)
  found <- predict(single, adulterated(materials(rep(1L, 50L))))
  expect_named(found, c("score", "p_value", "accepted"))
  expect_false(any(found$accepted))
})

test_that("replicates are held out together, whether they are named or found", {
  withr::local_seed(3)
  for (groups in list(rep(1:29, each = 3L), NULL)) {
    fit <- function() fplm_identity(materials(rep(1L, 29L), 3L), groups = groups, level = 0.8)
    expect_identical(suppressMessages(fit())$materials$samples, 29L)
    expect_within(mean_accepted(12L, fit, function() materials(rep(1L, 200L))), 0.8, 0.08)
  }
})

test_that("lots that are not named are noticed", {
  withr::local_seed(1)
  lots <- rep(1:20, each = 3L)
  x <- materials(rep(1L, 20L))[lots, ] + materials(rep(1L, 60L), spread = 0.01)
  fit <- with_message(fplm_identity(x, control = fplm_control(replicates = FALSE)), "batches")
  expect_match(printed(fit), "give those as `groups`")
  expect_silent(fplm_identity(x, groups = lots))
  expect_no_match(printed(single), "groups")
})

test_that("a large library, whose materials share a covariance, holds its level", {
  withr::local_seed(1)
  each <- rep(1:130, 10L)
  fit <- fplm_identity(materials(each), each, groups = seq_along(each), level = 0.9)
  expect_within(mean(predict(fit, materials(each), each)$accepted), 0.9, 0.05)
  expect_lt(mean(predict(fit, adulterated(materials(each)), each)$accepted), 0.05)
})

test_that("the p-value is the rank among held-out scores, and decides", {
  new <- materials(rep(1L, 40L), spread = 0.03)
  found <- predict(single, new)
  held_out <- predict(single)$score
  expect_equal(found$p_value, (1 + colSums(outer(held_out, found$score, `>=`))) / 61)
  expect_identical(found$accepted, found$p_value > 0.05)
  expect_setequal(found$accepted, c(TRUE, FALSE))
  expect_identical(single$materials$limit, sort(held_out)[58L])
  expect_identical(summary(single), single$materials)
})

test_that("a library judges the claim, and names the best match or none", {
  new <- materials(c(1:3, 9L), spread = 0.01)
  found <- predict(several, new, claimed = "starch")
  expect_identical(found$accepted, c(FALSE, TRUE, FALSE, FALSE))
  expect_identical(found$best, factor(c(names, NA), names))
  expect_identical(predict(several, new)$accepted, c(TRUE, TRUE, TRUE, FALSE))
  for (type in c("score", "p_value", "accepted")) {
    expect_identical(predict(several, new, type = type)[, "starch"], found[[type]])
  }
  unclaimed <- with_message(predict(several, new, c(names, NA)), "unusable", "row 4")
  expect_identical(unclaimed$accepted, c(TRUE, TRUE, TRUE, NA))
  expect_refusal(predict(several, new, "chalk"), "response", "\"chalk\".*knows \"lactose\"")
  expect_refusal(predict(several, new, names), "length", "length 3.*4 curves")
  expect_refusal(predict(single, new, "starch"), "argument", "without `class`")
})

test_that("too few samples for the level are named, and a small material borrows", {
  withr::local_seed(4)
  expect_warning(
    few <- fplm_identity(good[1:12, ]), "needs 19 independent samples.*not 12.*extrapolated",
    class = "fplm_warning_conformal"
  )
  expect_match(printed(few), "extrapolated")
  expect_false(predict(few, materials(2L))$accepted)
  expect_no_warning(fplm_identity(good[1:19, ]))

  each <- rep(1:60, 3L)
  expect_warning(
    borrowed <- fplm_identity(materials(each), each, level = 0.9), "level holds for them together"
  )
  expect_false(any(borrowed$materials[c("own_model", "own_limit")] == TRUE))
  claims <- rep(1:60, 10L)
  found <- predict(borrowed, materials(claims), claims)
  expect_within(mean(found$accepted), 0.92, 0.06)
  expect_gt(mean(found$best == claims, na.rm = TRUE), 0.95)

  expect_refusal(fplm_identity(good, 1:60), "too_few", "identifier")
  expect_refusal(fplm_identity(good, groups = rep(1:2, 30L)), "too_few")
})

test_that("a bad sample among the good is named, and does not loosen the limit", {
  spoilt <- rbind(good[1:30, ], adulterated(good[31L, , drop = FALSE], 0.05))
  expect_warning(fit <- fplm_identity(spoilt), "row 31", class = "fplm_warning_faulty")
  expect_identical(fit$materials, fplm_identity(good[1:30, ])$materials)
  expect_identical(nobs(fit), 31L)
  expect_false(predict(fit)$accepted[31L])
})

test_that("incomplete rows line up, and pretreatment removes what must not count", {
  holed <- replace(shelf, row(shelf) == 2L, NA)
  fit <- suppressMessages(
    fplm_identity(holed, replace(names[kind], 7L, NA), na.action = na.exclude)
  )
  expect_identical(which(is.na(predict(fit)$score)), c(2L, 7L))
  found <- suppressMessages(predict(fit, holed[1:2, ]))
  expect_identical(lapply(found, is.na), lapply(found, function(own) c(FALSE, TRUE)))
  expect_identical(dim(predict(fit, shelf[0L, ], type = "score")), c(0L, 3L))

  new <- materials(rep(1L, 5L))
  expect_false(any(predict(single, 2 * new + 1)$accepted))
  for (step in list("snv", preprocess_custom(function(x) t(scale(t(x)))))) {
    treated <- fplm_identity(good, preprocess = step)
    expect_equal(predict(treated, 2 * new + 1), predict(treated, new), tolerance = 1e-6)
  }
})

test_that("threads, units and saving change no result", {
  new <- materials(c(1:3, 9L))
  expected <- predict(several, new, type = "score")
  expect_identical(predict(unserialize(serialize(several, NULL)), new, type = "score"), expected)
  alone <- fplm_identity(shelf, names[kind], threads = 1)
  expect_identical(predict(alone, new, type = "score"), expected)
  rescaled <- fplm_identity(1e4 * shelf, names[kind])
  expect_equal(predict(rescaled, 1e4 * new, type = "score"), expected, tolerance = 1e-3)
})

test_that("validation counts samples, and finds the materials that are confused", {
  withr::local_seed(5)
  truth <- rep(c(1:3, 9L), 10L)
  # What is sold as gypsum is talc.
  new <- rbind(materials(truth, 2L), materials(rep(3L, 10L), 2L, spread = 0.01))
  observed <- rep(c(c(names, "chalk")[pmin(truth, 4L)], rep("gypsum", 10L)), each = 2L)
  report <- fplm_validate(several, new, observed, groups = rep(1:50, each = 2L))
  is_known <- observed %in% names
  rejected <- !predict(several, new[is_known, ], observed[is_known])$accepted
  expect_equal(report$metrics[["false_rejection"]], mean(rejected))
  expect_identical(report$errors$samples, c(30L, 50L))
  expect_equal(
    unlist(report$errors["false_acceptance", -1L]), c(0.2, binom.test(10L, 50L)$conf.int),
    ignore_attr = TRUE
  )
  expect_identical(
    report$confused[1:3], data.frame(observed = "gypsum", accepted_as = "talc", samples = 10L)
  )
  expect_match(printed(report), "gypsum as talc \\(100%\\)")
  expect_true(all(c("gypsum", "Accepted as") %in% drawn_text(plot(report))))
})

test_that("validation gives no all-clear that it has not tested", {
  withr::local_seed(6)
  report <- fplm_validate(single, materials(rep(1L, 20L)))
  expect_identical(report$metrics[["false_acceptance"]], NA_real_)
  expect_match(printed(report), "Falsely accepted:? not tested")
  expect_warning(seen <- fplm_validate(single, good[1:9, ]), "has seen 9 test samples")
  expect_identical(seen$overlap, 9L)
  drifted <- fplm_validate(single, adulterated(materials(rep(1L, 20L))))
  expect_match(printed(drifted), "More good samples are rejected than chance allows")
})

test_that("the plots name a rejected curve, and show where it departs", {
  new <- `rownames<-`(rbind(good[1L, ], adulterated(good[2L, , drop = FALSE])), c("fine", "odd"))
  shown <- drawn_text(plot(single, new, which = 1:3))
  expect_true(all(c("odd", "Rejected: where it departs", "Rejected: the curves") %in% shown))
  expect_false("fine" %in% shown)
  expect_refusal(plot(single, which = "departure"), "argument", "needs `newdata`")
  skip_if_not_installed("ggplot2")
  lines <- ggplot2::layer_data(ggplot2::autoplot(single, new, which = "departure"), 2L)
  expect_within(lines$x[which.max(lines$y)], 57, 1.5)
})

test_that("an exported model gives the same decisions", {
  few <- suppressWarnings(fplm_identity(shelf[1:15, ], names[kind[1:15]], preprocess = "msc"))
  curves <- with_strange_curves(as_curves(materials(rep(1:4, 5L))))
  for (fit in list(single, several, few)) {
    found <- run_exported(fit, curves = curves$data)
    for (type in c("score", "p_value", "accepted")) {
      expect_equal(c(found[[type]]), c(predict(fit, curves, type = type)) + 0, tolerance = 1e-6)
    }
    decided <- predict(fit, curves)
    expect_identical(c(found$novel), as.double(!decided$accepted))
    if (fit$has_classes) {
      expect_identical(c(found$best), replace(as.double(decided$best), !decided$accepted, 0) - 1)
    }
  }
  expect_refusal(fplm_export(single, tempfile(), level = 0.9), "argument", "own `level`, 0.95")
})

test_that("the report shows the materials and the validation, and their names stay text", {
  labels <- c("<b>lactose</b>", "starch & co", "talc")
  fit <- fplm_identity(shelf, labels[kind])
  report <- fplm_validate(fit, materials(kind[1:12]), labels[kind[1:12]])
  sections <- open_report(fit, validation = report)$responses[[1L]]
  expect_identical(sections$`Training data`$tables[[1L]]$Material, labels)
  samples <- utils::tail(sections$Validation$tables, 1L)[[1L]]
  expect_identical(samples$Decision == "accepted", report$predictions$accepted)
  expect_error(fplm_report(single, tempfile(), report), "validation", class = "fplm_error")
})

test_that("what needs a response refuses an identity model by name", {
  calls <- expression(
    fplm_cv(single), fplm_transfer(single, good, original = good), curve_importance(single),
    fplm_monitor(single, good), curve_novelty(single, good), select_curves(single, good, 5),
    error_density(single, 0), model.frame(single)
  )
  for (call in calls) {
    expect_refusal(eval(call), "unsupported", "identity model")
  }
  report <- fplm_validate(single, materials(rep(1L, 10L)))
  expect_refusal(fplm_compare(report, report), "unsupported", "identity model")
})
