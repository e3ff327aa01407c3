# What both screens of the app are made of.

# A reactive value for the last error, which the output `failure` shows.
shown_failure <- function(output) {
  failure <- shiny::reactiveVal()
  output$failure <- shiny::renderUI(if (!is.null(failure())) alerts(list(failure())))
  failure
}

# An error in an observer would end the session, and with it all that was loaded. So it goes to the
# reactive value `failure`. Returns whether the `code` ran through.
attempt <- function(failure, doing, code) {
  outcome <- tryCatch(with_progress_bar(doing, code), error = identity)
  failure(if (inherits(outcome, "error") && !inherits(outcome, "shiny.silent.error")) outcome)
  !inherits(outcome, "error")
}

with_progress_bar <- function(doing, code) {
  bar <- shiny::Progress$new()
  on.exit(bar$close())
  bar$set(0, doing)
  with_progress_to(function(stage, share) bar$set(share, detail = stage), code)
}

# `write` takes a path. A browser says little of a failed download, so its cause goes to `failure`.
download_of <- function(name, failure, write) {
  shiny::downloadHandler(name, function(path) {
    is_written <- attempt(failure, paste("Writing", name), {
      notes <- with_notes(write(path))$conditions
      if (length(notes) > 0L) shiny::showNotification(alerts(notes), duration = NULL)
    })
    if (!is_written) {
      stop(failure())
    }
  })
}

# Text ---------------------------------------------------------------------------------------------

alerts <- function(conditions) {
  conditions <- conditions[!duplicated(lapply(conditions, conditionMessage))]
  shiny::tagList(lapply(conditions, function(condition) {
    kinds <- c(error = "danger", warning = "warning", condition = "secondary")
    alert(conditionMessage(condition), kinds[inherits(condition, names(kinds), TRUE) > 0L][[1L]])
  }))
}

# Messages put names between backticks.
alert <- function(text, kind) {
  marked <- gsub("`([^`]*)`", "<code>\\1</code>", escape_html(trimws(as_utf8(text))))
  shiny::div(
    shiny::HTML(marked),
    class = paste0("alert alert-", kind), role = if (kind == "danger") "alert" else "status"
  )
}

hint <- function(...) {
  shiny::p(..., class = "text-muted")
}

card <- function(title, ...) {
  shiny::div(class = "card", shiny::div(class = "card-body", shiny::h2(title), ...))
}

two_columns <- function(left, right, width = 6L) {
  shiny::div(
    class = "row", shiny::div(left, class = paste0("col-lg-", width)),
    shiny::div(right, class = paste0("col-lg-", 12L - width))
  )
}

# The first rows of a `table`. With `picks`, a click on a row chooses its one of the `keys` in the
# menu of that id.
scrolling_table <- function(table, picks = NULL, keys = NULL, kinds = NULL, most = 1000L) {
  rows <- utils::head(seq_len(nrow(table)), most)
  shown <- table[rows, , drop = FALSE]
  shown[] <- lapply(shown, function(values) {
    if (is.numeric(values)) {
      I(ifelse(is.na(values), "", format(values, digits = 4L)))
    } else if (inherits(values, "AsIs")) {
      values
    } else {
      fill_missing(as.character(values), rep("", length(values)))
    }
  })
  shiny::tagList(
    shiny::div(
      shiny::HTML(html_table(shown, "table table-sm", kinds[rows])),
      class = "scrolling", `data-picks` = picks, `data-keys` = paste(keys[rows], collapse = " ")
    ),
    if (nrow(table) > most) hint(paste("and", count_of(nrow(table) - most, "more row")))
  )
}

# Inputs -------------------------------------------------------------------------------------------

# Shiny warns of long menus, but the browser's own copes with them.
menu <- function(id, label, choices = character(), ...) {
  suppressWarnings(shiny::selectInput(id, label, choices, ..., selectize = FALSE))
}

# Shiny uploads files one by one.
upload_hint <- function(ns) {
  hint(
    "Up to 2 GB at a time. Hundreds of files load sooner as one zip file.",
    shiny::actionLink(ns("example"), "Use the example of meat")
  )
}

# Each label names its argument of read_curves(), as the messages do.
reading_inputs <- function(ns, ...) {
  shiny::tags$details(
    shiny::tags$summary("If a message asks for an option"),
    menu(ns("layout"), option_label("Samples are in", "layout"), c(
      Detect = "", Rows = "rows", Columns = "columns", `Long form` = "long"
    )),
    menu(ns("dec"), option_label("Decimal mark", "dec"), c(Detect = "", Point = ".", Comma = ",")),
    menu(ns("sep"), option_label("Separator", "sep"), c(
      Detect = "", Comma = ",", Semicolon = ";", Tab = "\t"
    )),
    shiny::numericInput(ns("skip"), option_label("Lines above the table", "skip"), NA, min = 0),
    shiny::textInput(ns("sheet"), option_label("Sheet of the scans", "sheet")),
    shiny::checkboxInput(ns("interpolate"), option_label("Allow other grids", "interpolate")),
    ...
  )
}

option_label <- function(text, argument) {
  shiny::span(text, shiny::code(argument))
}

# The arguments that were set, of those with these `ids`.
chosen_options <- function(input, ids = c("layout", "dec", "sep", "skip", "sheet", "interpolate")) {
  values <- lapply(ids, function(id) input[[id]])
  names(values) <- names(ids) %||% ids
  Filter(function(value) isTRUE(value != "") && !isFALSE(value), values)
}

# Plots --------------------------------------------------------------------------------------------

panels_plot <- function(panels, description) {
  draw <- function() draw_for_page(lapply(panels(), with_plain_titles))
  shiny::renderPlot(draw(), res = 96, alt = description)
}

# A panel for each of the `blocks`, with its `rows` in front of the same block of the `usual` ones.
curves_among <- function(blocks, rows, usual, title, most = 150L) {
  unname(Map(function(curves, name, others) {
    if (is_irregular(curves)) {
      return(replace(irregular_panel(curves, name, rows, 0.95), "main", title))
    }
    keys <- legend_keys(c("This sample", "Training samples"), c("alert", "guide"), width = 2:1)
    lines <- function(own, rows, ...) {
      values <- t(own$data[rows, , drop = FALSE])
      new_layer("lines", own$argvals, values, piece = grid_pieces(own$argvals), ...)
    }
    behind <- if (!is.null(others)) {
      lines(others, spread_over(nrow(others$data), most), key = keys$label[2L], alpha = 0.35)
    }
    titles <- curves$names
    new_panel(
      paste(c(title, if (length(blocks) > 1L) name), collapse = ": "), titles$xlab, titles$ylab,
      behind, lines(curves, rows, key = keys$label[1L]),
      legend = new_legend(keys[seq_len(1L + !is.null(others)), ])
    )
  }, blocks, names(blocks), usual[seq_along(blocks)] %||% list(NULL)))
}
