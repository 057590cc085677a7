# Writes risks.csv for analysis.toml, from a long table with R's glm, ns and nnet::multinom. Run it in this folder.
library(splines)
women <- subset(read.csv("../../../resources/examples/rotterdam.csv"), year >= 1990)
arms <- c("<=20", "20-50", ">50")
women$size <- factor(women$size, arms)
quarters <- with(women, ifelse(recur == 1, rtime, dtime)) / 365.25 * 4
ending <- with(women, ifelse(recur == 1, "Y", ifelse(death == 1, "D", "C")))
last <- ifelse(ending == "C", floor(quarters) + 1, ceiling(quarters))

long <- merge(cbind(women, ending, last, woman = seq_along(last)), data.frame(k = 1:24))
long <- long[order(long$woman, long$k), ]
long$time <- (long$k - 1) / 4
for (kind in c("C", "D", "Y")) long[[paste0("is", kind)]] <- long$k == long$last & long$ending == kind
followed <- long$k <= long$last
seen <- followed & !long$isC
first_censoring <- min(long$k[long$isC])

hazards <- function(formula, rows) {
  fit <- glm(formula, binomial, long[rows, ], control = glm.control(1e-13, 100))
  sapply(arms, function(arm) predict(fit, transform(long, size = factor(arm, arms)), type = "response"))
}
p <- hazards(isY ~ size * ns(time, knots = c(1, 2.5), Boundary.knots = c(0, 5)) + size:chemo + log(nodes + 1) +
  log(nodes + 1):time + factor(grade) + ns(age, knots = 50, Boundary.knots = c(35, 75)), seen & !long$isD)
q <- hazards(isD ~ size + poly(age + time, 2), seen)
r <- hazards(isC ~ size + time + factor(year), followed & long$k >= first_censoring) * (long$k >= first_censoring)
chances <- fitted(nnet::multinom(size ~ ns(age, df = 3) + factor(grade) + log(nodes + 1), women,
  reltol = 1e-16, maxit = 5000, trace = FALSE))

through <- function(x) ave(x, long$woman, FUN = cumprod)
before <- function(x) through(x) / x
by_interval <- function(x) as.vector(tapply(x, long$k, sum))
out <- NULL
keep <- function(estimator, estimand, strategy, risk) out <<- rbind(out, data.frame(
  estimator, estimand, strategy = paste(strategy, collapse = " / "), time = c(1, 3, 6), risk = signif(risk[c(4, 12, 24)], 10)))
average <- function(x) cumsum(by_interval(x)) / nrow(women)

for (a in arms) {
  keep("gformula", "total_competing", a, average(before((1 - p[, a]) * (1 - q[, a])) * q[, a]))
  keep("gformula", "direct", a, average(before(1 - p[, a]) * p[, a]))
  weight <- (long$size == a) * seen / chances[long$woman, a] / through(1 - r[, a])
  survival <- c(1, head(cumprod(1 - by_interval(weight * (long$isY | long$isD)) / by_interval(weight)), -1))
  weighted <- function(x) cumsum(survival * by_interval(weight * x) / by_interval(weight))
  keep("ipw", "total_competing", a, weighted(long$isD))
  eliminated <- weight * (!long$isD) / through(1 - q[, a])
  keep("ipw", "direct", a, 1 - cumprod(1 - by_interval(eliminated * long$isY) / by_interval(eliminated)))
  risk_set <- by_interval(weight * !long$isD) + cumsum(by_interval(weight * long$isD))
  keep("ipw_subdistribution", "total", a, 1 - cumprod(1 - by_interval(weight * long$isY) / risk_set))
  for (b in if (a == arms[1]) arms else c(arms[1], a)) {
    keep("gformula", "separable", c(a, b), average(before((1 - p[, a]) * (1 - q[, b])) * (1 - q[, b]) * p[, a]))
    keep("ipw", "separable", c(a, b), weighted(long$isY * through((1 - q[, b]) / (1 - q[, a]))))
    keep("ipw_event_model", "separable", c(b, a), weighted(long$isY * p[, b] / p[, a] * before((1 - p[, b]) / (1 - p[, a]))))
  }
}
write.csv(out, "risks.csv", row.names = FALSE, quote = FALSE)
