\name{run}
\alias{run}
\alias{check}
\alias{samplan}
\alias{samplan-package}
\title{Run or Check a Sampling Plan}
\description{
\code{run} carries out a plan, and writes the files that it saves. \code{check} holds it against the names of its tables'
columns, and draws nothing.
}
\usage{
run(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
    file = NULL, locked = FALSE, partial = FALSE, threads = NULL, session = NULL)

check(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
      file = NULL, partial = FALSE, threads = NULL, session = NULL)
}
\arguments{
  \item{plan}{The text of a plan. The elements of a vector are its lines.}
  \item{frame}{A data frame or a path, in place of the plan's frame. The options of the plan's \code{frame} statement
    apply to it.}
  \item{tables}{A list of data frames. Each stands in for the file whose path the plan writes as its name.}
  \item{seed}{In place of the plan's seed: a whole number, or its digits as text. R's own generator is not used.}
  \item{set}{A list of new values for the plan's \code{let} constants. Write a list of one as \code{list("a")}.}
  \item{file}{The path of a plan, in place of \code{plan}. Its paths are relative to its folder.}
  \item{locked}{Draw the locked sample or none: \code{TRUE} for the lock beside \code{file}, or a lock or its path.}
  \item{partial}{Stop before the first file of returns, or listing, that does not exist yet.}
  \item{threads}{The most threads to use. The results do not depend on it.}
  \item{session}{A \code{\link{session}}, whose tables, settings and earlier work are used.}
}
\details{
A factor is read as its levels, and a labelled vector of \pkg{haven} as codes with labels. An ordered factor goes by its
own order only after \code{frame "any name" order=code}. A \code{POSIXct} is read as the clocks of its time zone show it.
In the sample, each such column has its class again.

A fault is an error of class \code{samplan_error}, which shows its place in the plan; no file has then been written. If
the fault is the plan's, the condition has the data frame \code{diagnostics}. A doubt is a warning of class
\code{samplan_warning}, with one such row as \code{diagnostic}.
}
\value{
\code{run} gives a \link{samplan_result}. \code{check} gives its warnings, invisibly, as a data frame with the columns
\code{code}, \code{message}, \code{help}, \code{line} and \code{column}.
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
