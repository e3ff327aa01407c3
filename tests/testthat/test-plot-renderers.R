# A layer of each kind, with the routine of base graphics and the geom that must draw it.
layer_cases <- local({
  case <- function(routine, geom, ...) list(routine = routine, geom = geom, layer = new_layer(...))
  list(
    case("C_plotXY", "GeomPoint", "points", x = 1:2, y = 3:4),
    case("C_plotXY", "GeomPath", "lines", x = 1:4, y = cbind(1:4, 4:1), piece = c(1, 1, 2, 2)),
    case("C_polygon", "GeomRibbon", "ribbon", x = 1:2, y = 0, yend = 3:4, fill = "red"),
    case("C_segments", "GeomSegment", "segments", x = 1:2, xend = 1:2, y = 0, yend = c(3, Inf)),
    case("C_rect", "GeomRect", "rects", x = 1, xend = 2, y = -Inf, yend = 4),
    case("C_text", "GeomText", "text", x = 1, y = 2, label = "a"),
    case("C_text", "GeomText", "labels", x = 1, y = 2, label = "a"),
    case("C_abline", "GeomHline", "hline", y = 1:2),
    case("C_abline", "GeomVline", "vline", x = 1:2),
    case("C_abline", "GeomAbline", "diagonal"),
    case("C_axis", "GeomRug", "rug", x = 1:3),
    case("C_polygon", "GeomBoxplot", "boxes", x = c(1:5, 1:5), group = gl(2L, 5L))
  )
})

bare_panel <- function(..., main = "Title") {
  new_panel(main, "Across", "Up", ..., x = new_axis(c(0, 5)), y = new_axis(c(0, 5)))
}

for (case in layer_cases) {
  test_that(paste("both renderers draw a layer of", case$layer$kind), {
    calls <- function(...) sum(drawing_calls(draw_panels(list(bare_panel(...)))) == case$routine)
    expect_gt(calls(case$layer), calls())

    skip_if_not_installed("ggplot2")
    withr::local_pdf(NULL)
    panels <- list(bare_panel(case$layer), bare_panel(case$layer, main = "Other"))
    for (n in 1:2) {
      picture <- ggplot_panels(panels[seq_len(n)])
      expect_s3_class(picture$layers[[1L]]$geom, case$geom)
      expect_length(unique(ggplot2::layer_data(picture)$PANEL), n)
      expect_silent(print(picture))
    }
  })
}

test_that("a key gives its style to the points, and both renderers show the legend and notes", {
  panel <- new_panel(
    "Title", "Across", "Up", new_layer("points", 1:3, 1:3, key = c("b", "a", "b")),
    legend = new_legend(legend_keys(c("a", "b"), c("red", "blue"), 1:2), legend_keys("c", "grey")),
    notes = "A note"
  )
  expect_identical(panel$layers[[1L]]$colour, c("blue", "red", "blue"))
  wanted <- c("Title", "Across", "Up", "a", "b", "c", "A note")
  expect_identical(setdiff(wanted, drawn_text(draw_panels(list(panel)))), character())

  skip_if_not_installed("ggplot2")
  picture <- ggplot_panels(list(panel))
  expect_identical(setdiff(wanted, drawn_text(print(picture))), character())
  expect_identical(ggplot2::layer_data(picture)$colour, c("blue", "red", "blue"))
  expect_equal(ggplot2::layer_data(picture)$shape, c(2, 1, 2))
})

test_that("both renderers write the labels of axes, and plot() restores the margins", {
  panel <- new_panel(
    "Title", "Across", "Up", new_layer("points", 1:2, 1:2),
    x = label_axis(c("a", "b")), y = label_axis(c("c", "d"), inside = TRUE),
    y2 = label_axis(c("e", "f")), y2lab = "Right"
  )
  wanted <- c(letters[1:6], "Across", "Up", "Right")
  expect_identical(setdiff(wanted, drawn_text(draw_panels(list(panel)))), character())
  expect_false("Across" %in% drawn_text(draw_panels(list(panel), xlab = "Mine")))
  withr::local_pdf(NULL)
  margins <- par("mar")
  draw_panels(list(panel))
  expect_identical(par("mar"), margins)

  skip_if_not_installed("ggplot2")
  expect_identical(setdiff(wanted, drawn_text(print(ggplot_panels(list(panel))))), character())
})

test_that("the dots of plot() reach matplot() for curves", {
  x <- tecator$absorp.fdata[1:2]
  calls <- drawing_calls({
    plot(x)
    plot(x, add = TRUE, col = 2)
  })
  expect_identical(c(sum(calls == "C_plot_new"), sum(calls == "C_plotXY")), c(1L, 4L))
  expect_true("Q" %in% drawn_text(plot(x, type = "p", pch = "Q")))
})
