"""Dates in users' tables, as spans of whole days: how they are written, their time zone, origin and precision.

Months may be named in English, French, Spanish, Portuguese, German, Italian or Dutch. YYMMDD and the like are refused.
These are inferred, with a warning that names the option which overrules it.

- One weekday throughout a column, on four or more dates (or two, in 20 cells), means weeks that begin on that day, or
  that end on it if it is a Saturday. Only the 1st, the 15th or the last day of months means whole months.
- Times in UTC that are all one zone's midnight give the local day; zones near the date line cannot be told, and are
  refused. Other times give the day in UTC, and beside plain dates they are refused.
- `2024-03` or `202403` is week 3 under a heading such as `onset_week`, and otherwise `2024-03` is March. A week 53 that
  ISO's calendar lacks means weeks of the US calendar, which begin on Sunday.
- Numbers from 10,000 to 80,000 count from the origin of spreadsheets, 1904 workbooks, Stata or R: whichever puts them
  within two years of the cut-off or of other dates. With neither, only their differences matter.

A spreadsheet of another country may mangle dates as it opens a file. They are refused if they would lie far closer
together with day and month swapped, or if they keep to one day of the month over many years. So are day numbers that
could all be MMDD. `--precision day` says that they are right.
"""
