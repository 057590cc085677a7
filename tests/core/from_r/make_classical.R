# Writes classical.csv with R's survival and cmprsk: three arms and heavy ties, without and with delayed entry.
# Run it in this folder.
library(survival)
women <- subset(read.csv("../../../resources/examples/rotterdam.csv"), year >= 1990)
women$arm <- factor(women$size, c("<=20", "20-50", ">50"))
women$time <- ceiling(with(women, ifelse(recur == 1, rtime, dtime)) / 91)
women$status <- with(women, ifelse(recur == 1, 1, 2 * death)) * (women$time <= 24)
women$until <- pmin(women$time, 24)
out <- NULL
keep <- function(...) out <<- rbind(out, data.frame(name = paste(head(list(...), -1), collapse = " "),
  values = paste(signif(tail(list(...), 1)[[1]], 10), collapse = " ")))
ratios <- function(b, variance, ...) for (arm in 1:2)
  keep(..., arm, exp(b[arm] + c(0, -1, 1) * qnorm(0.95) * sqrt(variance[arm, arm])))
exact <- coxph.control(eps = 1e-11, iter.max = 50)

for (entry in c("prompt", "late")) {
  women$from <- if (entry == "late") women$pid %% 7 else 0
  d <- women[women$from < women$time, ]
  chances <- fitted(nnet::multinom(arm ~ age + log(nodes + 1) + grade, d, reltol = 1e-16, maxit = 5000, trace = FALSE))
  d$w <- 1 / chances[cbind(seq_len(nrow(d)), as.integer(d$arm))]
  for (cause in 1:2) {
    outcome <- c("event", "competing")[cause]
    for (period in list(c(0, 10), c(10, 24), c(0, 24))) {
      part <- transform(d[d$until > period[1], ], from = pmax(from, period[1]), to = pmin(until, period[2]))
      part$happened <- part$status == cause & part$until <= period[2]
      fit <- coxph(Surv(from, to, happened) ~ arm + age + log(nodes + 1) + grade, part, control = exact)
      ratios(coef(fit), vcov(fit), entry, "cause_specific", outcome, period[1], period[2])
      weighted <- coxph(Surv(from, to, happened) ~ arm, part, weights = w, robust = TRUE, id = pid, control = exact)
      ratios(coef(weighted), vcov(weighted), entry, "cause_specific_weighted", outcome, period[1], period[2])
      keep(entry, "counts", outcome, period[1], period[2], c(tapply(part$happened, part$arm, sum), tapply(part$to - part$from, part$arm, sum)))
    }
    keep(entry, "proportional_hazards", outcome, cox.zph(fit)$table["arm", ])
    if (entry == "prompt") {
      fit <- cmprsk::crr(d$until, d$status, model.matrix(~ arm + age + log(nodes + 1) + grade, d)[, -1], failcode = cause, gtol = 1e-12, maxiter = 50)
      ratios(fit$coef, fit$var, entry, "subdistribution", outcome, 0, 24)
      keep(entry, "gray", outcome, cmprsk::cuminc(d$until, d$status, d$arm)$Tests[cause, c("stat", "df", "pv")])
    }
  }
  for (outcome in c("event", "competing", "composite")) {
    d$happened <- d$status %in% list(event = 1, competing = 2, composite = 1:2)[[outcome]]
    # survdiff takes no delayed entry; the score test of the exact likelihood is the same test.
    statistic <- if (entry == "prompt") survdiff(Surv(until, happened) ~ arm, d)$chisq else {
      rows <- survSplit(Surv(from, until, happened) ~ arm, d, cut = 1:23)
      coxph(Surv(rep(1, nrow(rows)), happened) ~ arm + strata(until), rows, ties = "exact", iter.max = 0)$score
    }
    keep(entry, "log_rank", outcome, c(statistic, 2, pchisq(statistic, 2, lower.tail = FALSE)))
  }
  for (arm in 1:3) {
    own <- d[as.integer(d$arm) == arm, ]
    states <- survfit(Surv(from, until, factor(status, 0:2)) ~ 1, own, id = pid)
    at <- summary(states, times = c(8, 24))
    for (cause in 1:2) {
      outcome <- c("event", "competing")[cause]
      keep(entry, "risk", outcome, arm - 1, at$pstate[, cause + 1])
      keep(entry, "error", outcome, arm - 1, at$std.err[2, cause + 1])
      keep(entry, "ignoring", outcome, arm - 1, 1 - summary(survfit(Surv(from, until, status == cause) ~ 1, own), times = 24)$surv)
    }
    free <- survfit(Surv(from, until, status > 0) ~ 1, own, conf.type = "log-log", conf.int = 0.9)
    keep(entry, "composite", arm - 1, 1 - unlist(summary(free, times = 24)[c("surv", "upper", "lower")]))
    keep(entry, "median", arm - 1, unlist(quantile(free, 0.5)))
  }
}
write.csv(out, "classical.csv", row.names = FALSE, quote = FALSE)
