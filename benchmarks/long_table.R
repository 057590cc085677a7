# The g-formula and weighting as a script would have them: glm on a table with a row for each person and interval.
risk_curves <- function(people, treatment, width, intervals, closed, formulas) {
  people[[treatment]] <- people$.arm
  position <- people$.time / width
  people$last <- ifelse(people$.status == 0 | closed == "left", floor(position) + 1, pmax(ceiling(position), 1))
  long <- people[rep(seq_len(nrow(people)), each = intervals), ]
  long$k <- seq_len(intervals)
  long$time <- (long$k - 1) * width
  ends <- function(status) long$k == long$last & long$.status == status
  followed <- long$k <= long$last
  seen <- followed & !ends(0)
  fit <- function(formula, outcome, rows) glm(reformulate(formula, "y"), binomial, cbind(long, y = outcome)[rows, ])
  begun <- long$k >= min(long$k[ends(0)])
  models <- list(p = fit(formulas$event, ends(1), seen & !ends(2)), q = fit(formulas$competing, ends(2), seen),
    r = fit(formulas$censoring, ends(0), followed & begun))
  terms <- if (is.null(formulas$treatment)) "1" else formulas$treatment
  score <- rep(fitted(glm(reformulate(terms, ".arm"), binomial, people)), each = intervals)
  by_person <- function(x) matrix(x, intervals)
  through <- function(x) apply(by_person(x), 2, cumprod)

  lapply(levels(people$.arm), function(arm) {
    given <- long
    given[[treatment]] <- factor(arm, levels(people$.arm))
    with(lapply(models, predict, given, type = "response"), {
      free <- through((1 - p) * (1 - q)) / by_person((1 - p) * (1 - q))
      weight <- by_person(seen * (long$.arm == arm) / if (arm == levels(people$.arm)[2]) score else 1 - score)
      weight <- weight / through(1 - r * begun)
      hazard <- function(w, outcome) rowSums(w * outcome) / rowSums(w)
      survival <- cumprod(c(1, 1 - hazard(weight, ends(1) | ends(2))))[seq_len(intervals)]
      list(total = cumsum(rowMeans(free * (1 - q) * p)), competing = cumsum(rowMeans(free * q)),
        direct = 1 - rowMeans(through(1 - p)), weighted_total = cumsum(survival * hazard(weight, ends(1))),
        weighted_competing = cumsum(survival * hazard(weight, ends(2))),
        weighted_direct = 1 - cumprod(1 - hazard(weight * (!ends(2)) / through(1 - q), ends(1))))
    })
  })
}
