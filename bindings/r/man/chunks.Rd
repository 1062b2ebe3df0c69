\name{chunks}
\alias{chunks}
\title{Plans as Chunks of R Markdown and Quarto}
\description{
Once this package is loaded, \pkg{knitr} runs a chunk whose engine is \code{samplan} as a plan, and shows what it prints.
\preformatted{```{samplan, frame=firms, seed=1, into="out"}
select srs n=100
estimate mean of turnover
```}
}
\section{Options}{
\describe{
  \item{\code{frame}, \code{tables}, \code{seed}, \code{set}, \code{session}}{As for \code{\link{run}}. A data frame or a
    session may be given by the name of its variable, as in \code{#| frame: firms}.}
  \item{\code{into}}{The name of a variable that takes the results, for later chunks of R.}
  \item{\code{report}}{\code{TRUE} shows the whole report with its pictures, if the document is HTML.}
}
\code{echo}, \code{eval}, \code{include}, \code{warning}, \code{error} and \code{results = "hide"} act as they do for R.
}
