# Times one R peer for speed.py: Rscript peers.R JOB FILE N_SAMPLES REPEATS
# FILE holds float64 values: p-values, or 0/1 labels followed by the samples' rows.
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]
values <- readBin(arguments[2], "double", file.size(arguments[2]) / 8)
n <- as.integer(arguments[3])
if (n > 0) {
  y <- values[1:n]
  x <- matrix(values[-(1:n)], ncol = n)
}
design <- if (n > 0) cbind(1, y)
sam <- function() samr::samr(list(x = x, y = y + 1, logged2 = TRUE),
                             resp.type = "Two class unpaired", nperms = 100)
invisible(suppressMessages(loadNamespace(sub("[.].*", "", job))))
run <- switch(job,
  multtest = function() multtest::mt.maxT(x, y, test = "t.equalvar", B = 1000),
  # samr() only scores the permutations; the FDR comes from the table of deltas.
  samr = function() samr::samr.compute.delta.table(sam()),
  qvalue = function() qvalue::qvalue(values),
  limma = function() limma::lmFit(x, design),
  limma.trend = function() {
    qvalue::qvalue(limma::eBayes(limma::lmFit(x, design), trend = TRUE)$p.value[, 2])
  },
  sva = function() sva::sva(x, design, design[, 1, drop = FALSE]),
  edgeR = function() {
    x <- x[edgeR::filterByExpr(x, design), ]
    logs <- limma::voom(edgeR::calcNormFactors(edgeR::DGEList(x)), design)
    limma::eBayes(limma::lmFit(logs, design))
  },
  DESeq2 = function() {
    x <- x[edgeR::filterByExpr(x, design), ]
    storage.mode(x) <- "integer"
    data <- DESeq2::DESeqDataSetFromMatrix(x, data.frame(y = factor(y)), ~y)
    DESeq2::results(DESeq2::DESeq(data, quiet = TRUE))
  }
)
seconds <- replicate(as.integer(arguments[4]),
                     system.time(capture.output(result <- run()))[["elapsed"]])
cat(median(seconds), "\n")
