"""From transmission pairs to the timing of transmission.

A generation time is Weibull, gamma or lognormal, and timing around onset is skew-normal or a shifted gamma. With a
handful of pairs the likelihood can have several peaks, so each search starts from several points. Timing around onset
does not fit if most of its best curve lies before infection. With onsets alone, the ranking rests on the incubation
period assumed, and an sd runs to 0 when serial intervals vary less than that implies.

The onsets' own growth rate, from a Poisson regression with overdispersion, is used if those of a line list contradict
the scenario's at the 1% level, or if those of a table of pairs decline. With no cut-off, the last onset is taken for it
if the dates end too abruptly, at the same level. A row is implausible if its chance, under the fit to the rest, is
below 0.001 over the number of pairs. The scenario that is written has no latent period, as the fit describes the whole
curve.
"""
