# Writes samples.csv with R's survival, survey and mice: a weighted, clustered and stratified sample with heavy ties,
# and Cox models pooled over three made-up imputations. Run it in this folder.
suppressMessages({library(survey); library(mice)})
women <- subset(read.csv("../../../resources/examples/rotterdam.csv"), nodes > 0)
women <- transform(women, time = ceiling(ifelse(recur == 1, rtime, dtime) / 91), status = ifelse(recur == 1, 1, 2 * death),
  w = 0.5 + pid %% 7 / 3, centre = pid %/% 30, region = pid %/% 810)
women <- transform(women, status = status * (time <= 24), time = pmin(time, 24))
out <- NULL
keep <- function(name, values) out <<- rbind(out, data.frame(name, values = paste(signif(values, 10), collapse = " ")))
wald <- function(b, variance) exp(b + c(0, -1, 1) * qnorm(0.975) * sqrt(variance))
cox <- Surv(time, status == 1) ~ hormon + age + nodes

fit <- coxph(cox, women, weights = w, cluster = centre)
keep("clustered cox", wald(coef(fit)[1], vcov(fit)[1, 1]))
keep("clustered log_rank", coxph(Surv(time, status == 1) ~ hormon, women, weights = w, cluster = centre, ties = "breslow")$rscore)
treated <- subset(women, hormon == 1)
curve <- summary(survfit(Surv(time, status > 0) ~ 1, treated, weights = w, cluster = centre, conf.type = "log-log"), times = c(8, 20))
keep("clustered composite", 1 - c(curve$surv, curve$upper, curve$lower))
curve <- summary(survfit(Surv(time, factor(status)) ~ 1, treated, weights = w, id = pid, conf.type = "log-log"), times = c(8, 20))
keep("weighted total", c(curve$pstate[, 2], curve$lower[, 2], curve$upper[, 2]))

design <- svydesign(~centre, strata = ~region, weights = ~w, data = women)
fit <- svycoxph(cox, design)
keep("stratified cox", wald(coef(fit)[1], vcov(fit)[1, 1]))
fit <- svyglm(I(1 * (status == 1)) ~ hormon + offset(log(time)), design, family = quasipoisson, control = glm.control(1e-12))
keep("stratified rate_ratio", wald(coef(fit)[2], vcov(fit)[2, 2]))
fit <- svyglm(pgr ~ hormon, design)
keep("stratified difference", coef(fit)[2] + c(0, -1, 1) * qnorm(0.975) * SE(fit)[2])
fit <- svyglm(pgr ~ hormon, subset(design, centre %% 3 == 0))
keep("subpopulation difference", coef(fit)[2] + c(0, -1, 1) * qnorm(0.975) * SE(fit)[2])

fits <- lapply(1:3, function(m) coxph(cox, transform(women, nodes = ifelse(pid %% 2 == 0, 1 + pid %% (m + 4) * (1 + m * hormon), nodes))))
pooled <- pool.scalar(sapply(fits, function(f) coef(f)[1]), sapply(fits, function(f) vcov(f)[1, 1]))
keep("pooled cox", exp(pooled$qbar + c(0, -1, 1) * qt(0.975, pooled$df) * sqrt(pooled$t)))
write.csv(out, "samples.csv", row.names = FALSE, quote = FALSE)
