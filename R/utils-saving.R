# What outlives the R session: functions and calls that can be saved, and files written whole.

# A function or a formula that was made inside a function holds that function's whole frame, and so
# would a saved fit. These copies hold only what they use.

# `value`, with every function in it, or in its lists, cut loose from the frames around it.
without_frames <- function(value, copies = new.env()) {
  if (is.function(value)) {
    return(detach_function(value, copies))
  }
  if (inherits(value, "formula") && is.environment(environment(value))) {
    environment(value) <- copy_frames(all.names(value), environment(value), copies)
  } else if (typeof(value) == "list") {
    value <- `attributes<-`(lapply(unclass(value), without_frames, copies), attributes(value))
  }
  value
}

# A call as a fit keeps it. do.call() puts values where a typed call has expressions: a formula
# becomes its expression again, and an environment is left out.
portable_call <- function(call) {
  if (inherits(call, "formula")) {
    attributes(call) <- NULL
  }
  if (is.call(call)) {
    for (k in which(vapply(as.list(call), is.recursive, NA))) {
      call[[k]] <- portable_call(call[[k]])
    }
    call
  } else if (is.environment(call)) {
    as.name("<environment>")
  } else {
    if (is.data.frame(call)) attr(call, "terms") <- NULL
    without_frames(call)
  }
}

# A function that changes its frames, or finds objects by their names as text, needs them whole.
frame_tools <- c(
  "<<-", "assign", "do.call", "environment", "eval", "evalq", "exists", "get", "get0", "match.fun",
  "mget", "parent.env", "as.formula", "formula", "reformulate", "UseMethod"
)

detach_function <- function(fun, copies) {
  if (length(local_frames(environment(fun))) == 0L) {
    return(fun)
  }
  used <- mentioned_names(fun)
  if (any(used %in% c(frame_tools, "...", "..1"))) {
    return(fun)
  }
  environment(fun) <- copy_frames(used, environment(fun), copies)
  utils::removeSource(fun)
}

# Every name and string in a function but those of its arguments: more than it can need from
# outside, as sapply(x, "helper") and formulas hide names from codetools::findGlobals().
mentioned_names <- function(fun) {
  words <- function(code) {
    if (is.recursive(code) && !is.function(code) && !is.environment(code)) {
      unlist(lapply(as.list(code), words), use.names = FALSE)
    } else if (is.name(code) || is.character(code)) {
      as.character(code)
    }
  }
  setdiff(c(words(formals(fun)), words(body(fun))), c(names(formals(fun)), "", NA))
}

# The frames from `env` up to the workspace or a namespace.
local_frames <- function(env) {
  if (is.null(env) || identical(env, emptyenv()) || identical(env, topenv(env))) {
    return(list())
  }
  c(env, local_frames(parent.env(env)))
}

# The objects of these names in the local frames of `env`. Missing arguments have none.
local_values <- function(names, env) {
  values <- list()
  for (frame in local_frames(env)) {
    for (name in setdiff(intersect(names, names(frame)), names(values))) {
      fetch <- if (name == "...") quote(list(...)) else as.name(name)
      found <- tryCatch(list(eval(fetch, frame)), error = function(error) NULL)
      if (!is.null(found)) values[name] <- found
    }
  }
  values
}

# One environment in place of the local frames of `env`, with the objects of these names. `copies`
# remembers it, so that functions which call each other still can.
copy_frames <- function(names, env, copies) {
  values <- local_values(names, env)
  if (length(values) == 0L) {
    return(topenv(env))
  }
  key <- format.default(env)
  copy <- copies[[key]] <- copies[[key]] %||% new.env(parent = topenv(env))
  for (name in setdiff(names(values), names(copy))) {
    if (!exists(name, copy, inherits = FALSE)) {
      copy[[name]] <- NULL
      copy[[name]] <- without_frames(values[[name]], copies)
    }
  }
  copy
}

# A method's call under the name of its generic, so that update() can evaluate it in `env`.
generic_call <- function(call, generic, env) {
  name <- as.name(generic)
  call[[1L]] <- if (exists(generic, env)) name else call("::", quote(fplmbayes), name)
  portable_call(call)
}

check_output_file <- function(file) {
  if (!is_string(file) || !nzchar(file)) {
    abort_argument("file", "the path of one file", file)
  }
  folder <- dirname(file)
  problem <- if (dir.exists(file)) {
    "it is a folder"
  } else if (!dir.exists(folder)) {
    "its folder does not exist"
  } else if (dirname(normalizePath(file, mustWork = FALSE)) == "/dev") {
    "it is a device, which the new file would replace"
  } else if (file.exists(file) && file.access(file, 2L) != 0L) {
    "it is read-only"
  }
  if (!is.null(problem)) {
    abort_writing(file, problem)
  }
  file
}

abort_writing <- function(path, cause) {
  abort("file", "Cannot write ", dQuote(path, FALSE), ": ", sub("[.]$", "", cause), ".")
}

# `write(temporary)` makes the file under another name. Renaming is atomic, so a failure or an
# interruption leaves an existing file whole. A link keeps pointing to the new file.
write_whole <- function(path, write) {
  target <- normalizePath(path, mustWork = FALSE)
  partial <- tempfile(".partial", dirname(target))
  on.exit(unlink(partial, expand = FALSE))
  # R reports a full disk or a refused name by a warning.
  fail <- function(condition) abort_writing(path, conditionMessage(condition))
  tryCatch(
    {
      file.create(partial)
      write(partial)
      if (file.exists(target)) Sys.chmod(partial, file.mode(target), use_umask = FALSE)
      file.rename(partial, target)
    },
    simpleWarning = fail, fplm_error_file = fail
  )
  invisible(path)
}

# Valid UTF-8, whatever the text's own encoding. Bytes that are in none show as <e9>.
as_utf8 <- function(text) {
  text <- as.character(text)
  is_unmarked <- Encoding(text) %in% c("unknown", "bytes") & validUTF8(text)
  Encoding(text[is_unmarked]) <- "UTF-8"
  text <- enc2utf8(text)
  replace(text, !validUTF8(text), iconv(text[!validUTF8(text)], "UTF-8", "UTF-8", sub = "byte"))
}

json_strings <- function(text) {
  text <- gsub("([\"\\\\])", "\\\\\\1", as_utf8(text))
  for (code in 1:31) {
    text <- gsub(intToUtf8(code), sprintf("\\u%04x", code), text, fixed = TRUE)
  }
  paste0("\"", text, "\"")
}
