# Waiting for a job of the library, and giving its faults and warnings as conditions.

# R looks for Ctrl-C between the steps. Leaving by any way stops the job, which then writes no file.
finish <- function(work, given) {
  on.exit(.Call(C_halt, work))
  repeat {
    state <- .Call(C_step, work)
    if (is.null(state)) {
      Sys.sleep(0)
    } else if (!is.null(state$wanted)) {
      .Call(C_supply, work, wanted_column(given, state$wanted))
    } else if (!is.null(state$fault)) {
      stop(errorCondition(state$fault$text, diagnostics = list2DF(state$fault$diagnostics), class = "samplan_error"))
    } else {
      break
    }
  }
  reply <- state$reply
  diagnostics <- list2DF(reply$warnings)
  for (row in seq_along(reply$texts)) {
    warning(warningCondition(reply$texts[[row]], diagnostic = diagnostics[row, ], class = "samplan_warning"))
  }
  list(answer = reply$answer, warnings = diagnostics)
}

refuse <- function(...) {
  stop(errorCondition(paste0(...), class = "samplan_error"))
}

require_package <- function(name) {
  if (!requireNamespace(name, quietly = TRUE)) {
    refuse("this needs the package ", name, ": run install.packages(\"", name, "\")")
  }
}
