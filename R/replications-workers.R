# Replications on the workers of the future package's plan.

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
  function(index, threads) {
    conditions <- list()
    keep <- function(condition) {
      conditions[[length(conditions) + 1L]] <<- condition
      muffle(condition)
    }
    value <- withCallingHandlers(task(threads), message = keep, warning = keep)
    list(value = value, conditions = conditions)
  }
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
        inform_of_lost_workers(job, length(pending))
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

inform_of_lost_workers <- function(error, n_left) {
  inform(
    "workers", "The workers take no more work, so this R process does the rest: ",
    count_of(n_left, "task"), ". Call future::plan() again for new workers. The cause: ",
    conditionMessage(error)
  )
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
