# The tasks in a folder of data, named "file:response". docs/accuracy.md describes the files.
read_tasks <- function(folder) {
  do.call(c, lapply(list.files(folder, "[.]csv[.]gz$", full.names = TRUE), function(file) {
    tasks_in(utils::read.csv(file, check.names = FALSE), file)
  }))
}

tasks_in <- function(table, file) {
  is_point <- grepl("^[0-9]", names(table))
  is_split <- startsWith(names(table), "test_")
  responses <- names(table)[!is_point & !is_split & colSums(!is.na(table)) > 0L]
  tasks <- lapply(responses, function(response) {
    rows <- table[!is.na(table[[response]]), ]
    tests <- lapply(rows[is_split], `==`, 1L)
    list(x = as_curves(rows[is_point]), y = rows[[response]], tests = tests)
  })
  stats::setNames(tasks, sprintf("%s:%s", sub("[.].*", "", basename(file)), responses))
}

# The tasks of each domain of a file, named "file:response, domain".
read_domains <- function(file) {
  table <- utils::read.csv(file, check.names = FALSE)
  parts <- split(table[!grepl("^(domain|sample|few_.*)$", names(table))], table$domain)
  do.call(c, lapply(names(parts), function(domain) {
    tasks <- tasks_in(parts[[domain]], file)
    stats::setNames(tasks, sprintf("%s, %s", names(tasks), domain))
  }))
}

# Single sites and instruments with at least 100 samples.
read_other_tasks <- function(folder) {
  files <- c("library/leaf_traits", "transfer/tablets2002", "transfer/soil_moisture")
  tasks <- do.call(c, lapply(file.path(folder, paste0(files, ".csv.gz")), read_domains))
  Filter(function(task) length(task$y) >= 100L, tasks)
}

# Tasks whose response is a class, named by their files.
read_classes <- function(folder) {
  tasks <- lapply(read_tasks(folder), function(task) replace(task, "y", list(factor(task$y))))
  stats::setNames(tasks, sub(":.*", "", names(tasks)))
}
