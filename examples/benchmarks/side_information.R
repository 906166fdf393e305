# IHW at its defaults, on studies stored as: size, p-values, covariate. The file is
# overwritten with each study's CPU seconds and adjusted p-values.
suppressMessages(library(IHW))
path <- commandArgs(TRUE)[1]
alpha <- as.numeric(commandArgs(TRUE)[2])
values <- readBin(path, "double", file.size(path) / 8)
results <- list()
start <- 1
while (start < length(values)) {
  m <- values[start]
  seconds <- system.time(
    fit <- suppressMessages(ihw(values[start + 1:m], values[start + m + 1:m], alpha))
  )
  results[[length(results) + 1]] <- c(sum(seconds[1:2]), adj_pvalues(fit))
  start <- start + 2 * m + 1
}
writeBin(unlist(results), path)
