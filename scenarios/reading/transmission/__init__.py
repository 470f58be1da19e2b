"""Who infected whom: pairs, line lists, links and their dates.

`roles.py` has the headings that are recognised, whose words may come in any order. A name is only a guess, so the
values must bear it out: a column of links must name cases in the list, and one source has one onset. Dates of first and
last *contact* need not bound the infection, so they are read only if asked for. A blank start of exposure is 60 days
before onset, and a blank end is onset. A blank, `unknown` or `index` as the infector is nobody. In a table of pairs
each date comes twice, as in `source_onset` and `recipient_onset`; `source` shows which pairs share one, and `growing`
whether the epidemic was growing, which by default it was.

From Go.Data, give the relationships with the cases as the line list; links to contacts and from events are passed over.
From SORMAS, give the contacts with the cases; only converted contacts count.

A column that no name explains is asked about if its values could change the answer: whole numbers that may be a
`count`, or two values that mark first cases, cases isolated much sooner, or clusters still going. Columns such as age,
sex, outcome and place are not. In a list with no links, imports under an unusual name are found only if the list begins
with them.

There is also a question if a status is not known to mean a case, if most recipients fell ill before their sources, or
if a column of infectors seems to name each cluster's first case. So there is if five or more rows, and over 5%, have no
date and infected nobody, as they may be mere contacts.

These rows are errors, unless `--skip-incomplete` leaves them out. `fit` judges each pair by its likelihood instead of
by the three rules on dates.

- A date that cannot be read, or a code such as `UN` or `99`.
- A date after a silence of over a week, and over three times as long as the ten cases before it took. It would be taken
  for the end of the data; if it is right, give `--cut-off`.
- A date nearly a year or more before the rest; if it is right, give `--precision day`.
- Over 25 days from onset to isolation, or from the infector's onset, and over three times any usual interval; likewise.
- A recipient who is in another pair too.
- Among counts: a negative one, a running total that falls, or a date far from the rest. A repeated date is always an
  error.

Among counts, rows of totals, of deaths beside cases and of discarded cases are left out. If a place with many cases has
no rows for the last dates, those dates are unknown. A day with no row is not unknown if the next report holds its cases
too, as its size or the spacing of the rows shows. Counts that hardly ever fall get a question, as they may be running
totals.
"""
