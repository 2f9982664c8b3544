# Weighted PAVA:  isotruth check pava.R:pava
pava <- function(y, w = rep(1, length(y))) {
  totals <- weights <- sizes <- numeric(length(y))
  top <- 0
  for (i in seq_along(y)) {
    total <- w[i] * y[i]
    weight <- w[i]
    size <- 1
    while (top > 0 && totals[top] / weights[top] > total / weight) {
      total <- total + totals[top]
      weight <- weight + weights[top]
      size <- size + sizes[top]
      top <- top - 1
    }
    top <- top + 1
    totals[top] <- total
    weights[top] <- weight
    sizes[top] <- size
  }
  rep(head(totals / weights, top), head(sizes, top))
}
