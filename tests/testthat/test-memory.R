# What a new R process prints for these lines, after the shell's `setting`.
in_new_process <- function(..., setting = "") {
  skip_if_not(file.exists("/proc/self/limits"), "needs Linux")
  library <- dirname(getNamespaceInfo("fplmbayes", "path"))
  skip_if_not(file.exists(file.path(library, "fplmbayes", "Meta")), "needs an installed package")
  script <- withr::local_tempfile(lines = c(
    sprintf("library(fplmbayes, lib.loc = %s)", deparse(library)),
    "outcome <- function(code) tryCatch({code; 'done'}, error = function(e) class(e)[1])", ...
  ))
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  system(paste(setting, "R_TESTS= OPENBLAS_NUM_THREADS=1", rscript, shQuote(script)), intern = TRUE)
}

show_status <- "writeLines(readLines('/proc/self/status'))"

# What each of the `calls` gives in a process with this much more address space than R needs at
# its start: "done", or the class of its error.
outcomes_under_cap <- function(calls, megabytes = 700) {
  at_start <- number_after("VmSize:", in_new_process(show_status))
  in_new_process(
    "set.seed(1); x <- matrix(rnorm(4e5), 2e4); y <- x[, 1] + rnorm(2e4)",
    sprintf("writeLines(outcome(suppressMessages(%s)))", vapply(calls, deparse1, "")),
    setting = sprintf("ulimit -v %.0f;", at_start + 1024 * megabytes)
  )
}

test_that("under R's own limit, a result that does not fit is our error, and nothing leaks", {
  # Two matrices of 64 MB leave room for no third. The core is called past the check in R.
  shown <- in_new_process(
    "x <- matrix(1, 4000, 2000); y <- x + 1; invisible(mem.maxVSize(185))",
    "writeLines(tryCatch(fplmbayes:::check_memory(1e8, 'It'), error = conditionMessage))",
    "fail <- function() outcome(fplmbayes:::call_core('preprocess', curves = x, steps = list()))",
    "writeLines(fail())", show_status, "writeLines(replicate(4, fail()))", show_status
  )
  expect_match(shown[1L], "R's limit \\(mem.maxVSize\\) leaves [0-9]{2}[. ]")
  expect_identical(sum(shown == "fplm_error_size"), 5L)
  growth <- function(key) diff(vapply(shown[startsWith(shown, key)], number_after, 0, key = key))
  expect_lt(1024 * growth("VmRSS:"), 64e6)
  expect_lte(growth("Threads:"), 0)
})

test_that("under a cap on memory, what does not fit is an R error and the rest still works", {
  outcomes <- outcomes_under_cap(expression(
    curve_distances(x[1:1e4, ], semimetric = "l2"),
    curve_distances(x[1:8000, ], semimetric = "l1"),
    fplm_bayes(x[1:100, ], y[1:100], n_iter = 1e7, ar_order = 8),
    fplm_bayes(x, y, covariates = paste0("sample", 1:2e4)),
    fplm_bayes(y ~ smooth_by(x) + id, list(id = paste0("sample", rep(1:1e4, 2)))),
    fplm_bayes(x[1:100, ], y[1:100], threads = 200),
    curve_distances(x[1:3000, ], semimetric = "l2", threads = 200),
    split_curves(x, 0.02, groups = 1:2e4),
    suppressWarnings(predict(fplm_ensemble(x[1:200, ], y[1:200]), x[rep(1:2e4, 5), ]))
  ))
  errors <- paste0("fplm_error_", c("size", "size", "size", "covariates", "size"))
  expect_identical(outcomes, c(errors, rep("done", 4L)))
})

test_that("the budget names what is too large, and the limit that binds", {
  withr::local_options(fplmbayes.memory = 1e7)
  expect_refusal(
    curve_distances(matrix(sin(1:4000), 2000), semimetric = "l2"), "size",
    "2,000 curves.*64 MB of memory, but the option `fplmbayes.memory` leaves 10 MB"
  )
  withr::local_options(fplmbayes.memory = "much")
  expect_refusal(check_memory(1e8, "It"), "argument", "fplmbayes.memory")
})

test_that("ids that are given as classes are refused before any work", {
  withr::local_options(fplmbayes.memory = 2e9)
  x <- matrix(sin(1:160000), 16000L)
  ids <- paste0("s", rep(1:8000, 2L))
  for (fit in list(fplm_ensemble, fplm_identity)) {
    expect_refusal(
      suppressMessages(fit(x, ids, groups = 1:16000)), "size", "8,000 classes.*identif"
    )
  }
})

test_that("a table is read within three times the room of its values, or else refused", {
  row <- paste(sprintf("%.6f", sin(1:1000) + 2), collapse = ",")
  header <- paste(c("id", 2 * 1:1000), collapse = ",")
  path <- withr::local_tempfile(lines = c(header, paste0("s", 1:8000, ",", row)))
  read <- sprintf("writeLines(outcome(read_curves(%s)))", deparse(path))
  shown <- in_new_process(show_status, read, show_status)
  expect_true("done" %in% shown)
  peaks <- vapply(shown[startsWith(shown, "VmHWM:")], number_after, 0, key = "VmHWM:")
  expect_lt(1024 * diff(peaks), 3 * 8 * 8e6)

  withr::local_options(fplmbayes.memory = 7e7)
  expect_refusal(read_curves(path), "size", "Reading `file`.*leaves 70 MB")
})

test_that("a masked pixel does not make an image take more room", {
  peak_with <- function(mask) {
    shown <- in_new_process(
      "x <- tecator$absorp.fdata$data; fit <- fpcr(x, tecator$y$Fat, n_components = 3)",
      "x <- round(1e4 * x); storage.mode(x) <- 'integer'; x <- x[rep(1:200, 250L), ]", mask,
      "writeLines(outcome(suppressMessages(suppressWarnings(predict(fit, x, threads = 1)))))",
      show_status
    )
    expect_true("done" %in% shown)
    1024 * number_after("VmHWM:", shown)
  }
  # Less than one more copy of the image, in doubles.
  expect_lt(peak_with("x[7L, ] <- NA") - peak_with(""), 8 * 5e6)
})

test_that("files that would not fit together are refused as soon as that is known", {
  withr::local_options(fplmbayes.memory = 1e7)
  block <- c("##TITLE= s", "##NPOINTS= 1000", "##XYPOINTS= (XY..XY)", paste(1:1000, 1), "##END=")
  one <- withr::local_tempfile(lines = block)
  three <- withr::local_tempfile(lines = jcamp_link(block, block, block))
  # Reading this far would give another error.
  damaged <- withr::local_tempfile(lines = block[1:500])
  expect_refusal(read_curves(c(one, one, damaged)), "jcamp")
  expect_refusal(read_curves(c(one, one, damaged, rep(one, 1248))), "size", "1,251 curves")
  expect_refusal(read_curves(c(one, three, damaged, rep(one, 1246))), "size", "1,251 curves")
})

test_that("the room is read from the limits of the process and of its control groups", {
  root <- withr::local_tempdir()
  put <- function(path, ...) {
    dir.create(dirname(file.path(root, path)), FALSE, recursive = TRUE)
    writeLines(c(...), file.path(root, path))
  }
  expect_identical(c(address_room(root), cgroup_room(root, root)), c(Inf, Inf))
  put("self/limits", "Max data size  unlimited  unlimited", "Max address space  9000000  unlimited")
  put("self/status", "VmSize:\t  1000 kB", "VmData:\t  500 kB")
  expect_identical(address_room(root), 9e6 - 1024e3)
  put("meminfo", "MemTotal:  900 kB", "MemAvailable:  300 kB", "SwapFree:  20 kB")
  expect_identical(physical_room(root), 320 * 1024)

  put("self/cgroup", "0::/jobs/seven")
  put("jobs/seven/memory.max", "max")
  put("jobs/seven/memory.current", "100")
  put("jobs/memory.max", "1000")
  put("jobs/memory.current", "700")
  put("jobs/memory.stat", "anon 500", "inactive_file 150", "active_file 50")
  expect_identical(cgroup_room(root, root), 500)
  put("jobs/seven/memory.high", "400")
  expect_identical(cgroup_room(root, root), 300)
  put("self/cgroup", "5:cpu:/", "4:memory:/elsewhere")
  put("memory/memory.limit_in_bytes", "800")
  put("memory/memory.usage_in_bytes", "600")
  expect_identical(cgroup_room(root, root), 200)
})
