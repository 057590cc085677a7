# Writes a cohort with delayed entry and its risks, by survfit and by glm on the long table. Run it in this folder.
library(survival)
set.seed(4)
n <- 900
x <- round(rnorm(n), 1)
arm <- rbinom(n, 1, plogis(x / 2))
times <- cbind(rexp(n, 0.03), rexp(n, 0.06 * exp(x / 2 - arm / 2)), rexp(n, 0.04 * exp(x / 3)))
d <- data.frame(x, arm, entry = pmax(round(runif(n, -2, 8), 1), 0), exit = round(apply(times, 1, min), 1),
                status = max.col(-times) - 1)
d <- d[d$exit > d$entry, ]
write.csv(d, "delayed_entry.csv", row.names = FALSE)
out <- NULL
put <- function(source, estimand, arm, risk) out <<- rbind(out, data.frame(source, estimand, arm, time = c(3, 12), risk))

# On a grid that holds every time, weighting without covariates is Aalen-Johansen.
for (a in 0:1) {
  fit <- summary(survfit(Surv(entry, exit, factor(status, 0:2)) ~ 1, d[d$arm == a, ], id = seq_along(x)), times = c(3, 12))
  put("survfit", "total", a, fit$pstate[, 2])
  put("survfit", "total_competing", a, fit$pstate[, 3])
}

# With covariates, on intervals of 1.
last <- ifelse(d$status == 0, floor(d$exit) + 1, ceiling(d$exit))
all <- merge(cbind(d, last, id = seq_along(last)), data.frame(k = 1:12))
all <- transform(all[order(all$id, all$k), ], time = k - 1)
long <- transform(subset(all, k > ceiling(entry) & k <= last), C = k == last & status == 0, D = k == last & status == 2,
                  Y = k == last & status == 1)
fit <- function(formula, rows) glm(formula, binomial, rows, control = list(epsilon = 1e-12))
p <- fit(Y ~ arm * time + x, subset(long, !C & !D))
q <- fit(D ~ arm + time + x + x:time, subset(long, !C))
r <- fit(C ~ arm + x + poly(time, 2), subset(long, k >= min(k[C])))
score <- fitted(fit(arm ~ x, d))
for (a in 0:1) {
  at <- function(model, rows, value = a) predict(model, transform(rows, arm = value), type = "response")
  before <- function(values) ave(values, all$id, FUN = function(v) c(1, head(cumprod(v), -1)))
  steps <- before((1 - at(p, all)) * (1 - at(q, all))) * (1 - at(q, all)) * at(p, all)
  put("gformula", "total", a, cumsum(tapply(steps, all$k, mean))[c(3, 12)])
  own <- subset(long, arm == a)
  product <- function(values) ave(values, own$id, FUN = cumprod)
  by_k <- function(values) tapply(values, own$k, sum)
  W <- (!own$C) / dbinom(a, 1, score[own$id]) / product(1 - at(r, own) * (own$k >= min(long$k[long$C])))
  share <- c(1, head(cumprod(1 - by_k(W * (own$D | own$Y)) / by_k(W)), -1)) / by_k(W)
  put("ipw", "total", a, cumsum(share * by_k(W * own$Y))[c(3, 12)])
  # The competing event had to be escaped from time 0, before entry too.
  escaped <- function(value) ave(1 - at(q, all, value), all$id, FUN = cumprod)[12 * (own$id - 1) + own$k]
  V <- W / escaped(a)
  put("ipw", "direct", a, 1 - cumprod(1 - by_k(V * own$Y) / by_k(V * !own$D))[c(3, 12)])
  put("ipw", "separable", a, cumsum(share * by_k(V * own$Y * escaped(1 - a)))[c(3, 12)])
}
write.csv(out, "delayed_entry_risks.csv", row.names = FALSE)
