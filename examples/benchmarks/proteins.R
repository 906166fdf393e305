# limma's trend test after Perseus's imputation, for proteins.py.
# Arguments: a folder with the file "values", the samples and the studies.
suppressMessages(library(limma))
given <- commandArgs(TRUE)
n <- as.integer(given[2])
path <- file.path(given[1], "values")
values <- readBin(path, "double", file.size(path) / 8)
dim(values) <- c(length(values) / as.integer(given[3]), as.integer(given[3]))
set.seed(0)
qvalues <- apply(values, 2, function(study) {
  y <- study[1:n]
  batch <- study[n + 1:n]
  X <- matrix(study[-(1:(2 * n))], ncol = n)
  seen <- !is.na(X)
  # The usual filter: two thirds of the values in at least one class.
  kept <- pmax(rowMeans(seen[, y == 0]), rowMeans(seen[, y == 1])) >= 2 / 3
  X <- apply(X[kept, ], 2, function(x) {
    spread <- sd(x, na.rm = TRUE)
    low <- rnorm(length(x), mean(x, na.rm = TRUE) - 1.8 * spread, 0.3 * spread)
    ifelse(is.na(x), low, x)
  })
  design <- if (any(batch > 0)) cbind(1, y, batch) else cbind(1, y)
  q <- rep(1, length(kept))
  q[kept] <- p.adjust(eBayes(lmFit(X, design), trend = TRUE)$p.value[, 2], "BH")
  q
})
writeBin(as.vector(qvalues), file.path(given[1], "qvalues"))
