# A checkpoint is a folder with `study.rds`, which says what is being replicated, and a file for
# each finished replication. Only the main process writes to it, so workers need not share a disk.

open_checkpoint <- function(checkpoint, task, seed) {
  if (!is.character(checkpoint) || !isTRUE(nzchar(checkpoint, keepNA = TRUE))) {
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
    stored <- read_if_sound(manifest)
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

read_outcome <- function(index, checkpoint) {
  read_if_sound(outcome_path(index, checkpoint))
}

write_outcome <- function(outcome, index, checkpoint) {
  write_whole(outcome_path(index, checkpoint), function(path) saveRDS(outcome, path))
}

# NULL for a missing or damaged file, whose replication is then run again.
read_if_sound <- function(path) {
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
