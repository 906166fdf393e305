# An R peer for repeated subjects: Rscript subjects.R PEER FILE TERM FULL_FORMULA
# FILE is a CSV of the samples' columns and then the genes, g0, g1 and so on. It is
# overwritten with each gene's p-value, its first effect, and that one's standard error.
arguments <- commandArgs(trailingOnly = TRUE)
table <- read.csv(arguments[2])
genes <- grepl("^g[0-9]", names(table))
samples <- as.data.frame(lapply(table[!genes], factor))
design <- model.matrix(full <- as.formula(paste("~", arguments[4])), samples)
tested <- attr(design, "assign") == match(arguments[3], labels(terms(full)))
suppressMessages({library(limma); library(lmerTest)})

start <- proc.time()[[3]]
if (arguments[1] == "limma") {
  x <- t(table[genes])
  common <- duplicateCorrelation(x, design, block = samples$subject)$consensus
  fit <- lmFit(x, design, block = samples$subject, correlation = common)
  fit <- eBayes(fit[, tested])
  found <- cbind(fit$F.p.value, fit$coefficients[, 1], (fit$coefficients / fit$t)[, 1])
} else {
  found <- t(sapply(table[genes], function(x) suppressWarnings(suppressMessages({
    fit <- lmer(x ~ 0 + design + (1 | subject), samples)
    test <- contestMD(fit, diag(ncol(design))[tested, , drop = FALSE])
    c(test[["Pr(>F)"]], fixef(fit)[tested][1], sqrt(diag(vcov(fit)))[tested][1])
  }))))
}
write.csv(cbind(found, proc.time()[[3]] - start), arguments[2], row.names = FALSE)
