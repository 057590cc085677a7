# Prints the seconds that mice takes. Arguments: the file, the imputations, the rounds, and then the covariates.
suppressMessages(library(mice))
arguments <- commandArgs(TRUE)
cohort <- read.csv(arguments[1], na.strings = c("", "NA"))
columns <- cohort[c(arguments[-(1:3)], "treated")]
columns[] <- lapply(columns, function(x) if (length(unique(na.omit(x))) == 2) factor(x) else x)
for (ending in 0:2) {
  cohort$ended <- as.numeric(cohort$status == ending)
  columns[[paste0("hazard", ending)]] <- nelsonaalen(cohort, months, ended)
  if (ending > 0) columns[[paste0("ended", ending)]] <- cohort$ended
}
cat(system.time(mice(columns, m = as.integer(arguments[2]), maxit = as.integer(arguments[3]), seed = 1, printFlag = FALSE))[["elapsed"]])
