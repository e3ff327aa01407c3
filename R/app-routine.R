# The app's second job: from today's scans to pass, fail or retest.

routine_page <- function(ns) {
  risks <- c(`1%` = 0.01, `5%` = 0.05, `10%` = 0.1)
  formats <- c(csv = "CSV", xlsx = if (is_installed("openxlsx")) "Excel workbook")
  steps <- shiny::tagList(
    card("1. Model", shiny::uiOutput(ns("models"))),
    card(
      "2. Load",
      shiny::fileInput(ns("scans"), "Today's scans", multiple = TRUE),
      upload_hint(ns),
      reading_inputs(ns, menu(ns("groups"), option_label("Replicate scans", "groups"), c(
        `Detect them` = "", `Combine by name` = "names", `Keep all apart` = "apart"
      )))
    ),
    card(
      "3. Limits", shiny::uiOutput(ns("limits")),
      menu(ns("risk"), "Risk of a wrong pass or fail", risks, selected = 0.05)
    ),
    shiny::conditionalPanel("output.has_results", ns = ns, card("4. Download", shiny::div(
      unname(Map(shiny::downloadButton, ns(paste0("get_", names(formats))), formats)),
      class = "d-grid gap-2"
    )))
  )
  two_columns(
    steps, shiny::tagList(shiny::uiOutput(ns("failure")), shiny::uiOutput(ns("results"))), 3L
  )
}

# `given` is the fit that the app was started with, if any, and `calibrated` gives its own.
routine_server <- function(input, output, session, given, calibrated) {
  failure <- shown_failure(output)
  models <- model_server(input, output, given, calibrated, session$ns)
  upload <- shiny::reactiveVal()
  shiny::observeEvent(input$scans, attempt(failure, "Reading", {
    upload(keep_upload(input$scans, session))
  }))
  shiny::observeEvent(input$example, attempt(failure, "Reading", {
    upload(keep_upload(example_scans(), session))
  }))
  output$limits <- shiny::renderUI({
    shiny::req(models())
    unname(Map(limit_inputs, models(), names(models()), MoreArgs = list(input, session$ns)))
  })
  # The decisions follow from what is on the screen, so an error leaves no old ones there. A new
  # limit repeats neither the reading nor the predictions.
  day <- shiny::reactive({
    if (!is.null(models()) && !is.null(upload())) {
      with_progress_bar("Predicting", outcome_of(forecast_upload(models(), upload(), input)))
    }
  })
  judged <- shiny::reactive({
    if (is.null(day()$value)) day() else judge_on_screen(day(), input)
  })
  results <- shiny::reactive(shiny::req(judged()$value))
  output$has_results <- shiny::reactive(!is.null(judged()$value))
  shiny::outputOptions(output, "has_results", suspendWhenHidden = FALSE)
  output$results <- shiny::renderUI(results_page(session$ns, judged(), upload()$label))
  output$intervals <- panels_plot(function() {
    shiny::req(any(results()$scans > 0L))
    results_panels(results())
  }, "The results and their limits")
  output$curve <- panels_plot(
    function() sample_panels(results(), as.integer(shiny::req(input$sample)), day()$value),
    "The chosen sample's scans among the training curves"
  )
  lapply(c("csv", "xlsx"), function(format) {
    write <- function(path) write_results(results(), path)
    output[[paste0("get_", format)]] <- download_of(paste0("results.", format), failure, write)
  })
}

# As an upload: the rows of tecator that follow those of the example for calibration.
example_scans <- function(rows = 161:190) {
  curves <- fplmbayes::tecator$absorp.fdata[rows]
  dimnames(curves$data) <- list(paste0("M", rows), sprintf("%.2f", curves$argvals))
  file <- list(name = "more Tecator meat.csv", datapath = tempfile())
  utils::write.csv(curves$data, file$datapath)
  file
}

# Returns the models to use, as a reactive expression. A calibration never displaces a given fit.
model_server <- function(input, output, given, calibrated, ns) {
  describe <- function(models) {
    toString(sprintf("%s (id %s)", names(models), vapply(models, model_id, "")))
  }
  fits <- shiny::reactive(
    lapply(Filter(length, list(given = given, calibrated = calibrated())), models_of)
  )
  output$models <- shiny::renderUI({
    if (length(fits()) == 0L) {
      return(hint("Calibrate first, or start the app with a fit."))
    }
    origins <- c(given = "Started with:", calibrated = "Calibrated here:")[names(fits())]
    shiny::radioButtons(
      ns("model"), NULL,
      choiceNames = unname(paste(origins, vapply(fits(), describe, ""))),
      choiceValues = names(fits()), selected = shiny::isolate(input$model), width = "100%"
    )
  })
  shiny::reactive(fits()[[c(intersect(input$model, names(fits())), names(fits()), "")[1L]]])
}

# Limits -------------------------------------------------------------------------------------------

# Limits belong to a response, so they outlast a refit and never pass to another response.
limit_id <- function(model, name, part) {
  paste0(part, "_", substr(digest_of(list(name, model$levels)), 1L, 12L))
}

limit_inputs <- function(model, name, input, ns) {
  before <- function(part) shiny::isolate(input[[limit_id(model, name, part)]])
  id <- function(part) ns(limit_id(model, name, part))
  if (predicts_number(model)) {
    field <- function(part, words) {
      shiny::numericInput(id(part), paste(name, words), before(part) %||% NA, step = "any")
    }
    two_columns(field("lower", "at least"), field("upper", "at most"))
  } else if (!isFALSE(model$has_classes)) {
    shiny::checkboxGroupInput(
      id("allowed"), paste(name, "may be"),
      choiceNames = as.list(model$levels), choiceValues = seq_along(model$levels),
      selected = before("allowed")
    )
  }
}

chosen_limits <- function(models, input) {
  limits <- Map(function(model, name) {
    value <- function(part) input[[limit_id(model, name, part)]]
    if (!predicts_number(model)) {
      return(model$levels[as.integer(value("allowed"))])
    }
    ends <- as.double(c(value("lower") %||% NA, value("upper") %||% NA))
    if (isTRUE(ends[1L] >= ends[2L])) {
      abort("argument", "The lower limit of ", backtick(name), " must be below the upper one.")
    }
    if (!all(is.na(ends))) ends
  }, models, names(models))
  if (any(lengths(limits) > 0L)) Filter(length, limits)
}

# Results ------------------------------------------------------------------------------------------

# The `value` of the `code` and its `conditions`, which are its notes or else its error.
outcome_of <- function(code) {
  tryCatch(with_notes(code), error = function(error) list(conditions = list(error)))
}

# These two are the halves of fplm_results().
forecast_upload <- function(models, upload, input) {
  arguments <- c(list(upload$path, NULL, models), chosen_options(input))
  day <- in_folder(upload$folder, do.call(todays_scans, arguments))
  groups <- switch(input$groups %||% "", names = stem_of, apart = identity)
  forecast_day(day, models, groups, NULL, check_threads(getOption("mc.cores", 2L)))
}

judge_on_screen <- function(outcome, input) {
  day <- outcome$value
  judged <- outcome_of(judge_day(
    day, decision_rules(day$models, chosen_limits(day$models, input), as.double(input$risk))
  ))
  judged$conditions <- c(if (!is.null(judged$value)) outcome$conditions, judged$conditions)
  judged
}

results_page <- function(ns, day, label) {
  results <- day$value
  if (is.null(results)) {
    return(if (is.null(day)) hint("With a model, load today's scans.") else alerts(day$conditions))
  }
  samples <- unique(results$sample)
  # A sample is as good as its worst response.
  ranks <- c("fail", "retest", "pass", "no decision")
  rank <- stats::ave(match(decision_labels(results), ranks), results$sample, FUN = min)
  counts <- tabulate(rank[!duplicated(results$sample)], 4L)
  rows <- order(rank)
  keys <- match(results$sample, samples)
  scanned <- unique(keys[rows][results$scans[rows] > 0L])
  tile <- function(k) {
    shiny::div(shiny::strong(counts[k]), ranks[k], class = paste("tile", sub(" ", "-", ranks[k])))
  }
  shiny::tagList(
    shiny::div(lapply(c(3L, 1L, 2L, if (counts[4L] > 0L) 4L), tile), class = "tiles"),
    hint(
      paste0(count_of(length(samples), "sample"), " from ", label, "."),
      if (counts[4L] > 0L) "Set limits to get decisions."
    ),
    alerts(day$conditions),
    scrolling_table(
      decision_table(results)[rows, ], ns("sample"), keys[rows],
      sub(" ", "-", decision_labels(results)[rows])
    ),
    if (length(scanned) > 0L) {
      two_columns(
        shiny::plotOutput(ns("intervals"), height = "440px"),
        shiny::tagList(
          shiny::plotOutput(ns("curve"), height = "380px"),
          menu(
            ns("sample"), "Click a row, or choose a sample",
            stats::setNames(scanned, samples[scanned])
          )
        )
      )
    }
  )
}

decision_table <- function(results) {
  titles <- c(
    sample = "Sample", decision = "Decision", response = "Response", scans = "Scans",
    fit = "Prediction", class = "Class", lwr = "From", upr = "To",
    p_conform = "Chance within limits", p_value = "p-value", problem = "Problem"
  )
  table <- with_rounded_chances(as.data.frame(results)[intersect(names(titles), names(results))])
  is_said <- vapply(table, function(values) !all(is.na(values)), NA)
  if (is.numeric(table$fit)) {
    table[c("fit", "lwr", "upr")] <- as_precise_as_intervals(table)
  }
  is_said[["response"]] <- length(unique(table$response)) > 1L
  stats::setNames(table[is_said], titles[names(table)[is_said]])
}

# `fit`, `lwr` and `upr` as text, with the decimals that each response's intervals warrant.
as_precise_as_intervals <- function(table) {
  numbers <- table[c("fit", "lwr", "upr")]
  texts <- lapply(split(numbers, table$response), function(own) {
    replace(to_decimals(own, 10 * stats::median(own$upr - own$lwr, na.rm = TRUE)), is.na(own), "")
  })
  lapply(unsplit(texts, table$response), I)
}

sample_panels <- function(results, key, day) {
  sample <- unique(results$sample)[key]
  rows <- which(attr(results, "sample_of_scan") == sample)
  shiny::validate(shiny::need(length(rows) > 0L, "This sample has no curve to show."))
  blocks <- blocks_of_samples(day$newdata)
  model <- day$models[[1L]]
  usual <- if (!is.null(model$training)) training_data(model, "to show them")$blocks
  curves_among(blocks, rows, if (length(blocks) > 1L) usual[names(blocks)] else usual, sample)
}
