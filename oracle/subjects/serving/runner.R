# Makes the calls that interpreters.py sends. The two arguments are the pipes to read and to write.
# It needs only base R, and keeps out of the global environment, which is the subject's.
local(envir = new.env(parent = baseenv()), {
  pipes <- paste0("/dev/fd/", commandArgs(trailingOnly = TRUE))
  input <- file(pipes[1], "r", raw = TRUE)
  output <- file(pipes[2], "w", raw = TRUE)
  receive <- function() eval(parse(text = readLines(input, 1), keep.source = FALSE))

  # Numbers travel as their bytes, because R's parser and printer are not exact.
  digits <- charToRaw("0123456789abcdef")
  doubles <- function(text) {
    halves <- matrix(match(as.integer(charToRaw(text)), as.integer(digits)) - 1L, nrow = 2)
    readBin(as.raw(16L * halves[1, ] + halves[2, ]), "double", ncol(halves) / 8)
  }
  hexadecimal <- function(values) {
    bytes <- as.integer(writeBin(as.double(values), raw()))
    rawToChar(digits[rbind(bytes %/% 16L, bytes %% 16L) + 1L])
  }

  quoted <- function(text) {
    text <- iconv(paste(text, collapse = "\n"), to = "UTF-8", sub = "?")
    paste0('"', gsub("\n", "\\n", gsub('(["\\\\])', "\\\\\\1", text), fixed = TRUE), '"')
  }
  object <- function(members) {
    pairs <- paste0(vapply(names(members), quoted, ""), ": ", unlist(members), recycle0 = TRUE)
    paste0("{", paste(pairs, collapse = ", "), "}")
  }
  say <- function(...) {
    writeLines(object(c(...)), output, useBytes = TRUE)
    flush(output)
  }

  # A matrix or an array goes row by row. A short vector with names goes both whole and by name.
  encoded <- function(value, depth = 0) {
    is_numbers <- is.numeric(value) || (is.logical(value) && all(is.na(value)))
    if (!(is_numbers || is.list(value)) || depth > 3) return("null")
    has_members <- depth == 0 && !is.null(names(value)) && (is.list(value) || length(value) < 10)
    items <- if (has_members || !is_numbers) lapply(unclass(value), encoded, depth + 1)
    if (!is_numbers && !has_members) return(paste0("[", paste(items, collapse = ", "), "]"))
    numbers <- if (is_numbers) hexadecimal(if (is.array(value)) aperm(value) else value)
    object(c(doubles = if (is_numbers) paste0('"', numbers, '"'), members = if (has_members) object(items)))
  }

  load <- function(wanted) {
    package <- if (wanted$is_package) wanted$place else wanted$distribution
    if (!is.null(package) && !nzchar(system.file(package = package))) {
      stop("the R package ", package, ' is not installed: run install.packages("', package, '") in R')
    }
    if (!wanted$is_package && !file.exists(wanted$place)) stop("there is no file ", wanted$place)
    home <- tryCatch(
      if (wanted$is_package) loadNamespace(package) else { source(wanted$place); globalenv() },
      error = function(error) stop("cannot load ", wanted$place, ": ", gsub("\\s+", " ", conditionMessage(error)))
    )
    listed <- if (wanted$is_package) getNamespaceExports(home) else ls(home)
    found <- get0(wanted$name, home, mode = "function", inherits = wanted$name %in% listed)
    if (is.null(found)) {
      listed <- Filter(function(name) exists(name, home, mode = "function"), sort(listed))
      stop(wanted$place, " has no function ", wanted$name, ": it has ", if (length(listed)) toString(listed, 200) else "none")
    }
    defaults <- vapply(formals(args(found)), function(default) deparse(default)[1], "")
    kinds <- ifelse(defaults == "NULL", "None", ifelse(defaults == "" & names(defaults) != "...", "required", "other"))
    version <- if (!is.null(package)) utils::packageDescription(package)$Version
    title <- if (is.null(wanted$library)) paste0(package, "::", wanted$name) else wanted$library
    say(
      parameters = object(lapply(kinds, quoted)),
      colons = quoted(if (wanted$name %in% listed) "::" else ":::"),
      versions = object(lapply(c(structure(as.list(version), names = package), R = format(getRversion())), quoted)),
      release = if (!is.null(wanted$distribution)) quoted(paste("R", title, version))
    )
  }

  # A class may say what its fit is, by a method for fitted().
  fitted_by_method <- function(result) {
    has_method <- function(class) !is.null(utils::getS3method("fitted", class, optional = TRUE))
    if (any(vapply(oldClass(result), has_method, TRUE))) encoded(stats::fitted(result))
  }

  answer <- function(message) {
    kept <- unserialize(serialize(message$given, NULL)) # Compiled code can write into its arguments.
    variables <- list2env(c(message$given, doubles = doubles), parent = globalenv())
    result <- suppressWarnings(eval(message$call, variables))
    changed <- message$given[!mapply(identical, message$given, kept)]
    c(result = encoded(result), fitted = fitted_by_method(result), changed = object(lapply(changed, encoded)))
  }

  # Behind an adapter's glue, an error is the package's only if one of its functions was running.
  blame <- function(error) {
    homes <- lapply(seq_len(sys.nframe()), function(k) environment(sys.function(k)))
    is_ours <<- !is.null(wanted$library) && !any(vapply(homes, identical, TRUE, asNamespace(wanted$distribution)))
  }
  refusal <- function(error) {
    call <- conditionCall(error)
    place <- if (!is.null(call)) quoted(paste("Error in", deparse(call, nlines = 1)))
    c(error = quoted(conditionMessage(error)), traceback = place, adapter = tolower(is_ours))
  }

  is_ours <- FALSE
  wanted <- receive()
  tryCatch(load(wanted), error = function(error) say(refusal(error)))
  while (!is.null(message <- receive())) {
    say(tryCatch(withCallingHandlers(answer(message), error = blame), error = refusal))
  }
})
