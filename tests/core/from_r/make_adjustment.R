# Writes adjustment.csv: target populations, trimming, truncation, outcomes at a fixed time, coefficients and balance,
# with R's glm, lm and nnet::multinom. Run it in this folder.
out <- NULL
keep <- function(name, values) out <<- rbind(out, data.frame(name, values = paste(signif(values, 11), collapse = " ")))
logistic <- function(...) glm(..., family = quasibinomial, control = glm.control(1e-13, 100))
tilts <- list(everyone = function(e) 1 + 0 * e, treated = function(e) e, untreated = function(e) 1 - e,
  overlap = function(e) e * (1 - e), matching = function(e) pmin(e, 1 - e),
  entropy = function(e) -e * log(e) - (1 - e) * log(1 - e))
settings <- c(names(tilts), "trimmed", "truncated")

# Each person's treatment weight w, and their weight in the target population.
weighted <- function(d, formula, setting) {
  d$e <- fitted(logistic(formula, data = d))
  if (setting == "trimmed") {
    d <- d[d$e >= 0.1 & d$e <= 0.6, ]
    d$e <- fitted(logistic(formula, data = d))
  }
  tilt <- tilts[[if (setting %in% names(tilts)) setting else "everyone"]](d$e)
  d$w <- tilt / ifelse(d$a == 1, d$e, 1 - d$e)
  if (setting == "truncated") d$w <- ave(d$w, d$a, FUN = function(w) pmin(pmax(w, quantile(w, 0.05)), quantile(w, 0.9)))
  d$target <- switch(setting, treated = d$a, untreated = 1 - d$a, tilt)
  d
}

women <- transform(subset(read.csv("../../../resources/examples/rotterdam.csv"), nodes > 0), a = hormon,
  size = factor(size, c("20-50", "<=20", ">50")),
  years = ifelse(recur == 1, rtime, dtime) / 365.25, ending = ifelse(recur == 1, "Y", ifelse(death == 1, "D", "C")))
for (setting in settings) {
  long <- merge(weighted(women, a ~ age + size + log(nodes), setting), data.frame(k = 1:5))
  long <- transform(long[order(long$pid, long$k), ], time = k - 1, last = ifelse(ending == "C", floor(years) + 1, ceiling(years)))
  for (kind in c("C", "D", "Y")) long[[kind]] <- long$k == long$last & long$ending == kind
  seen <- long$k <= long$last & !long$C
  event <- logistic(Y ~ a * time + age + size + age:time, data = long[seen & !long$D, ])
  competing <- logistic(D ~ a + age, data = long[seen, ])
  first <- min(long$k[long$C])
  r <- predict(logistic(C ~ a + year, data = long[long$k <= long$last & long$k >= first, ]), long, "response") * (long$k >= first)
  through <- function(x) ave(x, long$pid, FUN = cumprod)
  by_interval <- function(x) tapply(x, long$k, sum)
  keep(paste("gformula", setting), sapply(0:1, function(arm) {
    p <- predict(event, transform(long, a = arm), "response")
    q <- predict(competing, transform(long, a = arm), "response")
    sum(long$target * through((1 - p) * (1 - q)) / (1 - p) * p) / sum(long$target[long$k == 1])
  }))
  keep(paste("ipw", setting), sapply(0:1, function(arm) {
    w <- (long$a == arm) * seen * long$w / through(1 - r)
    sum(c(1, cumprod(1 - by_interval(w * (long$Y | long$D)) / by_interval(w))[-5]) * by_interval(w * long$Y) / by_interval(w))
  }))
  if (setting == "everyone") {
    keep("event coefficients", summary(event, dispersion = 1)$coefficients[c("(Intercept)", "a", "time", "age", "a:time", "time:age"), 1:2])
    own <- long$a == 1 & long$k == 5 & seen
    crude <- prod(1 - tapply(long$C[long$a == 1], long$k[long$a == 1], sum) / tapply((long$k <= long$last)[long$a == 1], long$k[long$a == 1], sum))
    w <- (long$w * mean(women$a) * crude / through(1 - r))[own]
    keep("total weights", c(length(w), mean(w), range(w), sum(w)^2 / sum(w^2)))
  }
}

# Earnings, unknown for every fifth of the men under 25, and employment.
men <- transform(read.csv("../../../resources/examples/lalonde.csv"), a = treat)
men$unknown <- men$age < 25 & (men$age + men$educ) %% 5 == 0
for (kind in c("continuous", "binary")) for (setting in settings) {
  d <- weighted(men, a ~ age + educ + race + re74, setting)
  d$y <- if (kind == "binary") as.numeric(d$re78 > 0) else d$re78
  d$w <- d$w * (!d$unknown) / (1 - fitted(logistic(unknown ~ a + age, data = d)))
  fit <- function(w) glm(y ~ a * age + educ + race, if (kind == "binary") quasibinomial else gaussian, cbind(d, v = w)[!d$unknown, ], v, control = glm.control(1e-13, 100))
  under <- function(model, arm) predict(model, transform(d, a = arm), "response")
  both <- function(name, f) keep(paste(kind, name, setting), sapply(0:1, f))
  both("gformula", function(arm) weighted.mean(under(fit(1), arm), d$target))
  both("weighted_gformula", function(arm) weighted.mean(under(fit(d$w), arm), d$target))
  both("ipw", function(arm) weighted.mean(d$y, d$w * (d$a == arm)))
  if (!setting %in% names(tilts)[-1]) both("aipw", function(arm) mean(under(fit(1), arm) + (d$a == arm) * d$w * (d$y - under(fit(1), arm))))
  if (setting == "everyone") keep(paste(kind, "coefficients"), summary(fit(1), dispersion = if (kind == "binary") 1)$coefficients[, 1:2])
}

three <- nnet::multinom(race ~ age + educ + married, men, reltol = 1e-16, maxit = 5000, trace = FALSE)
w <- 1 / fitted(three)[cbind(seq_len(nrow(men)), as.integer(factor(men$race)))]
means <- function(x, w) tapply(x * w, men$race, sum) / tapply(w, men$race, sum)
keep("three arms", means(men$re78, w))
keep("three arms coefficients", t(coef(three)))
spread <- sqrt((tapply(men$age, men$race, var)[-1] + var(men$age[men$race == "black"])) / 2)
keep("three arms balance", sapply(list(w^0, w), function(v) (means(men$age, v)[-1] - means(men$age, v)[1]) / spread))
write.csv(out, "adjustment.csv", row.names = FALSE, quote = FALSE)
