# One task on one file. Prints its seconds, without the start-up of R and its packages.
suppressMessages({ library(data.table); library(sampling); library(survey) })
setDTthreads(2)
arguments <- commandArgs(trailingOnly = TRUE)
clustered <- function(frame) {
  svydesign(ids = ~psu, strata = ~stratum, weights = ~weight, data = as.data.frame(frame))
}
tasks <- list(
  read = function(frame) frame,
  draw = function(frame) {
    share <- 10000 / nrow(frame)
    fwrite(frame[sort(frame[, .I[sample.int(.N, round(.N * share))], by = region]$V1)], "peer.csv")
  },
  cube = function(frame) {
    probabilities <- rep(10000 / nrow(frame), nrow(frame))
    samplecube(cbind(probabilities, as.matrix(frame[, .(g1, g2, g3, g4, g5)])), probabilities, comment = FALSE, method = 2)
  },
  domains = function(frame) {
    svyby(~y, ~region, clustered(frame), svymean)
  },
  book = function(frame) {
    design <- clustered(frame)
    for (question in paste0("q", 1:40)) {
      for (breakdown in paste0("b", 1:6)) {
        svyby(reformulate(question), reformulate(breakdown), design, svymean)
        svychisq(reformulate(c(question, breakdown)), design)
      }
    }
  },
  logistic = function(frame) {
    svyglm(reformulate(paste0("x", 1:20), "ill"), clustered(frame), family = quasibinomial())
  },
  replicates = function(frame) {
    design <- svrepdesign(
      data = as.data.frame(frame), weights = ~weight, repweights = "rep[0-9]+", type = "other", scale = 1 / 80, rscales = 1,
      mse = TRUE
    )
    svyby(~y, ~region, design, svymean)
  },
  raking = function(frame) {
    frame <- as.data.frame(frame[, .(weight, y, first = factor(first), second = factor(second))])
    margins <- lapply(c("first", "second"), function(name) {
      totals <- fread("margins.csv")[variable == name]
      setNames(data.frame(factor(totals$level), totals$total), c(name, "Freq"))
    })
    design <- svydesign(ids = ~1, weights = ~weight, data = frame)
    svymean(~y, rake(design, list(~first, ~second), margins, control = list(maxit = 100, epsilon = 1e-7)))
  }
)
cat(system.time(tasks[[arguments[1]]](fread(arguments[2], showProgress = FALSE)))[["elapsed"]], "\n")
