"""Each paper's scenarios, and its published values beside ours.

The standard error combines ours (`se`) with the paper's (`published_se`), which follows from its number of runs. So
fewer values match with more runs, and by chance about one in eighty differs for no other cause. A cause's size is what
it adds to computed minus published.

**Fraser et al.** Its formulas and its ranges for four diseases are from github.com/CDCgov/cfa-fraser-2004. Its own
simulated curves are not compared.

**Peak et al.** The delays are those of the authors' script of October 2015, when its saved runs were made. Their later
scripts have others, and the paper's own table is not compared. The standard error of a row is estimated from the number
of cases behind it.

**Ferretti et al.** Table 2's symptomatic 0.8 needs the doubling time before rounding, 4.951 days; the preset's 5 gives
0.749. Its medians and intervals reproduce to about 0.05 on R0 and 0.01 on shares, with no allowance for the error of
its own draws. Figure 1 comes from `fit --figure` on the paper's pairs, which we do not ship.

**Hellewell et al.** Each point is a share of 1,000 runs, read from the figures of the February 2020 preprint
(github.com/epiforecasts/ringbp, MIT). Ours are from `hellewell2020/12-weeks`, where an outbreak is controlled if it
infects nobody after day 84 and stays under 5,000 cases. `hellewell2020` itself allows 350 days, so it counts slow
die-outs too. The theory has no caps, so its control probability is another quantity and is not drawn.

The paper's control, no onset in weeks 12 to 16, adds 0 to 0.06 to ours minus theirs. Its one delay for a whole
generation lets more outbreaks die out by luck, and takes off up to 0.14. `python -m validation.hellewell_causes FILE`
measures both at each point, in a separate small simulator with 5,000 runs. With both features on, that simulator's mean
absolute gap is 0.007, which is sampling noise.

**Bradshaw et al.** Figures 2 to 5 of the first paper are drawn, and Figure 1 of the second.

- The papers' printed formula for R_sym does not give back R0; ours does. Compliance of 0.9 and `later_contacts` are
  what the authors ran, though the text gives neither.
- With a test required and backward tracing on, the authors' program traces symptomatic cases forward without the test,
  once any backward trace succeeds. With a 5% sensitive test their R_eff falls from 2.29 to 1.80, where the rules as
  written give almost no fall.
- `trigger = "symptoms"` with `backward_trigger = "test"` imitates that at ordinary sensitivities, and overshoots at
  very low ones. Figure 3c and the 2021 figure are drawn both ways. As written, the 2021 paper's falls in R_eff are a
  little over half of the imitated ones.
- That slip is the only cause given, and only for rows as written. It takes 0.02 to 0.18 off the 2021 paper's four
  falls. At 5% sensitivity it should make a gap of 0.49, but ours is 0.39 (2.19 against 1.80), so with full runs that
  row is not explained.

**Plank et al.** Figures 3 and 4 and Table 2 are compared, and its R_eff is `early_offspring`. The paper averages over
at least 100,000 cases, which may be as few as 200 runs. We allow for that much error, so a match on outbreak size or
elimination says little.

About 0.6% of transmissions here would fall before infection. The timing is cut there and rescaled, so that R0 holds.

**Kucharski et al.** There is a preset for each row of Table 3.

- Table 3 is met within 0.08 in R, and 1.5 points in the share of cases with R > 1. Two slips in the authors' program
  lower its R by up to 0.06, and so raise its reduction by up to 0.023. Their effect on that share is not known. The
  paper drew 20,000 cases, so its R has a standard error of 0.01 to 0.03.
- Table 4 counts contacts over all five days, not only until isolation. `quarantine.counting = "five-days"` does the
  same, and its daily totals come within 12%. What remains is not explained. Our medians and percentiles are means over
  samples of the paper's size.
- The presets use a summary in bands of the BBC Pandemic survey. `--survey FILE` takes the full table, or your own. The
  slips are given as a cause only if that survey gives the paper's R with no control.
"""
