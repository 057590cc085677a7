# Writes trials.csv: the marginal structural hazard ratio of a grace period in a sequence of three trials, from the
# expanded table. Give it the cohort of tests/core/person_time/test_trials.py (ROWS) as a CSV file.
library(survival)
d <- read.csv(commandArgs(TRUE)[1])
d$last <- ave(d$treated, d$id, FUN = function(x) c(0, head(x, -1)))
d$ever <- ave(d$last, d$id, FUN = cumsum)
chance <- ave(d$treated, d$ill, d$last)
d$own <- ifelse(d$treated == 1, chance, 1 - chance)
could <- d$status == 0 & d$start < 5
d$stayed <- d$stop < ave(d$stop, d$id, FUN = max)
d$stays <- tapply(d$stayed[could], d$ill[could], mean)[d$ill + 1]

clone <- function(first, arm) {
  e <- d[d$id %in% d$id[d$start == first & d$ever == 0] & d$start >= first & d$start < first + 4, ]
  e$k <- e$start - first
  free <- arm == 1 & e$k < 2 & e$last == 0
  e$departed <- ave(!free & e$treated != arm, e$id, FUN = cumsum)
  e$deciding <- ave(e$departed, e$id, FUN = function(x) c(0, head(x, -1))) == 0
  e$w <- ave(ifelse(free, 1, 1 / e$own), e$id, FUN = cumprod) /
    ave(e$stays, e$id, FUN = function(x) cumprod(c(1, head(x, -1))))
  cbind(e[e$deciding, ], arm)
}
stabilized <- function(arm) {
  e <- do.call(rbind, lapply(0:2, clone, arm))
  adheres <- cumprod(tapply(e$departed == 0, e$k, mean))
  e <- e[e$departed == 0, ]
  seen <- tapply((e$stayed | e$start == 5)[e$status == 0], e$k[e$status == 0], mean)
  e$w <- e$w * (adheres * cumprod(c(1, head(seen, -1))))[e$k + 1]
  e[e$status != 2, ]
}
e <- rbind(stabilized(0), stabilized(1))
fit <- coxph(Surv(k, k + 1, status) ~ arm, e, weights = as.vector(w), cluster = id, ties = "breslow")
values <- paste(format(exp(c(coef(fit), confint(fit))), digits = 12), collapse = " ")
write.csv(data.frame(name = "start within 2", values), "trials.csv", row.names = FALSE)
