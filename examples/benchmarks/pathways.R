# limma's tests of sets, for pathways.py: Rscript pathways.R FOLDER N_SAMPLES TEST...
# FOLDER/sets has a line of gene numbers for each set. FOLDER/values holds float64
# values: for each study, 0/1 labels followed by the samples' rows. FOLDER/TEST gets the
# FDR of each set and its direction, for each study, and last the CPU seconds of one.
arguments <- commandArgs(trailingOnly = TRUE)
file <- function(name) file.path(arguments[1], name)
n <- as.integer(arguments[2])
index <- lapply(strsplit(readLines(file("sets")), " "), as.integer)
names(index) <- seq_along(index)
values <- readBin(file("values"), "double", file.size(file("values")) / 8)
studies <- matrix(values, ncol = as.integer(readLines(file("count"))))
invisible(loadNamespace("limma"))
for (test in arguments[-(1:2)]) {
  run <- function(study) {
    x <- matrix(study[-(1:n)], ncol = n)
    design <- cbind(1, study[1:n])
    table <- switch(test,
      fry = limma::fry(x, index, design, sort = "none"),
      camera = limma::camera(x, index, design, sort = FALSE)
    )
    c(table$FDR, ifelse(table$Direction == "Up", 1, -1))
  }
  seconds <- system.time(results <- suppressWarnings(apply(studies, 2, run)))
  writeBin(c(results, sum(seconds[1:2]) / ncol(studies)), file(test))
}
