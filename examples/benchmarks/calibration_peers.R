# The q-values and t-values of an R peer:
# Rscript calibration_peers.R PEER FILE N_SAMPLES N_GENES
# FILE holds float64 values, for each run the 0/1 labels and then the samples' rows.
# It is overwritten with each run's q-values and then its t-values.
arguments <- commandArgs(trailingOnly = TRUE)
n <- as.integer(arguments[3])
runs <- matrix(readBin(arguments[2], "double", file.size(arguments[2]) / 8),
               nrow = n * (1 + as.integer(arguments[4])))
suppressMessages(library(limma))

analyse <- function(run) {
  design <- cbind(1, run[1:n])
  x <- matrix(run[-(1:n)], ncol = n)
  if (arguments[1] == "voom") {
    x <- voom(edgeR::calcNormFactors(edgeR::DGEList(x)), design)
  }
  if (arguments[1] == "sva") {
    capture.output(factors <- sva::sva(x, design, design[, 1, drop = FALSE]))
    if (factors$n.sv > 0) design <- cbind(design, factors$sv)
  }
  trend <- arguments[1] == "limma-trend"
  fit <- suppressWarnings(eBayes(lmFit(x, design), trend = trend, robust = trend))
  p <- fit$p.value[, 2]
  c(tryCatch(qvalue::qvalue(p)$qvalues, error = function(e) p.adjust(p, "BH")),
    fit$t[, 2])
}
set.seed(0)
writeBin(as.vector(apply(runs, 2, analyse)), arguments[2])
