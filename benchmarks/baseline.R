# Times the reference implementation on one case: Rscript baseline.R ESTIMATORS.R prostate|registry|cox DATA.csv REPEATS
# Prints the seconds of what one bootstrap replicate costs it, once for each repeat.
arguments <- commandArgs(trailingOnly = TRUE)
source(arguments[1])
people <- read.csv(arguments[3])

if (arguments[2] == "prostate") {
  people$.arm <- factor(people$rx, c("placebo", "5.0 mg estrogen"))
  people <- transform(people[!is.na(people$.arm), ],
    .time = dtime, .status = match(status, c("alive", "dead - prostatic ca"), nomatch = 3) - 1,
    active = pf == "normal activity", anaemic = hg < 12, age_group = factor(findInterval(age, c(60, 75))))
  one_replicate <- function() risk_curves(people, "rx", 1, 60, "left", list(
    event = "rx * (time + I(time^2)) + I(time^3) + active + age_group + hx + anaemic",
    competing = "poly(time, 2) + rx + active + age_group + hx + anaemic",
    censoring = "rx + active + age_group + hx"))
} else if (arguments[2] == "cox") {
  suppressMessages({library(survival); library(prodlim); library(riskRegression)})
  people <- transform(subset(people, nodes > 0), hormon = factor(hormon), size = factor(size),
    years = ifelse(recur == 1, rtime, dtime) / 365.25, status = ifelse(recur == 1, 1, 2 * death))
  people <- transform(people, status = status * (years <= 10), years = pmin(years, 10))
  # Refitting and standardizing once, with no standard error, is what its own bootstrap does for each replicate.
  one_replicate <- function() {
    drawn <- people[sample(nrow(people), replace = TRUE), ]
    fit <- CSC(Hist(years, status) ~ hormon + age + size + grade + nodes + chemo, data = drawn, ties = "breslow")
    ate(fit, treatment = "hormon", data = drawn, times = c(2, 5, 10), cause = 1, se = FALSE, verbose = FALSE)
  }
} else {
  people <- transform(people, .time = months, .status = status, .arm = factor(treated))
  adjusted <- function(start) paste(c(start, sprintf("x%d", 1:10)), collapse = " + ")
  curved <- adjusted("treated * (time + I(time^2))")
  one_replicate <- function() risk_curves(people, "treated", 1, 60, "right", list(
    event = curved, competing = curved, censoring = adjusted("treated + time"), treatment = adjusted(NULL)))
}
cat(replicate(as.integer(arguments[4]), system.time(one_replicate())[["elapsed"]]), "\n")
