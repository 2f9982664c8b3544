# PAVA behind the protocol:  isotruth check --command "Rscript pava.R"
# R's decimal parser is not correctly rounded, so this asks for numbers in hexadecimal.

pava <- function(y) {
  totals <- sizes <- numeric(length(y))
  top <- 0
  for (total in y) {
    size <- 1
    while (top > 0 && totals[top] / sizes[top] > total / size) {
      total <- total + totals[top]
      size <- size + sizes[top]
      top <- top - 1
    }
    top <- top + 1
    totals[top] <- total
    sizes[top] <- size
  }
  rep(totals[1:top] / sizes[1:top], sizes[1:top])
}

say <- function(...) {
  cat("{", ..., "}\n", sep = "")
  flush(stdout())
}

say('"protocol": 1, "name": "pava.R", "supports": [], "numbers": "hex"')
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  id <- sub('.*"id": *([0-9]+).*', "\\1", line)
  y <- as.numeric(strsplit(gsub('.*\\[|\\].*|[" ]', "", line), ",")[[1]])
  if (length(y) == 0 || !all(is.finite(y))) {
    say('"id": ', id, ', "error": "y must be finite and not empty"')
  } else {
    say('"id": ', id, ', "fit": [', paste0('"', tolower(sprintf("%a", pava(y))), '"', collapse = ", "), "]")
  }
}
