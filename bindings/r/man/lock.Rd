\name{lock}
\alias{lock}
\alias{verify}
\title{Lock a Draw, and Prove It Later}
\description{
A lock records a draw: its design, its seed, and fingerprints of the frame and the sample. One that is made in R verifies in
Python and on the command line, and the other way round.
}
\usage{
lock(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
     file = NULL, path = NULL, force = FALSE, partial = FALSE, threads = NULL,
     session = NULL)

verify(plan = NULL, frame = NULL, tables = list(), seed = NULL, set = list(),
       file = NULL, lock = NULL, sample = NULL, partial = FALSE, threads = NULL,
       session = NULL)
}
\arguments{
  \item{plan, frame, tables, seed, set, file, partial, threads, session}{As for \code{\link{run}}.}
  \item{path}{Where to write the lock. By default that is beside \code{file}, and nowhere for a plan given as text.}
  \item{force}{Replace a file that records another draw.}
  \item{lock}{A lock's text or path. By default it is the one beside \code{file}.}
  \item{sample}{The path of a saved sample, which must hold just the units that were drawn.}
}
\value{
\code{lock} gives the lock's text, invisibly. \code{verify} gives \code{TRUE}, invisibly, and a message that says what the lock
does not vouch for. If anything has changed, it stops with a \code{samplan_error} that names each change.
}
\examples{
plan <- "seed 1; select sampford size=stations n=20"
text <- lock(plan, frame = quakes)
verify(plan, frame = quakes, lock = text)
try(verify(plan, frame = quakes[-1, ], lock = text))
}
