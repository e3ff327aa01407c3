# Calling the Rust core, within the memory that the process has.

#' @section Where to start:
#' `vignette("fplmbayes")` follows one calibration from files to routine use, and has a table that
#' leads from each job to its function. [fplm_ensemble()] is the model to try first, and
#' [fplm_bayes()] is the paper's. [fplm_glossary] explains the terms. The measured accuracy and
#' speed are in the folder `docs` of the package's sources.
#'
#' @section Saved fits:
#' [saveRDS()] keeps all that a fit needs, its training curves included, and later versions read it.
#' Refit a model that was saved before version 0.3.0, as it lacks those curves. It still predicts,
#' though more slowly. But its validations cannot check for overlap, [curve_importance()] needs
#' `newdata`, and whatever else needs the curves asks for a refit.
#' @keywords internal
#' @useDynLib fplmbayes, .registration = TRUE
"_PACKAGE"

# The door to Rust. `routine` names an entry of a ROUTINES table in src/rust/src, and the dots
# are its arguments: doubles for numbers and matrices, integers for counts.
call_core <- function(routine, ..., threads = 1L, progress = FALSE) {
  arguments <- list(...)
  if (process_limits$has_address_limit) {
    threads <- admit_core_call(arguments, threads)
  }
  bar <- progress_bar(progress)
  on.exit(bar$close())
  stopped_by <- NULL
  # An interrupt or a time limit must not unwind through Rust. R may take either only within this
  # tryCatch(), and it is signalled again below.
  poll <- function(stage, share) {
    if (is.null(stopped_by)) {
      stopped_by <<- tryCatch(
        allowInterrupts({
          bar$show(stage, share)
          # Windows handles no events in a sleep of 0. A short call ends before the first poll.
          Sys.sleep(0.001)
        }),
        interrupt = identity,
        error = identity
      )
    }
    is.null(stopped_by)
  }
  # The core's failures come back as data, so an error here is R's failure to allocate a result.
  result <- suspendInterrupts(withCallingHandlers(
    .Call(wrap__dispatch, routine, arguments, as.integer(threads), poll),
    simpleError = function(error) abort("size", "R ran out of memory: ", conditionMessage(error))
  ))
  if (inherits(stopped_by, "error")) {
    stop(stopped_by)
  } else if (!is.null(stopped_by)) {
    signalCondition(stopped_by)
    invokeRestart("abort")
  }
  core_value(result)
}

# For a routine that only keeps books. It needs no threads, and must work when memory is short.
ask_core <- function(routine, ...) {
  core_value(.Call(wrap__dispatch, routine, list(...), 1L, function(stage, share) TRUE))
}

core_value <- function(result) {
  if (!is.null(result$kind)) {
    abort(result$kind, result$message)
  }
  result$value
}

# Handles ------------------------------------------------------------------------------------------

# A fit holds two things by reference: its training data and its cache. Each is an environment
# behind a handle, which is an external pointer to nothing.
#
# The environment is serialised once however many hold it, and object.size() does not count it for
# each. The handle hides it from identical(), so a fit is still identical to its saved copy.

new_handle <- function(values) {
  ask_core("new_handle", value = list2env(values, parent = emptyenv()))
}

behind <- function(handle) {
  ask_core("handle_value", handle = handle)
}

# Memory -------------------------------------------------------------------------------------------

# The one memory budget. A failed allocation in Rust ends the R session, and so does the kernel when
# a container runs out, so whatever grows faster than its input asks here first.

# Refuses `bytes` more than the process can still have. `what` opens the message, as in "The table
# of distances", and `advice` closes it.
check_memory <- function(bytes, what, advice = NULL) {
  if (bytes <= small_request) {
    return(invisible())
  }
  if (bytes > min(memory_room())) {
    trim_cache(0)
    gc(verbose = FALSE)
    room <- memory_room()
    if (bytes > min(room)) {
      abort(
        "size", what, " would need ", describe_bytes(bytes), " of memory, but ",
        names(which.min(room)), " leaves ", describe_bytes(max(0, min(room))), ".",
        if (!is.null(advice)) " ", advice
      )
    }
  }
  invisible()
}

# The bytes that factors may take if they would like `bytes`: half of what is free, at most.
room_for_factors <- function(bytes) {
  if (bytes <= small_request) {
    return(Inf)
  }
  if (2 * bytes > min(memory_room())) {
    trim_cache(0)
  }
  min(memory_room()) / 2
}

# Asking takes longer than allocating this much. `core_reserve` covers it.
small_request <- 2^23

# What a call to the core needs beside its large arrays, and the address space that each of its
# threads takes for a stack and for a heap of its own.
core_reserve <- 2^25
thread_reserve <- 2^26 + 2^21

# The bytes that can still be allocated, under each limit that applies.
memory_room <- function() {
  cap <- getOption("fplmbayes.memory")
  c(
    "the process's limit (ulimit)" = address_room() - thread_reserve - core_reserve,
    "the container's limit (cgroup)" = cgroup_room() - core_reserve,
    "this computer" = physical_room(),
    "R's limit (mem.maxVSize)" = vector_heap_room(),
    "the option `fplmbayes.memory`" =
      if (is.null(cap)) Inf else check_positive(cap, "fplmbayes.memory")
  )
}

# The threads that a call to the core may use under a limit on address space. The call needs room
# to copy its arguments, and its curves twice more for a result in Rust and in R. Threads beyond the
# first get at most a quarter of the rest; no result depends on their number.
admit_core_call <- function(arguments, threads) {
  needed <- as.double(utils::object.size(arguments) + 2 * utils::object.size(arguments$curves))
  check_memory(max(needed, small_request + 1), "The computation")
  max(1, min(threads, 1 + (address_room() - needed) %/% (4 * thread_reserve)))
}

# A process inherits its limit when it starts, so one look is enough, when the package loads.
process_limits <- new.env(parent = emptyenv())

read_process_limits <- function() {
  process_limits$has_address_limit <- is.finite(address_room())
}

# R sets this limit by default on macOS only.
vector_heap_room <- function() {
  limit <- mem.maxVSize() * 2^20
  if (is.finite(limit)) limit - 8 * gc(verbose = FALSE, full = FALSE)["Vcells", "used"] else Inf
}

address_room <- function(proc = "/proc") {
  limits <- read_system_file(file.path(proc, "self", "limits"))
  limits <- c(number_after("Max address space", limits), number_after("Max data size", limits))
  if (all(is.na(limits))) {
    return(Inf)
  }
  status <- read_system_file(file.path(proc, "self", "status"))
  used <- 1024 * c(number_after("VmSize:", status), number_after("VmData:", status))
  min(Inf, limits - used, na.rm = TRUE)
}

# The least room in the process's control group and those above it, in version 2 or 1. Files that
# are only cached give way, so they do not count as used. Past `memory.high` the kernel slows a
# process almost to a halt, so that is a limit too.
cgroup_room <- function(proc = "/proc", root = "/sys/fs/cgroup") {
  memberships <- read_system_file(file.path(proc, "self", "cgroup"))
  room <- function(pattern, root, limits, usage, cache) {
    group <- sub(pattern, "", grep(pattern, memberships, value = TRUE)[1L])
    folders <- Reduce(file.path, strsplit(group, "/")[[1L]][-1L], root, accumulate = TRUE)
    vapply(folders, function(folder) {
      read <- function(name, key = "") number_after(key, read_system_file(file.path(folder, name)))
      limit <- min(Inf, vapply(limits, read, 0), na.rm = TRUE)
      limit - read(usage) + sum(vapply(cache, read, 0, name = "memory.stat"), na.rm = TRUE)
    }, 0)
  }
  cache <- c("inactive_file ", "active_file ")
  min(
    Inf, room("^0::", root, c("memory.max", "memory.high"), "memory.current", cache),
    room(
      "^[0-9]+:memory:", file.path(root, "memory"), "memory.limit_in_bytes",
      "memory.usage_in_bytes", paste0("total_", cache)
    ),
    na.rm = TRUE
  )
}

physical_room <- function(proc = "/proc") {
  info <- read_system_file(file.path(proc, "meminfo"))
  room <- 1024 * (number_after("MemAvailable:", info) + number_after("SwapFree:", info))
  if (is.na(room)) call_core("system_memory") else room
}

read_system_file <- function(path) {
  if (!file.exists(path)) {
    return(character())
  }
  tryCatch(suppressWarnings(readLines(path)), error = function(error) character())
}

# NA if no line starts with `key`, or if a word such as "unlimited" follows.
number_after <- function(key, lines) {
  rest <- substring(lines[startsWith(lines, key)][1L], nchar(key) + 1L)
  as.double(sub("^\\s*([0-9]*).*", "\\1", rest))
}

# Refuses `n_curves` rows of `n_points` doubles before they are allocated: beyond the documented
# limits, or if that many `copies` do not fit in memory. `purpose` says what a limit other than the
# default one is for, as in "for a distance matrix".
check_size <- function(n_curves, n_points, arg, max_curves = 2e5, max_values = 2.5e8,
                       purpose = NULL, copies = 1) {
  n_values <- as.double(n_curves) * n_points
  subject <- function() {
    paste0(
      "`", arg, "` is too large: ", count_of(n_curves, "curve"), " by ", count_of(n_points, "value")
    )
  }
  if (n_curves > max_curves || n_values > max_values) {
    too_many <- n_curves > max_curves
    limit <- if (too_many) count_of(max_curves, "curve") else count_of(max_values, "value")
    abort(
      "size", subject(), " would need ", describe_bytes(8 * n_values), " for each copy. The limit ",
      paste(c(purpose, "is", limit), collapse = " "), "."
    )
  }
  check_memory(8 * n_values * copies, paste(c(subject(), purpose), collapse = " "))
}

# New curves have no limit but memory.
check_copy <- function(n_curves, n_points, arg) {
  check_size(n_curves, n_points, arg, max_curves = Inf, max_values = Inf)
}

package_version_text <- function() {
  unname(getNamespaceVersion("fplmbayes"))
}

# Returns the bytes that the predictors still hold.
trim_cache <- function(bytes = Inf) {
  ask_core("trim_cache", bytes = bytes)
}
