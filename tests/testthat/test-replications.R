draw_task <- function(index, threads) c(index, rnorm(1), sample.int(1000, 1))

test_that("a replication depends on the seed and its index alone", {
  values <- run_replications(4, draw_task, seed = 1, threads = 1)
  expect_identical(run_replications(2, draw_task, seed = 1, threads = 2), values[1:2])
  expect_length(unique(sapply(c(values, run_replications(4, draw_task, 2, 1)), `[`, 2)), 8)

  withr::local_preserve_seed()
  withr::defer(RNGkind("default", "default"))
  RNGkind("Wichmann-Hill", "Kinderman-Ramage")
  expect_identical(run_replications(4, draw_task, seed = 1, threads = 1), values)
})

test_that("the caller's generator is left as it was, and supplies a missing seed", {
  withr::local_seed(1)
  before <- .Random.seed
  run_replications(2, draw_task, seed = 5, threads = 1)
  expect_identical(.Random.seed, before)

  first <- run_replications(2, draw_task, seed = NULL, threads = 1)
  expect_false(identical(run_replications(2, draw_task, seed = NULL, threads = 1), first))
  set.seed(1)
  expect_identical(run_replications(2, draw_task, seed = NULL, threads = 1), first)

  kinds <- RNGkind()
  rm(".Random.seed", envir = globalenv())
  run_replications(2, draw_task, seed = 5, threads = 1)
  expect_false(exists(".Random.seed", globalenv()))
  expect_identical(RNGkind(), kinds)
})

test_that("a failure is reported and loses no other replication", {
  task <- function(index, threads) if (index == 2) abort("test", "No luck.") else if (index == 1) 1
  expect_warning(
    values <- run_replications(3, task, 1, 1), "1 of 3 replications failed: 2.*No luck",
    class = "fplm_warning_replication"
  )
  expect_identical(values[-2], list(1, NULL))
  expect_s3_class(values[[2]], "fplm_error_test")
})

test_that("a repeated warning is given once", {
  task <- function(index, threads) warning("odd: ", index %% 2)
  expect_identical(capture_warnings(run_replications(5, task, 1, 1)), c("odd: 1", "odd: 0"))
})

test_that("progress is shown on request", {
  shown <- function(...) {
    capture.output(invisible(run_replications(2, draw_task, 1, 1, ...)), type = "message")
  }
  expect_match(toString(shown(progress = TRUE)), "50%.*100%")
  expect_length(shown(), 0)
})

test_that("an interrupted study resumes from its finished replications", {
  folder <- file.path(withr::local_tempdir(), "new", "study")
  task <- function(index, threads) {
    message(index, appendLF = FALSE)
    draw_task(index, threads)
  }
  stop_at_three <- function(message) {
    if (conditionMessage(message) == "3") invokeRestart("leave") else invokeRestart("muffleMessage")
  }
  withRestarts(
    withCallingHandlers(run_replications(4, task, 1, 1, FALSE, folder), message = stop_at_three),
    leave = function() NULL
  )
  writeLines("damaged", outcome_path(1L, folder))
  run <- capture_messages(values <- run_replications(5, task, 1, 1, checkpoint = folder))
  expect_identical(run, c("1", "3", "4", "5"))
  expect_identical(values, run_replications(5, draw_task, 1, 1))
})

test_that("a failed replication is tried again on resuming", {
  folder <- withr::local_tempdir()
  task <- function(index, threads) if (index == getOption("failing", 0)) stop("Down.") else index
  withr::with_options(
    list(failing = 2), expect_warning(run_replications(2, task, 1, 1, FALSE, folder))
  )
  expect_identical(run_replications(2, task, 1, 1, checkpoint = folder), list(1L, 2L))
})

test_that("a checkpoint of another study is refused", {
  folder <- withr::local_tempdir()
  make_task <- function(data, ...) {
    summarise <- function() mean(data$y, ...)
    function(index, threads) summarise()
  }
  resume <- function(task, seed = 1, path = folder) run_replications(1, task, seed, 1, FALSE, path)
  expect_identical(resume(make_task(list(y = 1:3))), list(2))
  expect_identical(resume(make_task(list(y = 1:3))), list(2))

  refused <- function(code, cause) expect_error(code, cause, class = "fplm_error_checkpoint")
  refused(resume(make_task(list(y = 1:3)), seed = 2), "its seed")
  refused(resume(make_task(list(y = 2:4))), "data or settings")
  refused(resume(make_task(list(y = 1:3), trim = 0.1)), "data or settings")
  refused(resume(draw_task), "data or settings")
  refused(resume(draw_task, path = file.path(folder, "study.rds")), "cannot be created")
  unlink(file.path(folder, "study.rds"))
  refused(resume(draw_task), "other files")
  expect_error(resume(draw_task, seed = NULL), "`seed`", class = "fplm_error_argument")
  expect_error(resume(draw_task, path = TRUE), "`checkpoint`", class = "fplm_error_argument")
})

test_that("two workers give the sequential results, on one thread each", {
  task <- function(index, threads) {
    if (index == 3) stop("No luck.")
    list(draws = rnorm(2), threads = threads, process = Sys.getpid())
  }
  field <- function(values, name) sapply(values[-3], `[[`, name)
  expect_warning(here <- run_replications(5, task, 1, 2), "failed: 3")
  local_two_workers()
  withr::local_seed(1)
  before <- .Random.seed
  expect_warning(there <- run_replications(5, task, 1, 2), "failed: 3")
  expect_identical(.Random.seed, before)
  expect_identical(field(there, "draws"), field(here, "draws"))
  expect_identical(c(field(here, "threads"), field(there, "threads")), rep(2:1, each = 4))
  expect_length(setdiff(field(there, "process"), Sys.getpid()), 2)
})

test_that("a worker that dies loses only its own replication", {
  local_two_workers()
  here <- Sys.getpid()
  task <- function(index, threads) if (index == 2 && Sys.getpid() != here) quit("no") else index
  survivors <- future::value(lapply(1:2, function(k) future::future(Sys.getpid())))
  expect_warning(
    values <- suppressMessages(run_replications(6, task, 1, 1)), "1 of 6 replications failed: 2"
  )
  expect_identical(unlist(values[-2]), c(1L, 3:6))
  # Setting the plan anew would have stopped the other worker too.
  skip_on_os("windows")
  Sys.sleep(0.5)
  expect_true(any(tools::pskill(unlist(survivors), 0L)))
})

test_that("workers get the workspace objects of functions that are held in lists", {
  local_two_workers()
  names <- c("index", "fplm_test_parts", "fplm_test_gap")
  withr::defer(rm(list = names, envir = globalenv()))
  evalq(envir = globalenv(), {
    index <- 41
    fplm_test_parts <- list(height = function(curves) curves$data[, index])
    fplm_test_gap <- function(a, b) {
      abs(outer(fplm_test_parts$height(a), fplm_test_parts$height(b), "-"))
    }
  })
  validate <- function() {
    suppressMessages(fplm_cv(
      tecator$absorp.fdata[1:40], tecator$y$Fat[1:40],
      folds = 2, semimetric = globalenv()$fplm_test_gap, seed = 1
    ))$predictions
  }
  there <- validate()
  future::plan(future::sequential)
  expect_identical(there, validate())
})
