# Times limma for contrasts.py: Rscript contrasts.R N_CLASSES SIZE N_GENES REPEATS
library(limma)
given <- as.integer(commandArgs(trailingOnly = TRUE))
class <- factor(rep(seq_len(given[1]), each = given[2]))
x <- matrix(rnorm(given[3] * length(class)), given[3])
pairs <- combn(given[1], 2, function(p) replace(numeric(given[1]), p, c(-1, 1)))
run <- function() {
  fit <- contrasts.fit(lmFit(x, model.matrix(~ 0 + class)), pairs)
  decideTests(eBayes(fit, trend = TRUE, robust = TRUE))
}
cat(min(replicate(given[4], sum(system.time(run())[1:2]))))
