# Well above real use. R's strings hold no more than 2 GB, and a fit takes 200,000 curves.
archive_limits <- list(bytes = 2^31 - 1, files = 200000L, depth = 3L)

# An archive reads like the one file, or else the folder, inside it.
read_archive <- function(path, format, options) {
  options$depth <- sum(options$depth, 1L)
  if (options$depth > archive_limits$depth) {
    abort_file("size", path, "it lies within more than ", archive_limits$depth, " archives.")
  }
  scratch <- tempfile("curves")
  on.exit(unlink(scratch, recursive = TRUE))
  # Messages then name the archive.
  folder <- file.path(scratch, basename(path))
  dir.create(folder, recursive = TRUE)
  unpack <- switch(format, zip = unpack_zip, tar = unpack_tar, compressed = decompress)
  unpack(path, folder)
  read_path(archive_content(folder, path), options)
}

archive_content <- function(folder, path) {
  repeat {
    inside <- file.path(folder, setdiff(list.files(folder), "__MACOSX"))
    if (length(inside) == 0L) {
      abort_file("file", path, "the archive holds no file.")
    }
    if (length(inside) > 1L || !dir.exists(inside)) {
      return(if (length(inside) > 1L) folder else inside)
    }
    folder <- inside
  }
}

check_unpacked_size <- function(bytes, path, files = 1L) {
  if (bytes > archive_limits$bytes) {
    abort_file("size", path, "it holds more than the limit of 2 GB.")
  }
  if (files > archive_limits$files) {
    abort_file(
      "size", path, "it holds more than the limit of ", count_of(archive_limits$files, "file"), "."
    )
  }
}

abort_damaged <- function(path) {
  abort_file("file", path, "the archive is damaged, cut short or encrypted.")
}

# R reports most faults of an archive as warnings.
or_damaged <- function(code, path) {
  outcome <- tryCatch(list(code), simpleError = identity, simpleWarning = identity)
  if (inherits(outcome, "condition")) abort_damaged(path) else outcome[[1L]]
}

check_entry_names <- function(names, path) {
  outside <- grepl("^([/\\\\]|[A-Za-z]:)|(^|[/\\\\])[.][.]([/\\\\]|$)", names, useBytes = TRUE)
  if (any(outside)) {
    abort_file("file", path, "its entry ", names[outside][1L], " points outside the archive.")
  }
}

# Workbooks pass through here too.
zip_entries <- function(path) {
  entries <- or_damaged(utils::unzip(path, list = TRUE, unzip = "internal"), path)
  check_unpacked_size(sum(entries$Length), path, nrow(entries))
  entries
}

# R unpacks no more than each entry declares, but does not report a wrong checksum.
unpack_zip <- function(path, folder) {
  entries <- zip_entries(path)
  check_entry_names(entries$Name, path)
  if (anyDuplicated(entries$Name) > 0L) {
    abort_file("file", path, "it holds ", entries$Name[anyDuplicated(entries$Name)], " twice.")
  }
  files <- or_damaged(utils::unzip(path, exdir = folder, unzip = "internal"), path)
  # Names in a legacy code page are no valid text.
  renamed <- ifelse(validUTF8(files), files, iconv(files, "CP437", "UTF-8"))
  for (k in which(!validUTF8(files))) {
    dir.create(dirname(renamed[k]), FALSE, recursive = TRUE)
    file.rename(files[k], renamed[k])
  }
  listed <- paste(enc2utf8(renamed), collapse = "\n")
  call_file_core(path, "check_zip", path = core_path(path), files = listed)
}

# utils::untar() would also make links, which may point anywhere, and cannot tell the sizes first.
unpack_tar <- function(path, folder) {
  contents <- call_file_core(
    path, "survey_tar", path = core_path(path), most = archive_limits$files
  )
  check_unpacked_size(contents$bytes, path, contents$files)
  call_file_core(path, "unpack_tar", path = core_path(path), folder = core_path(folder))
  if (length(contents$skipped) > 0L) {
    inform_skipped(path, list_some(contents$skipped), "a symbolic link or a device, not a file")
  }
}

core_path <- function(path) {
  enc2utf8(path.expand(path))
}

# gzfile() reads gzip, bzip2 and xz alike.
decompress <- function(path, folder) {
  declared <- gzip_size(path)
  check_unpacked_size(max(0, declared), path)
  source <- gzfile(path, "rb")
  on.exit(close(source))
  size <- copy_bytes(source, file.path(folder, basename(path)), path)
  # Joined archives declare the size of their last part alone.
  if (isTRUE(size < declared)) {
    abort_damaged(path)
  }
}

# The size that a gzip file declares in its last bytes, or NULL.
gzip_size <- function(path) {
  connection <- file(path, "rb", raw = TRUE)
  on.exit(close(connection))
  if (starts_with_bytes(readBin(connection, "raw", 2L), c(0x1f, 0x8b))) {
    seek(connection, max(0, file.size(path) - 4))
    declared <- sum(as.double(readBin(connection, "raw", 4L)[1:4]) * 256^(0:3))
    # Deflate packs at most 1,032 bytes into one, so a larger size is the end of a cut file.
    if (declared > 1032 * file.size(path)) abort_damaged(path) else declared
  }
}

# Returns the number of bytes.
copy_bytes <- function(source, target, path) {
  connection <- file(target, "wb")
  on.exit(close(connection))
  size <- 0
  repeat {
    chunk <- or_damaged(readBin(source, "raw", 2^18), path)
    if (length(chunk) == 0L) {
      return(size)
    }
    size <- size + length(chunk)
    check_unpacked_size(size, path)
    writeBin(chunk, connection)
  }
}
