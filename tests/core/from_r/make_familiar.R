# Writes familiar.csv with R's MatchIt, AER, epiR, survey and survival. Run it in this folder.
suppressMessages({library(MatchIt); library(AER); library(epiR); library(survey)})
women <- subset(read.csv("../../../resources/examples/rotterdam.csv"), nodes > 0)
women <- transform(women, time = ceiling(ifelse(recur == 1, rtime, dtime) / 91), status = ifelse(recur == 1, 1, 2 * death),
  w = 0.5 + pid %% 7 / 3, centre = pid %/% 30, offered = 1 * (year > 1988), x = age + pid / 10000)
women <- transform(women, status = status * (time <= 24), time = pmin(time, 24))
out <- NULL
keep <- function(name, values) out <<- rbind(out, data.frame(name, values = paste(signif(unlist(values), 10), collapse = " ")))
wald <- function(b, variance) b + c(0, -1, 1) * qnorm(0.975) * sqrt(variance)

# On a vector of scores, MatchIt 4.5.1 lets some pairs exceed the caliper. On a matrix of distances it does not.
sorted <- transform(women, logit = predict(glm(hormon ~ x + nodes, binomial, women)))
sorted <- sorted[order(-sorted$logit), ]
gaps <- with(sorted, abs(outer(logit[hormon == 1], logit[hormon == 0], "-")))
pairs <- match.data(matchit(hormon ~ logit, sorted, distance = gaps, caliper = c(logit = 0.02), m.order = "data"))
keep("pairs", c(nrow(pairs) / 2, sum(pairs$pid)))
fit <- coxph(Surv(time, status == 1) ~ hormon, pairs, cluster = subclass)
keep("matched cox", exp(wald(coef(fit), vcov(fit)[1, 1])))
for (estimand in c("ATE", "ATT")) {
  own <- matchit(hormon ~ x + nodes, women, method = "subclass", subclass = 7, estimand = "ATE")
  own <- if (estimand == "ATE") own$weights else ifelse(women$hormon == 1, 1, ave(women$hormon, own$subclass) / (1 - ave(women$hormon, own$subclass)))
  keep(paste("strata", estimand), coef(lm(death ~ hormon, women, weights = own))[2])
}

keep("instrument", coef(ivreg(death ~ hormon | offered, data = women))[2])
fit <- lm(hormon ~ offered, women)
keep("first stage", c(coef(fit)[2], coef(fit)[2]^2 / sandwich(fit)[2, 2]))
keep("compliers", c(coef(ivreg(I(death * (1 - hormon)) ~ I(1 - hormon) | offered, data = women))[2],
  coef(ivreg(I(death * hormon) ~ hormon | offered, data = women))[2]))
women$left <- women$hormon - fitted(glm(hormon ~ age + nodes, binomial, women))
keep("g-estimation by age", solve(crossprod(women$left * cbind(1, women$age), women$hormon * cbind(1, women$age)),
  crossprod(women$left * cbind(1, women$age), women$pgr)))

few <- subset(women, pid %% 5 == 0)
lost <- function(rows) summary(survfit(Surv(time, factor(status, 0:2)) ~ 1, rows, se.fit = FALSE), rmean = 20)$table[2, "rmean"]
few$value <- nrow(few) * lost(few) - (nrow(few) - 1) * sapply(seq_len(nrow(few)), function(i) lost(few[-i, ]))
keep("pseudo time lost", coef(lm(value ~ hormon + age + nodes, few))[2])

cells <- table(factor(women$hormon, 1:0), factor(women$death, 1:0), women$size)
found <- epi.2by2(cells, method = "cohort.count", units = 1)$massoc.detail
keep("mantel_haenszel risk_ratio", found$RR.mh.wald)
keep("mantel_haenszel odds_ratio", found$OR.mh.wald)
keep("mantel_haenszel risk_difference", found$ARisk.mh.sato)
keep("equal risk_ratio", found$wRR.homog[1])
keep("equal odds_ratio", found$bOR.homog[1])
counts <- aggregate(cbind(events = status == 1, time) ~ hormon + size, women, sum)
cells <- as.table(aperm(array(c(counts$events, counts$time), c(2, 3, 2)), c(1, 3, 2))[2:1, , ])
found <- epi.2by2(cells, method = "cohort.time", units = 1)$massoc.detail
keep("mantel_haenszel rate_ratio", found$IRR.mh.wald)
keep("mantel_haenszel rate_difference", found$ARate.mh.wald)
keep("equal rate_ratio", sum(residuals(glm(events ~ hormon + size + offset(log(time)), poisson, counts, control = list(epsilon = 1e-13)), "pearson")^2))
design <- svydesign(~centre, strata = ~I(pid %/% 810), weights = ~w, data = women)
fit <- svyglm(I(1 * (status == 1)) ~ hormon + size + offset(log(time)), design, family = quasipoisson, control = list(epsilon = 1e-13))
keep("survey poisson", exp(wald(coef(fit)[2], vcov(fit)[2, 2])))
write.csv(out, "familiar.csv", row.names = FALSE, quote = FALSE)
