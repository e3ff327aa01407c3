# The app's first job: from scans and a laboratory's table to a fit and its files.

calibrate_page <- function(ns) {
  steps <- shiny::tagList(
    card(
      "1. Load",
      shiny::fileInput(ns("scans"), "Scans: one table, many files or an archive", multiple = TRUE),
      shiny::fileInput(ns("table"), "Laboratory values, unless the scans have them"),
      upload_hint(ns),
      reading_inputs(
        ns, shiny::textInput(ns("by"), option_label("Column of ids in the table", "by")),
        shiny::textInput(ns("table_sheet"), option_label("Sheet of the table", "sheet"))
      )
    ),
    card(
      "2. Fit", menu(ns("response"), "What to predict"),
      shiny::checkboxInput(ns("as_classes"), option_label("Its numbers are classes", "factor")),
      menu(ns("batch"), option_label("Batch or lot of each sample", "groups"), c(None = "")),
      shiny::actionButton(ns("fit"), "Fit", class = "btn-primary")
    ),
    card("3. Download", shiny::uiOutput(ns("downloads")))
  )
  views <- shiny::tabsetPanel(
    id = ns("view"),
    shiny::tabPanel("Samples", shiny::uiOutput(ns("samples"))),
    shiny::tabPanel("Model", shiny::uiOutput(ns("model")))
  )
  two_columns(steps, shiny::tagList(shiny::uiOutput(ns("failure")), views), 3L)
}

# Returns the fit, as a reactive expression.
calibrate_server <- function(input, output, session) {
  failure <- shown_failure(output)
  loaded <- loading_server(input, session, failure)
  samples_server(input, output, session, loaded)
  fitted <- shiny::reactiveVal()
  shiny::observeEvent(input$fit, attempt(failure, "Fitting", {
    fitted(fit_loaded(loaded(), input))
    shiny::updateTabsetPanel(session, "view", "Model")
  }))
  review_server(input, output, session, fitted, failure)
  downloads_server(output, session, fitted, failure)
  shiny::reactive(fitted()$values$fit)
}

# Loading ------------------------------------------------------------------------------------------

# Returns the work so far, as a reactive value. An upload that cannot be read changes nothing, and
# is tried again when an option changes.
loading_server <- function(input, session, failure) {
  uploads <- shiny::reactiveValues()
  scans <- shiny::reactiveVal()
  loaded <- shiny::reactiveVal()
  reading <- shiny::debounce(shiny::reactive(chosen_options(input)), 600)
  joining <- shiny::debounce(
    shiny::reactive(chosen_options(input, c(by = "by", sheet = "table_sheet"))), 600
  )
  take <- function(step, folder, label) {
    scans(with_steps(list(label = label), list(step), folder))
    loaded(scans())
  }
  pair <- function() {
    upload <- uploads$table
    if (!is.null(upload) && !is.null(scans())) {
      work <- with_steps(scans(), list(joining_step(upload, joining())), upload$folder)
      work$notes <- c(scans()$notes, work$notes)
      work$label <- paste0(work$label, ", paired with ", upload$label)
      loaded(work)
    }
  }
  read <- function() {
    upload <- shiny::req(uploads$scans)
    take(reading_step(upload, reading()), upload$folder, upload$label)
    pair()
  }
  load <- function(code) {
    attempt(failure, "Reading", code)
    shiny::updateTabsetPanel(session, "view", "Samples")
  }
  shiny::observeEvent(input$scans, load({
    uploads$scans <- keep_upload(input$scans, session)
    read()
  }))
  shiny::observeEvent(input$table, load({
    uploads$table <- keep_upload(input$table, session)
    pair()
  }))
  shiny::observeEvent(input$example, load({
    uploads$scans <- uploads$table <- NULL
    take(example_step, NULL, "the example (meat on a Tecator Infratec analyser)")
  }))
  shiny::observeEvent(reading(), load(read()), ignoreInit = TRUE)
  shiny::observeEvent(joining(), load(pair()), ignoreInit = TRUE)
  loaded
}

samples_server <- function(input, output, session, loaded) {
  samples <- shiny::reactive(shiny::req(loaded())$values$samples)
  shiny::observeEvent(samples(), {
    columns <- names(Filter(function(values) length(unique(values)) > 1L, samples()$df))
    keep <- function(chosen, choices) if (isTRUE(chosen %in% choices)) chosen
    responses <- likely_responses(samples()$df[columns])
    shiny::updateSelectInput(session, "response", NULL, responses, keep(input$response, responses))
    batches <- c(None = "", columns)
    shiny::updateSelectInput(session, "batch", NULL, batches, keep(input$batch, batches))
  })
  output$samples <- shiny::renderUI({
    if (is.null(loaded())) {
      return(hint("Load your scans and their laboratory values, or use the example."))
    }
    df <- samples()$df
    others <- Filter(function(values) !identical(values, row.names(df)), df)
    shiny::tagList(
      shiny::p(paste0(count_of(nrow(df), "scan"), " from ", loaded()$label, ".")),
      alerts(loaded()$notes),
      two_columns(
        shiny::plotOutput(session$ns("curves"), height = "460px"),
        scrolling_table(list2DF(c(list(Scan = row.names(df)), others))), 7L
      )
    )
  })
  output$curves <- panels_plot(
    function() loaded_panels(samples(), input$response), "The curves that were loaded"
  )
}

# Numbers first, and no ids.
likely_responses <- function(df) {
  is_number <- vapply(df, holds_numbers, NA)
  is_id <- is_id_name(names(df)) | !is_number & vapply(df, anyDuplicated, 0L) == 0L
  setdiff(names(df)[order(is_id_column(names(df)), !is_number)], names(df)[is_id])
}

holds_numbers <- function(values) {
  is.numeric(values) || mean(parse_lab_text(as.character(values))$is_bad) < 0.5
}

# What colours the curves: numbers, a few classes or NULL.
colouring <- function(values, most_classes = 10L) {
  if (length(values) > 0L && holds_numbers(values)) {
    values <- if (is.numeric(values)) as.double(values) else parse_lab_text(values)$number
  }
  if (!all(is.na(values)) && (is.numeric(values) || length(unique(values)) <= most_classes)) values
}

loaded_panels <- function(samples, response, most = 500L) {
  rows <- spread_over(nrow(samples$df), most)
  values <- colouring(if (isTRUE(response %in% names(samples$df))) samples$df[[response]][rows])
  blocks <- blocks_of_samples(samples)
  unname(Map(function(curves, name) {
    if (is_irregular(curves)) {
      return(irregular_panel(curves, name, NULL, 0.95))
    }
    panel <- curves_panel(curve_rows(curves, rows), name, values, response)
    title <- if (length(rows) < nrow(samples$df)) paste(length(rows), "of the", name) else name
    replace(panel, "main", title)
  }, blocks, names(blocks)))
}

# Fitting and saving -------------------------------------------------------------------------------

fit_loaded <- function(loaded, input) {
  samples <- loaded$values$samples
  if (is.null(samples)) {
    abort("argument", "Load scans first.")
  }
  if (!isTRUE(input$response %in% names(samples$df))) {
    abort("argument", "There is nothing to predict. Load the laboratory's values.")
  }
  batch <- if (isTRUE(input$batch %in% names(samples$df))) input$batch
  with_steps(loaded, fitting_steps(samples, input$response, isTRUE(input$as_classes), batch))
}

downloads_server <- function(output, session, fitted, failure) {
  labels <- c(
    fit = "The fit, for R and this app", report = "The report", model = "The ONNX file",
    script = "An R script that repeats it"
  )
  has_fit <- shiny::reactiveVal(FALSE)
  shiny::observe(has_fit(!is.null(fitted())))
  output$downloads <- shiny::renderUI({
    if (!has_fit()) {
      return(hint("Fit a model first."))
    }
    buttons <- Map(shiny::downloadButton, session$ns(paste0("get_", names(labels))), labels)
    shiny::div(unname(buttons), class = "d-grid gap-2")
  })
  lapply(names(saving_steps), function(name) {
    output[[paste0("get_", file_stem(name))]] <- download_of(name, failure, function(path) {
      step <- saving_steps[[name]]
      step[[3L]] <- path
      eval(step, fitted()$values, topenv())
    })
  })
  output$get_script <- download_of("calibration.R", failure, function(path) {
    write_script(fitted(), path)
  })
}
