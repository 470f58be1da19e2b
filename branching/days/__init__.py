"""An outbreak day by day: projections, and the wait for an all-clear.

A projection counts its runs into a histogram for each series and day, so its memory does not grow with the runs.
Quantiles of counts are exact up to 512, and within 0.2% above. A run that must match what was seen pauses about once a
generation, and is dropped as soon as a total has passed its range. The search ends at 5 million runs or 200 million
cases. A scenario whose rules change has an engine of its own, which is compiled on its first use, so that other
scenarios pay nothing for it.

Runs are shared among draws from the priors: 200 draws for 2,000 runs, and more for more. Draws that seldom give what
was seen are seldom kept, and if the runs that match come from few draws, more are kept than were asked for. Day d is
the time from d − 1 to d.

For the all-clear, if fewer than about one outbreak in 200 reaches 20 cases found, the runs start from 20 index cases or
more. Runs are added until each wait's 95% interval spans at most 15% of it, or 2 days, or until about 15 million cases
have been simulated. A wait has no number if its interval is then twice as wide as that share, or if too few outbreaks
ended: 200 are needed for 90%, 400 for 95% and 2,000 for 99%.
"""
