# Writes one invented cohort in each statistical format, by R and haven. Run it in this folder.
library(haven)
cohort <- data.frame(
  id = c("001", "002", "010", "011"),
  arm = labelled(c(0, 1, 1, 0), c(placebo = 0, "Drug A" = 1)),
  age = c(61.5, NA, 70.25, 1.234),
  town = c("Zürich", "None", "Genève", ""),
  entry = as.Date(c("2020-01-31", "2020-02-29", NA, "1999-12-01"))
)
write_dta(transform(cohort, age = replace(age, 2, tagged_na("a"))), "cohort.dta")
spss <- cohort
spss$age <- labelled_spss(replace(cohort$age, 2, -99), c(refused = -99), na_values = -99)
spss$town <- labelled_spss(replace(cohort$town, 4, "?"), na_values = "?")
write_sav(spss, "cohort.sav")
sas <- zap_labels(cohort)
attr(sas$arm, "format.sas") <- "ARMF"
write_sas(sas, "cohort.sas7bdat")
write_xpt(sas, "cohort.xpt")
saveRDS(spss, "cohort.rds")

typed <- data.frame(
  arm = factor(c("drug", "placebo", NA), c("placebo", "drug", "unused")),
  stage = factor(c(3, 10, 3)),
  smokes = c(TRUE, NA, FALSE),
  count = c(1L, NA, 3L),
  seen = as.POSIXct(c("2020-01-01 00:00", "2020-07-01 00:00", "2020-07-01 12:30"), tz = "Europe/Oslo"),
  local = structure(as.POSIXct(c("2020-01-01", "2020-07-01", NA), tz = "Europe/Berlin"), tzone = ""),
  dose = factor(c("1", "2", "3+")),
  town = iconv(c("Tromsø", "Bodø", NA), "UTF-8", "latin1")
)
typed$outcome <- survival::Surv(c(5, 6, 7), c(1, 0, 1))
typed$visits <- list(1:2, 3, NULL)
helper <- function(x) x + 1
save(cohort, typed, helper, file = "several.RData", compress = "xz")

spans <- data.frame(id = 1:3)
spans$weeks <- as.difftime(c(2, 10, NA), units = "weeks")
spans$days <- as.Date("2020-03-01") - as.Date(c("2020-01-31", "2019-03-01", "2020-03-01"))
saveRDS(spans, "spans.rds")
bytes <- as.raw(1:3)
save(spans, bytes, file = "with_raw.RData")
