# Glue for the R functions that cannot be called as they are. Each function stands alone, as snippets quote it.
# It passes the data on untouched, and declines what the package's documentation rules out.

biviso <- function(y, weights, grid = NULL) {
  if (is.null(grid) || min(grid) < 2) stop("not implemented")
  Iso::biviso(matrix(y, grid[1], byrow = TRUE), matrix(weights, grid[1], byrow = TRUE))
}

ufit <- function(y, weights, mode = NULL) {
  # Its help does not say that the weights count in choosing a mode.
  if (is.null(mode) && length(unique(weights)) > 1) stop("not implemented")
  Iso::ufit(y, lmode = mode, x = seq_along(y), w = weights)$y
}

fdrtool <- function(y, x, weights, decreasing) {
  result <- fdrtool::monoreg(x, y, weights, type = if (decreasing) "antitonic" else "isotonic")
  result$yf[match(x, result$x)]
}

gpava <- function(y, x, loss, ties, weights = NULL, level = NA) {
  solver <- switch(loss$name,
    squared = weighted.mean, absolute = isotone::weighted.median, quantile = isotone::weighted.fractile
  )
  isotone::gpava(x, y, weights, solver = solver, ties = ties, p = level)$x
}

activeset <- function(y, weights, edges, loss, level = NULL) {
  if (length(edges) == 0) stop("not implemented")
  solver <- switch(loss$name,
    squared = isotone::lsSolver, absolute = isotone::dSolver,
    quantile = isotone::pSolver, chebyshev = isotone::mSolver
  )
  # Its help does not say which side aw weighs. This way round it is right far more often.
  sides <- if (is.null(level)) list() else list(aw = 1 - level, bw = level)
  result <- do.call(isotone::activeSet, c(list(edges, solver, y = y, weights = weights), sides))
  if (result$niter == 100) stop("not implemented")  # It documents this limit, and warns on reaching it.
  result$x
}

bimonotone <- function(y, weights, grid = NULL) {
  if (is.null(grid)) stop("not implemented")
  monotone::bimonotone(matrix(y, grid[1], byrow = TRUE), matrix(weights, grid[1], byrow = TRUE))
}

reg_1d <- function(y, weights, loss, decreasing) {
  UniIsoRegression::reg_1d(y, weights, switch(loss$name, absolute = 1, squared = 2), decreasing = decreasing)
}

cir <- function(y, weights, decreasing) {
  cir::oldPAVA(y, x = seq_along(y), wt = weights, dec = decreasing)
}

neariso <- function(y, lam) {
  if (length(y) < 2) stop("not implemented")
  c(neariso::neariso(y, lambda = lam)$beta)
}

dosefind <- function(y, x, weights, levels, decreasing) {
  # It needs distinct x in order, and documents rules of its own for a flat stretch and a flat fit.
  if (anyDuplicated(x)) stop("not implemented")
  doses <- list(y = y[order(x)], x = sort(x), wt = weights[order(x)], dec = decreasing)
  fit <- round(do.call(cir::oldPAVA, doses), 8)
  if (min(fit) == max(fit) || any(round(levels, 8) %in% fit[duplicated(fit)])) stop("not implemented")
  do.call(cir::doseFind, c(doses, estfun = cir::oldPAVA, target = list(levels)))
}
