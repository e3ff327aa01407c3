# Looking at a fit in the app, and dropping samples from it.

# A scan is known here by its row in the loaded data, which no drop changes.
review_server <- function(input, output, session, fitted, failure) {
  fit <- shiny::reactive(shiny::req(fitted())$values$fit)
  scans <- shiny::reactive(reviewed_scans(fit()))
  chosen <- shiny::reactive(scans()[shiny::req(match(input$scan, scans()$row)), ])
  output$model <- shiny::renderUI({
    if (is.null(fitted())) {
      return(hint("Choose what to predict, and fit."))
    }
    review_page(session$ns, fitted(), scans())
  })
  panel <- shiny::reactive(held_out_panel(fit()))
  output$agreement <- panels_plot(
    function() list(with_ring(panel(), scans()[scans()$row %in% input$scan, ])),
    "Predicted against measured"
  )
  output$curve <- panels_plot(function() {
    blocks <- blocks_of_samples(fitted()$values$samples)
    curves_among(blocks, chosen()$row, blocks, chosen()$id)
  }, "The chosen scan among the others")
  output$chosen <- shiny::renderUI(describe_scan(session$ns, chosen(), scans()))
  shiny::observeEvent(input$click, {
    row <- clicked_row(scans(), input$click)
    if (!is.null(row)) shiny::updateSelectInput(session, "scan", selected = row)
  })
  shiny::observeEvent(input$drop, attempt(failure, "Fitting again", {
    is_along <- isTRUE(input$whole_sample) & scans()$sample == chosen()$sample
    fitted(
      without_scans(fitted(), scans()$id[is_along | scans()$row == chosen()$row], input$reason)
    )
  }))
  shiny::observeEvent(input$undo, fitted(fitted()$before %||% fitted()))
}

without_scans <- function(work, ids, reason) {
  if (is_blank(reason)) {
    abort("argument", "Give a reason to drop it. The report will record it.")
  }
  c(with_steps(work, list(dropping_step(ids, reason))), list(before = work))
}

# Each scan of the fit, with those to check first. `x` and `y` are its place in the plot.
reviewed_scans <- function(fit) {
  whole <- with_faulty_rows(fit)
  predicted <- unname(stats::fitted(replace(fit, "na.action", list(NULL))))
  suspects <- rows_to_check(fit)
  scans <- data.frame(
    row = whole$rows, id = unit_ids(whole), sample = whole$nesting$sample,
    measured = unname(given_responses(whole)), predicted = predicted
  )
  scans$doubt <- suspects$reason[match(scans$id, suspects$row)]
  is_drawn <- is.null(fit$levels) & whole$rows %in% fit$rows
  scans$x <- ifelse(is_drawn, as.double(whole$observed), NA)
  scans$y <- ifelse(is_drawn, as.double(predicted), NA)
  is_misclassed <- !is.null(fit$levels) & as.character(whole$observed) != as.character(predicted)
  scans[order(match(scans$id, suspects$row), !is_misclassed), ]
}

review_page <- function(ns, work, scans) {
  fit <- work$values$fit
  fields <- c(
    Model = paste0(response_name(fit), " from ", work$label, "; id ", model_id(fit)),
    describe_fit(fit, 3L)
  )
  dropped <- history_of(fit)[-1L, ]
  suspects <- scans[!is.na(scans$doubt), ]
  findings <- setdiff(fit_findings(fit), trimws(vapply(work$notes, conditionMessage, "")))
  shown <- c("Model", "Data", "Laboratory", "Classes", "Accuracy")
  shiny::tagList(
    shiny::HTML(html_fields(fields[names(fields) %in% shown])),
    alerts(work$notes), lapply(findings, alert, "warning"),
    two_columns(
      shiny::plotOutput(ns("agreement"), height = "440px", click = ns("click")),
      shiny::plotOutput(ns("curve"), height = "440px")
    ),
    two_columns(
      shiny::tagList(
        card("To check", if (nrow(suspects) == 0L) {
          hint("No sample stands out as a faulty scan or a wrong laboratory value.")
        } else {
          table <- suspects[c("id", "measured", "predicted", "doubt")]
          names(table) <- c("Scan", "Measured", "Predicted", "Why")
          scrolling_table(table, ns("scan"), suspects$row)
        }),
        if (nrow(dropped) > 0L) {
          card(
            "Dropped",
            scrolling_table(
              data.frame(Scans = vapply(dropped$dropped, toString, ""), Reason = dropped$note)
            ),
            shiny::actionButton(ns("undo"), "Undo the last")
          )
        }
      ),
      card(
        "Look at a scan",
        menu(
          ns("scan"), "Click a point or a row, or choose here", stats::setNames(scans$row, scans$id)
        ),
        shiny::uiOutput(ns("chosen")), shiny::textInput(ns("reason"), "Reason", width = "100%"),
        shiny::actionButton(ns("drop"), "Drop it, and fit again", class = "btn-outline-danger")
      )
    )
  )
}

describe_scan <- function(ns, scan, scans) {
  n <- sum(scans$sample == scan$sample)
  shiny::tagList(
    shiny::p(paste0(
      scan$id, " was measured as ", format(scan$measured, digits = 4L),
      ". Held out, it is predicted as ",
      format(scan$predicted, digits = 4L), if (!is.na(scan$doubt)) paste(":", scan$doubt), "."
    )),
    if (n > 1L) {
      shiny::checkboxInput(
        ns("whole_sample"), paste("Drop all", n, "scans of its sample"), width = "100%"
      )
    }
  )
}

held_out_panel <- function(fit) {
  presentation_for(fit$levels)$panel(fit, response_name(fit))
}

with_ring <- function(panel, scan) {
  ring <- new_layer("points", scan$x, scan$y, shape = 1L, size = 2.4, colour = "black")
  replace(panel, "layers", list(c(panel$layers, list(with_style(ring, NULL)))))
}

# The nearest scan, if it is within a thirtieth of the axes.
clicked_row <- function(scans, click) {
  spans <- c(click$domain$right - click$domain$left, click$domain$top - click$domain$bottom)
  distances <- sqrt(((scans$x - click$x) / spans[1L])^2 + ((scans$y - click$y) / spans[2L])^2)
  if (any(distances < 1 / 30, na.rm = TRUE)) scans$row[which.min(distances)]
}
