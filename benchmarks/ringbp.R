# Runs of hellewell2020 by ringbp, on one thread. Prints the seconds taken and the share of runs that died out.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(data.table))
setDTthreads(1)
for (file in list.files(file.path(arguments[1], "R"), full.names = TRUE)) source(file)

cap <- 5000
play <- function(runs) {
  scenario_sim(
    n = runs, initial_cases = 20, cap_cases = cap, cap_max_days = 350,
    r0community = 2.5, disp_community = 0.16, r0isolated = 0, disp_isolated = 1, prop_asymptomatic = 0,
    incubation_period = function(n) rweibull(n, 2.322737, 6.492272),
    onset_to_isolation = function(n) rweibull(n, 1.651524, 4.287786),
    k = tan(0.35 * pi), # the skew that puts 15% of transmission before onset
    prop_ascertain = 0.5
  )
}

set.seed(1)
invisible(play(5)) # so that R has compiled its functions
seconds <- system.time(weeks <- play(as.integer(arguments[2])))[["elapsed"]]
died_out <- weeks[, list(so = tail(cases_per_gen[[1]], 1) == 0), by = sim]$so
cat(seconds, mean(died_out), "\n")
