files_in <- function(folder) list.files(folder, full.names = TRUE)

table_on <- function(app, id) {
  cells <- "(table) => [...table.rows].map((row) => [...row.cells].map((cell) => cell.textContent))"
  rows <- app$ask("eval_on_selector", paste0("#", id, " table"), cells)
  stats::setNames(as.data.frame(rows[-1L, , drop = FALSE]), rows[1L, ])
}

set_limit <- function(app, part, value) {
  app$ask("fill", sprintf("[id^=routine-%s_]:is(input)", part), value)
  app$act("press", sprintf("[id^=routine-%s_]:is(input)", part), "Tab")
}

# The fit that the script saves, when a new R process runs it in the `folder`.
run_script <- function(script, folder) {
  callr::rscript(script, wd = folder, show = FALSE)
  readRDS(file.path(folder, "fit.rds"))
}

set.seed(1)
known <- new_mixtures(50L)
twice <- scan_mixtures(list(amounts = known$amounts[rep(1:50, each = 2L), ]))
rownames(twice$data) <- paste0("S", rep(1:50, each = 2L), "_", 1:2)
today <- scan_mixtures(new_mixtures(12L))
today$data[3L, ] <- rev(today$data[3L, ])
rownames(today$data) <- paste0("lot", LETTERS[1:12])

test_that("files become a fit, a script that repeats it, and then decisions", {
  skip_if_not(l10n_info()[["UTF-8"]])
  app <- local_app()
  expect_match(app$url, "^http://127[.]0[.]0[.]1:")
  app$screenshot("start")
  app$click("calibrate-fit")
  expect_match(app$text("calibrate-failure"), "Load scans first")

  home <- withr::local_tempdir()
  file.rename(local_scans(twice), file.path(home, "scans"))
  response <- "fat `%` <b>\u00e9</b>\"); stop(\"run"
  values <- replace(format(round(known$y, 2L), trim = TRUE), known$y < 2, "<2")
  values[7L] <- format(round(known$y[7L] + 6, 2L))
  lab <- stats::setNames(data.frame(paste0("S", 1:50), values), c("id", response))
  utils::write.csv(lab[50:2, ], file.path(home, "lab's.csv"), row.names = FALSE)
  app$upload("calibrate-scans", files_in(file.path(home, "scans")))
  app$upload("calibrate-table", file.path(home, "lab's.csv"))
  expect_identical(app$text("calibrate-failure"), "")
  expect_match(app$text("calibrate-samples"), "98 scans from 100 files.*Left out 2 scans.*S1_1")
  paired <- table_on(app, "calibrate-samples")
  expect_identical(paired[[response]], rep(values[-1L], each = 2L))
  app$screenshot("samples")

  # Neither a saved object nor a file of no curves displaces what was loaded.
  saveRDS(twice, file.path(home, "saved.rds"))
  file.copy(file.path(home, "saved.rds"), file.path(home, "saved.csv"))
  app$upload("calibrate-scans", file.path(home, "saved.rds"))
  expect_match(app$text("calibrate-failure"), "does not open R's own data files")
  for (input in c("calibrate-scans", "calibrate-table")) {
    app$upload(input, file.path(home, "saved.csv"))
    expect_match(app$text("calibrate-failure"), "saved.csv")
    expect_identical(table_on(app, "calibrate-samples"), paired)
  }
  app$screenshot("failure")
  # An option applies to the last files, and a wrong one loses nothing either.
  app$upload("calibrate-table", file.path(home, "lab's.csv"))
  app$act("click", "summary:visible")
  app$ask("fill", "#calibrate-by", "barcode")
  app$act("wait_for_selector", "#calibrate-failure:has-text('barcode')")
  app$screenshot("options")
  app$ask("fill", "#calibrate-by", "id")
  app$act("wait_for_selector", "body:not(:has(#calibrate-failure .alert))")
  expect_identical(table_on(app, "calibrate-samples"), paired)

  app$ask("click", "#calibrate-fit")
  app$act("wait_for_selector", "#calibrate-agreement img")
  expect_match(app$text("calibrate-model"), "censored.*To check.*S7_")
  first <- readRDS(app$download("calibrate-get_fit", "first.rds"))
  highest <- which.max(fitted(first))
  app$act("click_point", "calibrate-agreement", first$observed[highest], fitted(first)[[highest]])
  expect_match(app$text("calibrate-chosen"), sub("_.", "_", names(highest)))
  app$act("click", "#calibrate-model tr:has-text('S7_1')")
  app$screenshot("model")
  app$click("calibrate-drop")
  expect_match(app$text("calibrate-failure"), "Give a reason")
  reason <- "<img src=x> \\ \"); unlink(\"scans\", TRUE) # \u4e2d"
  drop <- function() {
    app$act("fill", "#calibrate-reason", reason)
    app$click("calibrate-drop")
  }
  drop()
  expect_match(app$text("calibrate-model"), "97 curves")
  app$click("calibrate-undo")
  expect_match(app$text("calibrate-model"), model_id(first))
  app$act("click", "#calibrate-model tr:has-text('S7_1')")
  app$act("check", "#calibrate-whole_sample")
  drop()
  expect_match(app$text("calibrate-model"), reason, fixed = TRUE)
  app$screenshot("dropped")

  fit <- readRDS(app$download("calibrate-get_fit", "fit.rds"))
  expect_setequal(fit$history$dropped[[2L]], c("S7_1", "S7_2"))
  expect_identical(c(response_name(fit), fit$history$note[2L]), c(response, reason))
  expect_false(exists("samples", environment(formula(fit))))
  repeated <- run_script(app$download("calibrate-get_script", "calibration.R"), home)
  expect_identical(
    predict_unwarned(repeated, today, interval = "prediction"),
    predict_unwarned(fit, today, interval = "prediction")
  )
  expect_identical(repeated$history$note, fit$history$note)
  expect_match(
    readLines(app$download("calibrate-get_report", "a.html")), model_id(fit), all = FALSE
  )
  sums <- tools::md5sum(
    c(app$download("calibrate-get_model", "a.onnx"), file.path(home, "model.onnx"))
  )
  expect_identical(sums[[1L]], sums[[2L]])

  app$act("click", "a[data-value=Routine]")
  app$screenshot("routine-empty")
  folder <- local_scans(today)
  file.create(file.path(folder, "=empty.csv"))
  app$upload("routine-scans", files_in(folder))
  expect_match(app$text("routine-results"), "0\\s+pass.*Set limits")
  set_limit(app, "upper", "6")
  expected <- fplm_results(fit, folder, c(NA, 6), file = file.path(home, "results.csv"))
  shown <- table_on(app, "routine-results")
  expect_identical(shown$Decision[match(expected$sample, shown$Sample)], expected$decision)
  expect_identical(unique(shown$Decision), c("fail", "retest", "pass"))
  counts <- table(expected$decision)[c("pass", "fail", "retest")]
  expect_match(app$text("routine-results"), paste(counts, names(counts), collapse = "\\s+"))
  expect_identical(
    readLines(app$download("routine-get_csv", "a.csv")), readLines(file.path(home, "results.csv"))
  )
  before <- app$ask("get_attribute", "#routine-curve img", "src")
  app$act("click", "#routine-results tr:has-text('lotC')")
  expect_false(app$ask("get_attribute", "#routine-curve img", "src") == before)
  app$screenshot("routine")

  set_limit(app, "lower", "7")
  expect_match(app$text("routine-results"), "^The lower limit of .* must be below")
  expect_false(app$ask("is_visible", "#routine-get_csv"))
  set_limit(app, "lower", "")
  expect_identical(table_on(app, "routine-results"), shown)
  expect_identical(app$ask("eval_on_selector_all", "b, img[src=x]", "(all) => all.length"), 0L)
  expect_identical(grep("Warning|Error", app$log(), value = TRUE), character())
})

test_that("given models decide, and a calibration of the example does not displace them", {
  kind <- factor(ifelse(known$y > 5, "<i>rich</i>", "poor"))[rep(1:50, each = 2L)]
  given <- suppressMessages(list(fplm_identity(twice), kind = coarse_fit(twice, kind)))
  app <- local_app(given)
  # Over Shiny's own limit of 5 MB.
  file <- withr::local_tempfile(fileext = ".csv")
  many <- today$data[rep_len(1:12, ceiling(6e6 / 17 / ncol(today$data))), ]
  dimnames(many) <- list(paste0("T", seq_len(nrow(many))), today$argvals)
  utils::write.csv(many, file)
  expect_gt(file.size(file), 5 * 2^20)
  app$upload("routine-scans", file)
  app$act("check", "#routine-limits label:has-text('<i>rich</i>') input")
  expected <- fplm_results(given, file, list(kind = "<i>rich</i>"))
  found <- utils::read.csv(app$download("routine-get_csv", "a.csv"))
  expect_identical(found$decision, expected$decision)
  passes <- sum(tapply(expected$decision == "pass", expected$sample, all))
  expect_match(app$text("routine-results"), paste0("^", passes, " pass"))
  app$screenshot("routine-classes")

  app$act("click", "a[data-value=Calibrate]")
  app$click("calibrate-example")
  app$screenshot("example")
  app$ask("click", "#calibrate-fit")
  app$ask("wait_for_selector", ".shiny-progress-notification:has-text('Fitting')")
  app$act("wait_for_selector", "#calibrate-agreement img")
  app$screenshot("example-model")
  meat <- read_curves(system.file("extdata", "tecator.csv", package = "fplmbayes"))
  expect_match(app$text("calibrate-model"), model_id(fplm_ensemble(fat ~ curves, meat, seed = 1)))
  app$act("click", "a[data-value=Routine]")
  expect_match(app$text("routine-results"), paste0("^", passes, " pass"))
  app$act("check", "#routine-model input[value=calibrated]")
  expect_match(app$text("routine-results"), "^0 pass")
  app$click("routine-example")
  set_limit(app, "upper", "20")
  shown <- table_on(app, "routine-results")
  fat <- tecator$y$Fat[as.integer(sub("M", "", shown$Sample))]
  expect_gt(sum(shown$Decision == "pass"), 10L)
  expect_lt(max(fat[shown$Decision == "pass"]), 20)
  app$screenshot("routine-example")
  expect_identical(grep("Warning|Error", app$log(), value = TRUE), character())
})

test_that("classes, blocks and irregular curves are fitted, and a refused download says why", {
  app <- local_app()
  file <- withr::local_tempfile(fileext = ".csv")
  values <- twice$data[c(TRUE, FALSE), ]
  colnames(values) <- paste0(ifelse(twice$argvals < 1300, "a:", "b:"), twice$argvals)
  utils::write.csv(cbind(grade = 1 + (known$y > 5), values), file)
  app$upload("calibrate-scans", file)
  app$act("select_option", "#calibrate-response", "grade")
  app$act("check", "#calibrate-as_classes")
  app$ask("click", "#calibrate-fit")
  app$act("wait_for_selector", "#calibrate-curve img")
  app$screenshot("classes")
  fit <- readRDS(app$download("calibrate-get_fit", "fit.rds"))
  expect_identical(c(fit$levels, names(fit$blueprint$layouts)), c("1", "2", "a", "b"))

  visits <- data.frame(id = rep(paste0("P", 1:50), each = 5L), time = round(runif(250L), 3L))
  visits$score <- rep(known$y, each = 5L)
  visits$value <- visits$score * visits$time + rnorm(250L, sd = 0.1)
  utils::write.csv(visits[c("id", "time", "value", "score")], file, row.names = FALSE)
  app$upload("calibrate-scans", file)
  app$act("uncheck", "#calibrate-as_classes")
  app$ask("click", "#calibrate-fit")
  app$act("wait_for_selector", "#calibrate-model:has-text('score from') #calibrate-curve img")
  app$screenshot("irregular")
  expect_null(app$download("calibrate-get_model", "model.onnx"))
  expect_match(app$text("calibrate-failure"), "irregular")
  expect_s3_class(readRDS(app$download("calibrate-get_fit", "fit.rds")), "fplm_ensemble")
})

test_that("a new limit judges the scans again, without reading them again", {
  skip_if_not_installed("shiny")
  fit <- fplm_bayes(tecator$absorp.fdata[1:160], tecator$y$Fat[1:160], semimetric = "deriv2")
  server <- function(input, output, session) routine_server(input, output, session, fit, list)
  shiny::testServer(server, {
    session$setInputs(risk = "0.05", example = 1L)
    expect_match(output$results$html, "<strong>0</strong>\\s*pass")
    uploads <- list.files(tempdir(), "^upload", full.names = TRUE)
    expect_length(uploads, 1L)
    unlink(uploads, recursive = TRUE)
    upper <- limit_id(fit, response_name(fit), "upper")
    do.call(session$setInputs, stats::setNames(list(20), upper))
    passes <- fplm_results(fit, tecator$absorp.fdata[161:190], c(NA, 20))$decision == "pass"
    expect_gt(sum(passes), 5L)
    expect_match(output$results$html, paste0("<strong>", sum(passes), "</strong>\\s*pass"))
  })
})

test_that("a scan keeps its row of the loaded data, past missing values and drops", {
  work <- with_steps(NULL, list(example_step, quote(samples$df$fat[3L] <- NA)))
  work <- with_steps(work, fitting_steps(work$values$samples, "fat", FALSE))
  scans <- reviewed_scans(without_scans(work, c("M002", "M010"), "Spoilt")$values$fit)
  expect_setequal(scans$row, setdiff(1:160, c(2L, 3L, 10L)))
  expect_identical(scans$id, row.names(work$values$samples$df)[scans$row])
  expect_equal(scans$x, work$values$samples$df$fat[scans$row])
})

test_that("the app refuses what is no fit, and leaves the session's settings as they were", {
  expect_error(fplm_app("fit.rds"), class = "fplm_error")
  withr::local_locale(c(LC_CTYPE = "C"))
  restore <- use_app_settings()
  expect_gt(getOption("shiny.maxRequestSize"), 2e9)
  restore()
  expect_null(getOption("shiny.maxRequestSize"))
  expect_identical(Sys.getlocale("LC_CTYPE"), "C")
})

test_that("a watcher gets the core's progress", {
  shares <- NULL
  x <- random_walks(600L, 100L)
  with_progress_to(function(stage, share) shares <<- c(shares, share), fplm_ensemble(x, x[, 9L]^2))
  expect_gt(length(unique(shares)), 1L)
  expect_true(all(shares >= 0 & shares <= 1))
})
