test_that("text becomes values and limits", {
  values <- lab_values(
    c(a = "0.31", b = " <0.05", c = ">= 20", d = "n/a", e = "\u2264 1e-2", f = NA)
  )
  expect_identical(as.numeric(values), c(0.31, 0.05, 20, NA, 0.01, NA))
  expect_identical(format(values)[1:3], c(a = "0.31", b = "<0.05", c = ">20"))
  expect_identical(assay(values, "lower")[1:3], c(0.31, -Inf, 20))
  expect_identical(assay(values, "upper")[1:3], c(0.31, 0.05, Inf))
  expect_identical(lab_values(c("4,8", "<0,05", "1,250")), lab_values(c("4.8", "<0.05", "1.25")))
  expect_identical(lab_values(factor(c("10", "9"))), lab_values(c(10, 9)))
  expect_identical(lab_values(as.character(values)), unname(values))
})

test_that("what is not a value is refused with its rows", {
  expect_refusal(
    lab_values(c("1", "<LOD", "2", "n.d.")), "response", "\"<LOD\", \"n.d.\" in rows 2, 4"
  )
  for (text in list(c("1,250", "2"), c("1,5", "2.5"), c("0x1A", "2"), c("1e999", "2"))) {
    expect_refusal(lab_values(text), "response", "in row 1, which is not a value")
  }
  expect_refusal(
    lab_values(c(a = 1, b = 2), c(1, -1)), "response", "`sd` is negative.*row 2 \\(b\\)"
  )
  expect_refusal(lab_values(1:3, c(NA, 1, 1)), "response", "missing in row 1")
  expect_refusal(lab_values(1:3, 1:2), "argument", "`sd`")
  expect_refusal(lab_values(c(1, Inf)), "infinite", "row 2")
  expect_refusal(lab_values(cbind(c("1", "<1"), c("1", ">5"))), "response", "sample 2")
  expect_refusal(lab_values(list(1, 2)), "argument")
})

test_that("repeated analyses give their mean and the laboratory's error", {
  set.seed(1)
  analyses <- 10 * runif(40L) + matrix(rnorm(120L, sd = 0.2), 40L)
  analyses[1:20, 3L] <- NA
  values <- expect_silent(lab_values(analyses, sd = 0.2))
  expect_equal(as.numeric(values), rowMeans(analyses, TRUE))
  expect_equal(assay(values, "variance"), 0.04 / rep(2:3, each = 20L))
  by_anova <- sigma(lm(c(analyses) ~ factor(row(analyses))))
  expect_equal(laboratory_error(values), c(sel = by_anova, n = 40))
  expect_match(printed(values), paste("SEL", format(by_anova, digits = 3L)))

  analyses[7L, 2L] <- analyses[7L, 2L] + 3
  expect_warning(
    spoiled <- lab_values(analyses), "disagree in row 7\\.", class = "fplm_warning_analyses"
  )
  expect_equal(laboratory_error(spoiled), laboratory_error(values[-7L]))
  expect_identical(format(lab_values(cbind("<0.04", "0.06"))), "<0.05")
})

test_that("analyses seldom disagree by chance, even if their error grows with the level", {
  set.seed(1)
  alarms <- replicate(400L, {
    level <- exp(rnorm(50L))
    pairs <- level * (1 + matrix(rnorm(100L, sd = 0.05), 50L))
    length(disagreeing(suppressWarnings(lab_values(pairs)))) > 0L
  })
  expect_lte(sum(alarms), qbinom(0.999, 400L, 0.01))
})

test_that("the limits stay with their values in vectors and data frames", {
  values <- lab_values(c("1", "<2", ">3"), sd = 1:3)
  table <- data.frame(id = 1:3, values)
  expect_identical(rbind(table, table)[c(5L, 3L), "values"], values[2:3])
  expect_identical(merge(data.frame(id = 3:2), table)$values, values[2:3])
  expect_identical(as.character(replace(c(values, 4), 1L, "<9")), c("<9", "<2", ">3", "4"))
  expect_identical(cbind(a = values, b = 1:3)$a, values)
  expect_identical(rep(values, 2L)[5L], values[2L])
  expect_identical(subset(table, values > 1)$id, 2:3)
  expect_match(utils::capture.output(utils::write.csv(table))[3L], "<2")
  expect_refusal(log(values), "unsupported", "`transform`")
  expect_refusal(values * 10, "unsupported")
})

test_that("repeated rows of a table are repeated analyses", {
  x <- wave_curves(4L)
  rownames(x$data) <- c("S1", "S2_1", "S2_2", "S3")
  table <- data.frame(
    id = c("S2", "S1", "S2", "S3", "S3", "S9"), fat = c(10, 30, 10.2, 20, 20.4, 5),
    toxin = c("<0.1", "2", "<0.1", "0.9", "1.1", "7"), site = "north"
  )
  joined <- suppressMessages(with_message(join_curves(x, table), "averaged", "`fat`, `toxin`"))
  expect_equal(as.numeric(joined$df$fat), c(30, 10.1, 10.1, 20.2))
  expect_identical(as.character(joined$df$toxin), c("2", "<0.1", "<0.1", "1"))
  expect_equal(assay(joined$df$fat, "within"), c(NA, 0.02, 0.02, 0.08))
  plain <- suppressMessages(join_curves(x[1L], table))
  expect_identical(
    as.character(suppressMessages(rbind(plain[1L, "fat"], joined[2:4, ]))$df$toxin)[2L], "<0.1"
  )
  table$fat[3L] <- 40
  expect_warning(suppressMessages(join_curves(x, table)), "`fat` disagree in sample \"S2\"")
})

test_that("a survival time is a censored value", {
  skip_if_not_installed("survival")
  read <- function(...) as.character(lab_values(survival::Surv(...)))
  expect_identical(read(c(3, 8), c(TRUE, FALSE)), c("3", ">8"))
  expect_identical(read(c(3, 8), c(1, 0), type = "left"), c("3", "<8"))
  expect_identical(
    read(c(1, NA, 3, 4), c(1, 2, NA, 6), type = "interval2"), c("1", "<2", ">3", "4 to 6")
  )
  expect_refusal(read(1:2, 3:4, c(1, 0)), "unsupported", "counting")
})
