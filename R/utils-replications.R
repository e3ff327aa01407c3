# Repeating a task reproducibly, in this process or on workers.

# Runs `task(index, threads)` for index 1 to `n`, and returns a list of the values. A replication
# that fails holds its error instead, and one warning names all that did.
#
# Replication i draws from the i-th L'Ecuyer stream of `seed`, so its value depends neither on `n`
# nor on where and when it runs. A `seed` of NULL is drawn from the caller's generator, which is
# otherwise left as it was. The future package's plan, if there is one, decides where tasks run.
run_replications <- function(n, task, seed, threads, progress = FALSE, checkpoint = NULL) {
  n <- check_count(n, min = 1L)
  threads <- check_count(threads, min = 1L)
  progress <- check_flag(progress)
  seed <- check_seed(seed)
  outcomes <- vector("list", n)
  if (!is.null(checkpoint)) {
    open_checkpoint(checkpoint, task, seed)
    outcomes <- lapply(outcome_path(seq_len(n), checkpoint), read_intact)
  }
  seed <- draw_seed(seed)
  pending <- which(vapply(outcomes, is.null, NA))
  n_done <- n - length(pending)
  if (progress) {
    bar <- utils::txtProgressBar(max = n, initial = n_done, style = 3L, file = stderr())
    on.exit(close(bar))
  }
  record <- function(index, outcome) {
    outcomes[[index]] <<- outcome
    n_done <<- n_done + 1L
    if (!is.null(checkpoint) && !outcome$failed) {
      write_whole(outcome_path(index, checkpoint), function(path) saveRDS(outcome, path))
    }
    if (progress) utils::setTxtProgressBar(bar, n_done)
  }

  streams <- random_streams(n, seed)
  if (has_parallel_plan()) {
    keeping_random_state(run_on_workers(pending, rep(list(task), n), streams, record))
  } else {
    for (index in pending) record(index, run_replication(task, index, streams[[index]], threads))
  }
  report_outcomes(outcomes)
  lapply(outcomes, `[[`, "value")
}

# Conditions come back as data, so that they are reported alike wherever the task ran.
run_replication <- function(task, index, stream, threads) {
  run <- function() {
    set_random_state(stream)
    result <- collect_conditions(task(index, threads), "warning")
    list(value = result$value, failed = FALSE, warnings = result$conditions)
  }
  keeping_random_state(tryCatch(run(), error = failed_outcome))
}

failed_outcome <- function(error) {
  list(value = error, failed = TRUE, warnings = list())
}

report_outcomes <- function(outcomes) {
  warnings <- do.call(c, lapply(outcomes, `[[`, "warnings"))
  for (distinct in warnings[!duplicated(vapply(warnings, conditionMessage, ""))]) {
    warning(distinct)
  }
  failed <- which(vapply(outcomes, `[[`, NA, "failed"))
  if (length(failed) > 0L) {
    warn(
      "replication", length(failed), " of ", count_of(length(outcomes), "replication"), " failed: ",
      list_some(failed), ". The first error was: ", conditionMessage(outcomes[[failed[1L]]]$value)
    )
  }
}

# R's generator, used without disturbing the caller's own stream -----------------------------------

draw_seed <- function(seed) {
  as.double(seed %||% sample.int(.Machine$integer.max, 1L))
}

shuffle <- function(n, seed) {
  if (is.null(seed)) {
    return(sample.int(n))
  }
  keeping_random_state({
    set.seed(seed, kind = "Mersenne-Twister", sample.kind = "Rejection")
    sample.int(n)
  })
}

random_streams <- function(n, seed) {
  stream <- keeping_random_state({
    set.seed(seed, kind = "L'Ecuyer-CMRG", normal.kind = "Inversion", sample.kind = "Rejection")
    globalenv()$.Random.seed
  })
  streams <- vector("list", n)
  for (index in seq_len(n)) {
    streams[[index]] <- stream <- parallel::nextRNGStream(stream)
  }
  streams
}

keeping_random_state <- function(code) {
  state <- globalenv()$.Random.seed
  kinds <- RNGkind()
  on.exit(if (is.null(state)) {
    # Choosing the old "Rounding" sampler warns, and the caller has seen that warning.
    suppressWarnings(RNGkind(kinds[1L], kinds[2L], kinds[3L]))
    rm(".Random.seed", envir = globalenv())
  } else {
    set_random_state(state)
  })
  code
}

set_random_state <- function(state) {
  workspace <- globalenv()
  workspace[[".Random.seed"]] <- state
  # R takes the kind of generator from the state only when it next reads it.
  invisible(RNGkind())
}

# Workers of the future package's plan -------------------------------------------------------------

# Loading future takes time, and only a loaded future or one of its settings can hold a plan.
has_parallel_plan <- function() {
  may_have_plan <- isNamespaceLoaded("future") || nzchar(Sys.getenv("R_FUTURE_PLAN")) ||
    !is.null(getOption("future.plan"))
  may_have_plan && requireNamespace("future", quietly = TRUE) &&
    !inherits(future::plan(), "sequential")
}

# A function of k that gives the value of `tasks[[k]](threads)`, with its conditions. The tasks run
# at once on the plan's workers if there are any, and otherwise when they are asked for.
on_future_plan <- function(tasks, threads) {
  if (!has_parallel_plan()) {
    return(function(k) tasks[[k]](threads))
  }
  outcomes <- list()
  record <- function(k, outcome) outcomes[[k]] <<- outcome
  tasks <- lapply(tasks, keeping_conditions)
  streams <- random_streams(length(tasks), 1L)
  keeping_random_state(run_on_workers(seq_along(tasks), tasks, streams, record))
  function(k) {
    if (outcomes[[k]]$failed) stop(outcomes[[k]]$value)
    for (condition in outcomes[[k]]$value$conditions) {
      if (inherits(condition, "warning")) warning(condition) else message(condition)
    }
    outcomes[[k]]$value$value
  }
}

# The `task` as a replication that returns its `value`, and its messages and warnings in order.
keeping_conditions <- function(task) {
  force(task)
  function(index, threads) collect_conditions(task(threads), c("message", "warning"))
}

# A future for each replication, so that a lost worker costs no finished one. Each has one thread:
# the plan already says how many cores to use. The `tasks` differ in their data at most.
run_on_workers <- function(pending, tasks, streams, record) {
  # The job's one name cannot hide an object of the user's workspace.
  job <- quote(do.call(.fplmbayes_job$run, .fplmbayes_job$arguments))
  needs <- worker_needs(tasks[[1L]])
  launch <- function(index) {
    arguments <- list(tasks[[index]], index, streams[[index]], 1L)
    own <- list(run = run_replication, arguments = arguments)
    globals <- c(needs$globals, list(.fplmbayes_job = own))
    future::future(
      job,
      substitute = FALSE, globals = globals, packages = needs$packages, seed = NULL
    )
  }
  # The plan is the user's, so only future may replace a lost worker. Its older versions do not.
  for (index in keep_workers_busy(pending, launch, record)) {
    record(index, run_replication(tasks[[index]], index, streams[[index]], 1L))
  }
}

# Returns the replications that no worker could start.
keep_workers_busy <- function(pending, launch, record) {
  capacity <- future::nbrOfWorkers()
  running <- list()
  repeat {
    if (length(pending) > 0L && length(running) < capacity) {
      job <- or_future_error(launch(pending[1L]))
      if (inherits(job, "error")) {
        inform(
          "workers", "The workers take no more work, so this R process does the rest: ",
          count_of(length(pending), "task"), ". Call future::plan() again for new workers. ",
          "The cause: ", conditionMessage(job)
        )
        capacity <- 0L
      } else {
        running[[as.character(pending[1L])]] <- job
        pending <- pending[-1L]
      }
    } else if (length(running) > 0L) {
      running <- collect_finished(running, record)
    } else {
      return(pending)
    }
  }
}

or_future_error <- function(value) {
  tryCatch(value, FutureError = identity)
}

# Returns the jobs that are still running.
collect_finished <- function(running, record) {
  is_over <- vapply(running, function(job) !isFALSE(or_future_error(future::resolved(job))), NA)
  for (index in names(running)[is_over]) {
    outcome <- or_future_error(future::value(running[[index]]))
    record(as.integer(index), if (inherits(outcome, "error")) failed_outcome(outcome) else outcome)
  }
  if (!any(is_over)) Sys.sleep(0.005)
  running[!is_over]
}

# The workspace objects and attached packages that `task` uses. future's search finds them for a
# function, but does not look into lists, where a study's models and a fit's options hold theirs.
# Objects from other frames travel with their function.
worker_needs <- function(task) {
  needs <- list(globals = list(), packages = character())
  searched <- list()
  search <- function(value) {
    if (typeof(value) == "list") {
      lapply(unclass(value), search)
    }
    is_new_closure <- typeof(value) == "closure" && !isNamespace(environment(value)) &&
      !any(vapply(searched, identical, NA, value))
    if (is_new_closure) {
      searched <<- c(searched, value)
      found <- future::getGlobalsAndPackages(quote(value), environment(), maxSize = Inf)
      globals <- mget(intersect(names(found$globals), names(globalenv())), globalenv())
      globals <- globals[as.logical(Map(identical, globals, found$globals[names(globals)]))]
      needs$globals[names(globals)] <<- globals
      needs$packages <<- union(needs$packages, found$packages)
      search(c(globals, local_values(mentioned_names(value), environment(value))))
    }
  }
  search(task)
  needs
}

# Checkpoints --------------------------------------------------------------------------------------

# A checkpoint is a folder with `study.rds`, which says what is being replicated, and a file for
# each finished replication. Only the main process writes to it, so workers need not share a disk.

open_checkpoint <- function(checkpoint, task, seed) {
  if (!is_string(checkpoint) || !nzchar(checkpoint)) {
    abort_argument("checkpoint", "the path of a folder", checkpoint)
  }
  if (is.null(seed)) {
    abort("argument", "`seed` must be given with `checkpoint`, so that the study can be resumed.")
  }
  study <- list(
    seed = seed, `package version` = unname(getNamespaceVersion(topenv())),
    `data or settings` = fingerprint(task)
  )
  folder <- paste0("The `checkpoint` folder ", describe_value(checkpoint))
  manifest <- file.path(checkpoint, "study.rds")
  if (file.exists(manifest)) {
    stored <- read_intact(manifest)
    same <- vapply(names(study), function(part) identical(study[[part]], stored[[part]]), NA)
    if (!all(same)) {
      abort(
        "checkpoint", folder, " belongs to a study that differs in its ",
        toString(names(study)[!same]), ". Delete it, or choose another folder."
      )
    }
  } else if (length(list.files(checkpoint)) > 0L) {
    abort("checkpoint", folder, " holds other files. Choose an empty or new folder.")
  } else {
    dir.create(checkpoint, showWarnings = FALSE, recursive = TRUE)
    if (!dir.exists(checkpoint) || file.access(checkpoint, 2L) != 0L) {
      abort("checkpoint", folder, " cannot be created or written to.")
    }
    write_whole(manifest, function(path) saveRDS(study, path))
  }
}

outcome_path <- function(index, checkpoint) {
  file.path(checkpoint, sprintf("replication-%06d.rds", index))
}

# NULL for a missing or damaged file, whose replication is then run again.
read_intact <- function(path) {
  stored <- if (file.exists(path)) tryCatch(suppressWarnings(readRDS(path)), error = function(e) 0)
  if (is.list(stored)) stored
}

# Plain data that are identical in two R processes when `value` does the same work in both: a
# function becomes its code and the values that it takes from outside any package.
fingerprint <- function(value, seen = list()) {
  if (is.function(value) || is.environment(value)) {
    if (any(vapply(seen, identical, NA, value))) {
      return("seen")
    }
    seen <- c(seen, value)
  }
  if (is.function(value)) {
    list(deparse(value), lapply(captured_values(value), fingerprint, seen))
  } else if (is.environment(value)) {
    name <- environmentName(value)
    if (nzchar(name)) name else fingerprint(as.list.environment(value, sorted = TRUE), seen)
  } else if (is.language(value)) {
    deparse(value)
  } else if (is.list(value)) {
    lapply(unclass(value), fingerprint, seen)
  } else if (typeof(value) == "externalptr") {
    "pointer"
  } else {
    value
  }
}

captured_values <- function(fun) {
  if (is.primitive(fun)) {
    return(list())
  }
  # codetools warns of dots that belong to an enclosing function, and does not list them.
  wanted <- sort(suppressWarnings(codetools::findGlobals(fun)), method = "radix")
  values <- local_values(c(wanted, intersect("...", mentioned_names(fun))), environment(fun))
  if (!identical(topenv(environment(fun)), globalenv())) {
    return(values)
  }
  c(values, mget(wanted[wanted %in% setdiff(names(globalenv()), names(values))], globalenv()))
}
