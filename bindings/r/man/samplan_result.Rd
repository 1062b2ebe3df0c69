\name{samplan_result}
\alias{samplan_result}
\alias{to_json}
\alias{report}
\alias{result_table}
\alias{vcov.samplan_result}
\title{The Results of a Plan}
\description{
What \code{\link{run}} gives. It prints as the \command{samplan} command would, and has these parts:
\describe{
  \item{\code{sample}, \code{strata}, \code{estimates}}{Data frames, as \code{save} would write them at the end of the plan,
    or \code{NULL}. \code{frame_row} is a unit's row in the frame.}
  \item{\code{warnings}}{A data frame, as from \code{\link{check}}.}
  \item{\code{seed}}{The seed that was used; as text if it is too large for a double.}
}
}
\usage{
to_json(x)
report(x)
result_table(x, name)
\method{vcov}{samplan_result}(object, statement = 1, ...)
}
\arguments{
  \item{x, object}{The results.}
  \item{name}{The word that follows \code{save}, such as \code{"replicates"}.}
  \item{statement}{The place of an \code{estimate} statement among those of the plan.}
  \item{...}{Not used.}
}
\details{
\code{saveRDS} keeps the parts, the printed form and the JSON. All else needs the R process that ran the plan. A sample of
more than 100,000 rows is made when it is first asked for, so ask before saving it, and before the frame's file changes.
}
\value{
\code{to_json} gives all results as one text, with targets and evaluations. \code{report} gives the HTML page that
\code{save report} writes. \code{result_table} gives a data frame or \code{NULL}. \code{vcov} gives the covariances among
the rows of one statement, named by their numbers in \code{estimates}.
}
\examples{
out <- run("select srs n=200; estimate mean of mag, stations", frame = quakes, seed = 1)
out$estimates[c("variable", "estimate", "se")]
vcov(out)
writeLines(report(out), tempfile(fileext = ".html"))
}
