"""Does a simulation agree with the theory?

The intervals are wider than 95%, to allow for the number of comparisons. Runs are added until each interval is narrow
enough, so the time taken varies with the seed. A disagreement stands only if fresh runs repeat it.

The theory gives the chance that an outbreak ever dies out, but a run must stop somewhere. So `check` stops runs at a
size from which hardly any would still die out, and allows for the few that would. If R is so near 1 that no such size
is affordable, that row is inconclusive.

A day by which the outbreak would grow more than 300-fold is skipped, as it would take too many runs. Of another
simulator's sizes, the chances of exceeding 1, 2, 5, 20 and 100 times the index cases are judged; where R is below 1, a
plainly wrong mean or a size of `inf` disagrees too.
"""
