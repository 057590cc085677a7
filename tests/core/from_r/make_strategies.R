# Writes strategies.csv: weighting and the marginal structural model on the feedback example, by glm and coxph.
library(survival)
d <- read.csv("../../../resources/examples/feedback.csv")
before <- function(x) ave(x, d$id, FUN = function(own) c(0, head(own, -1)))
so_far <- function(x) ave(x, d$id, FUN = cumprod)
d <- transform(d, k = start / 6 + 1, Y = status == "AIDS", D = status == "death", last = before(therapy))
d$mean_cd4 <- ave(d$cd4, d$id, FUN = cumsum) / d$k
d$lost <- !duplicated(d$id, fromLast = TRUE) & d$status == "none"
fit <- function(formula, rows) glm(formula, binomial, d[rows, ], control = list(epsilon = 1e-13, maxit = 100))
chance <- function(model) predict(model, d, type = "response")

start <- chance(fit(therapy ~ cd4 + mean_cd4 + start, d$last == 0))
own <- ifelse(d$last == 1, 1, ifelse(d$therapy == 1, start, 1 - start))
stays <- 1 - chance(fit(lost ~ cd4 + therapy + stop, d$status == "none" & d$k < 10))
uncensored <- so_far(stays) / stays
spared <- so_far(1 - chance(fit(D ~ therapy + log(cd4) + age, TRUE)))
rules <- list(never = 0, always = 1, start = as.numeric(d$cd4 < 350 | d$last == 1), natural = d$therapy)

values <- list()
copies <- list()
for (name in names(rules)) {
  follows <- so_far(as.numeric(d$therapy == rules[[name]]))
  w <- follows / uncensored / (if (name == "natural") 1 else so_far(own))
  total <- function(x) tapply(x, d$k, sum)
  risk <- function(w) cumsum(c(1, head(cumprod(1 - total(w * (d$Y | d$D)) / total(w)), -1)) * total(w * d$Y) / total(w))
  values[[paste("total", name)]] <- risk(w)
  values[[paste("direct", name)]] <- 1 - cumprod(1 - total(w / spared * d$Y) / total(w / spared * !d$D))
  cut <- ave(w, d$k, FUN = function(x) (x > 0) * pmin(pmax(x, quantile(x[x > 0], 0.05)), quantile(x[x > 0], 0.95)))
  values[[paste("truncated", name)]] <- risk(cut)
  entering <- c(length(unique(d$id)), head(total(follows * (d$status == "none")), -1))
  copies[[name]] <- cbind(d, strategy = name, weight = w * cumprod(total(follows) / entering)[d$k])[w > 0, ]
}
for (name in names(rules)[-1]) for (period in list(c(0, 60), c(24, 60))) {
  both <- subset(rbind(copies$never, copies[[name]]), !D & start >= period[1])
  model <- coxph(Surv(start, stop, Y) ~ I(strategy == name), both, weights = weight, cluster = id, ties = "breslow")
  values[[paste("ratio", name, period[1])]] <- exp(c(coef(model), confint(model)))
}
later <- transform(d, cd4_1 = before(cd4), cd4_2 = before(before(cd4)))[d$k > 1, ]
values$cd4 <- t(coef(summary(lm(cd4 ~ cd4_1 + cd4_2 + last + age, later)))[, 1:2])
text <- sapply(values, function(x) paste(format(x, digits = 12), collapse = " "))
write.csv(data.frame(name = names(values), values = text), "strategies.csv", row.names = FALSE)
