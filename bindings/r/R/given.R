# What a caller gives besides the plan, in the form that the library takes.

is_text <- function(x) {
  is.character(x) && length(x) == 1 && !is.na(x)
}

as_path <- function(x, name) {
  if (is.null(x)) {
    return(NULL)
  }
  if (!is_text(x)) {
    refuse("`", name, "` must be one path")
  }
  utf8(path.expand(x), paste0("`", name, "`"))
}

as_flag <- function(x, name) {
  if (!isTRUE(x) && !isFALSE(x)) {
    refuse("`", name, "` must be TRUE or FALSE")
  }
  isTRUE(x)
}

is_whole <- function(x, least, most) {
  is.numeric(x) && length(x) == 1 && isTRUE(x >= least && x <= most && x == round(x))
}

as_seed <- function(seed) {
  if (inherits(seed, "integer64")) {
    seed <- as.character(seed)
  }
  if (is_text(seed)) {
    return(seed)
  }
  if (!is_whole(seed, 0, 2^53)) {
    refuse("`seed` must be a whole number from 0 to 2^53 or a text; give a larger number as text")
  }
  sprintf("%.0f", as.numeric(seed))
}

is_value <- function(x) {
  !is.null(x) && (is.atomic(x) || is.list(x)) && !anyNA(x)
}

# A value as a plan writes it.
literal <- function(value, name) {
  if (!is_value(value)) {
    refuse("`", name, "` is set to no value; give a number, a text, a date or a vector of them")
  }
  if (is.list(value) || length(value) != 1) {
    paste0("[", paste(vapply(seq_along(value), function(at) literal(value[[at]], name), ""), collapse = ", "), "]")
  } else if (is.logical(value)) {
    tolower(value)
  } else if (inherits(value, "integer64")) {
    as.character(value)
  } else if (is.numeric(value)) {
    spellings <- sprintf("%.*g", 15:17, as.numeric(value))
    c(spellings[as.numeric(spellings) == value], spellings[[3]])[[1]]
  } else {
    paste0("\"", gsub("\"", "\"\"", utf8(value, paste0("`", name, "`")), fixed = TRUE), "\"")
  }
}

hold <- function(table, name) {
  what <- if (is.null(name)) "the frame" else paste0("the table \"", name, "\"")
  if (!is.data.frame(table)) {
    advice <- if (is_text(table)) "write a path in the plan itself" else "convert it with as.data.frame()"
    refuse(what, " is a ", class(table)[[1]], ", and not a data frame; ", advice)
  }
  rows <- .row_names_info(table, 2L)
  columns <- lapply(seq_along(table), function(at) .subset2(table, at))
  if (inherits(table, "data.table")) {
    # Its columns can be changed in place.
    columns <- lapply(columns, rows_of, seq_len(rows))
  }
  names(columns) <- utf8(names(table), paste("the header of", what))
  list(columns = columns, native = .Call(C_table, names(columns), rows, name))
}

by_name <- function(values, name, example) {
  is_named <- !is.null(names(values)) && !anyNA(names(values)) && all(nzchar(names(values)))
  if (is.data.frame(values) || (length(values) > 0 && !is_named)) {
    refuse("`", name, "` must be a named list, as in ", example)
  }
  values <- as.list(values)
  names(values) <- utf8(names(values), paste0("`", name, "`"))
  values
}

# The settings of `given`, with the new ones in place of those that they replace.
adding <- function(given, frame, tables, seed, set, threads) {
  if (is_text(frame)) {
    given[c("frame", "path")] <- list(NULL, as_path(frame, "frame"))
  } else if (!is.null(frame)) {
    given[c("frame", "path")] <- list(hold(frame, NULL), NULL)
  }
  tables <- by_name(tables, "tables", "list(\"returns.csv\" = returns)")
  for (name in names(tables)) {
    given$tables[[name]] <- hold(tables[[name]], name)
  }
  set <- by_name(set, "set", "list(n = 200)")
  for (name in names(set)) {
    given$set[[name]] <- literal(set[[name]], name)
  }
  if (!is.null(seed)) {
    given$seed <- as_seed(seed)
  }
  if (!is.null(threads)) {
    if (!is_whole(threads, 1, .Machine$integer.max)) {
      refuse("`threads` must be a whole number of at least 1")
    }
    given$threads <- as.integer(threads)
  }
  given
}

nothing_given <- function() {
  list(frame = NULL, path = NULL, tables = list(), set = list())
}

settings <- function(given) {
  list(
    frame = given$frame$native, frame_file = given$path, tables = lapply(given$tables, `[[`, "native"),
    set = given$set, seed = given$seed, threads = given$threads
  )
}
