gappy_curves <- function() {
  curves <- wave_curves(4, c(1:6, 31:36))
  curves$names <- list(main = "Leaves", xlab = "Wavelength (nm)", ylab = "Absorbance")
  curves
}

test_that("lines break at a gap in the grid", {
  lines <- broken_lines(curves_panel(gappy_curves(), "x", NULL, "")$layers[[1L]])
  expect_identical(lines$x, c(1:6, NA, 31:36) + 0)
  expect_identical(lines$y[-7, ], t(gappy_curves()$data))
})

test_that("a plot has the curves' labels, and a legend named after what colours them", {
  leaves <- data.frame(sugar = c(12, 31, NA, 48), kind = c("oak", "ash", "oak", "elm"))
  drawn <- drawn_text(plot(gappy_curves(), colour_by = leaves$kind[1:4]))
  expect_true(all(c("Leaves", "Wavelength (nm)", "Absorbance", "kind", "ash", "elm") %in% drawn))
  drawn <- drawn_text(plot(gappy_curves(), colour_by = leaves[, "sugar"], legend = "top"))
  expect_true(all(c("sugar", "40", "50", "NA") %in% drawn))
  expect_false("oak" %in% drawn_text(plot(gappy_curves(), colour_by = leaves$kind, legend = FALSE)))
})

test_that("the legend shows the colours of the curves", {
  key <- colour_key(c(10, 50, 30, NA))
  expect_identical(key$colours, key$swatches[match(c("10", "50", "30", NA), key$labels)])
  key <- colour_key(factor(c("b", "a", "b")))
  expect_identical(key$colours, key$swatches[c(2, 1, 2)])
  expect_identical(colour_key(c(3, 3))$labels, "3")
})

test_that("what cannot colour the curves is refused", {
  withr::local_pdf(NULL)
  x <- gappy_curves()
  expect_refusal(plot(x, colour_by = 1:3), "length", "3 values for 4 curves")
  expect_refusal(plot(x, colour_by = as.list(1:4)), "argument", "`colour_by`")
  expect_refusal(plot(x, colour_by = rep(NA, 4)), "missing", "`colour_by`")
  expect_refusal(plot(x, col = 1, colour_by = 1:4), "argument", "not both")
})

test_that("autoplot() draws each piece of each curve in its class's colour", {
  skip_if_not_installed("ggplot2")
  x <- gappy_curves()
  kind <- c("oak", "ash", "oak", "elm")
  plot <- ggplot2::autoplot(x, kind)
  drawn <- ggplot2::layer_data(plot)
  expect_identical(as.vector(table(drawn$group)), rep(6L, 8))
  curve <- row(x$data)[match(drawn$y, x$data)]
  expect_identical(drawn$colour, colour_key(factor(kind))$colours[curve])
  expect_identical(plot$labels$x, "Wavelength (nm)")
  expect_length(unique(ggplot2::layer_data(ggplot2::autoplot(x, 1:4))$colour), 4)
})
