# R's generator, used without disturbing the caller's own stream.

draw_seed <- function(seed) {
  as.double(if (is.null(seed)) sample.int(.Machine$integer.max, 1L) else seed)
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
