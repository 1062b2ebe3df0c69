quiet <- function(...) {
  suppressWarnings(run(...), classes = "samplan_warning")
}

census <- function(statement, frame) {
  quiet(c("seed 1; select srs n=N", statement), frame = frame)$estimates$estimate
}
