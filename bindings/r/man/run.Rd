\name{run}
\alias{run}
\alias{check}
\alias{samplan}
\alias{samplan-package}
\title{Run or Check a Sampling Plan}
\description{
\code{run} runs a plan, and writes the files named in its \code{save} statements. \code{check} looks for errors in a
plan without drawing a sample. It compares the plan with the column names of the input tables.
}
\usage{
run(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
    file = NULL, locked = FALSE, partial = FALSE, threads = NULL, session = NULL)

check(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
      file = NULL, partial = FALSE, threads = NULL, session = NULL)
}
\arguments{
  \item{plan}{The text of a plan. In a character vector, each element is one line.}
  \item{frame}{A data frame or a file path to use instead of the plan's sampling frame. The options of the plan's
    \code{frame} statement still apply.}
  \item{tables}{A named list of data frames to use instead of files. Each name is a file's path as written in the plan,
    as in \code{list("returns.csv" = returns)}.}
  \item{seed}{A seed to use instead of the plan's seed: a whole number, or any string. R's random number
    generator is not used.}
  \item{set}{A list of new values for the plan's \code{let} constants. Write a value that is a one-item list as
    \code{list("a")}.}
  \item{file}{The path of a plan file, to use instead of \code{plan}. Paths in the plan are relative to the folder of
    this file.}
  \item{locked}{Stop with an error unless the sample matches a \code{\link{lock}}. Give \code{TRUE} to use the lock file
    next to \code{file}, or give the text or path of a lock.}
  \item{partial}{If \code{TRUE}, run the plan only as far as the first fieldwork file that does not exist yet: a file of
    responses, or a listing of units for a later stage.}
  \item{threads}{The maximum number of threads to use. The results do not depend on it.}
  \item{session}{A \code{\link{session}} that supplies tables, settings and cached results.}
}
\details{
A factor is read as the text of its levels. A labelled vector from \pkg{haven} is read as codes with labels. The level
order of an ordered factor is used only if the plan says \code{frame "any name" order=code}. A \code{POSIXct} is read as
the local time in its time zone. All these columns have their original class in the returned sample.

Errors have the class \code{samplan_error}, and the message shows where in the plan the error is. After an error, no
file has been written. If the error is in the plan, the condition has an element \code{diagnostics}, which is a data
frame. Warnings have the class \code{samplan_warning}. Their element \code{diagnostic} is one row of such a data frame.
}
\value{
\code{run} returns a \link{samplan_result}. \code{check} returns the warnings, invisibly, as a data frame with the
columns \code{code}, \code{message}, \code{help}, \code{line}, \code{column} and \code{file}. The last is empty
unless the line is in a file that the plan includes.
}
\seealso{\code{\link{as_svydesign}}, \code{\link{lock}}, and \link{chunks} for R Markdown and Quarto.}
\examples{
out <- run("stratify stations > 30
            select srs n=100
            estimate mean of mag", frame = quakes, seed = 1)
out
head(out$sample)

tryCatch(check("select srs n=10; estimate mean of magg", frame = quakes),
         samplan_error = function(fault) fault$diagnostics)
}
