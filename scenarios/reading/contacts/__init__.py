"""Who meets whom: contact matrices, populations and surveys.

**Populations.** `population.shares` may name a table of `age_group` (or `age`, or `lower.age.limit`) and `share` (or
`population`). It needs no header if it has two columns and starts at age 0. The table sets the age groups, unless
`population.age_groups` is given beside it: it is then pooled into those. A table of over 32 groups is pooled into the
groups that the scenario already has.

Ages may be written `0-4`, `0 to 4`, `[0,5)`, `<5` or `75+`. A lone age starts a group that lasts until the next. Groups
that are merely numbered from 0 or 1 are five years wide if there are 16 (Prem et al.) or 18 (Mistry et al.), with a
warning. Other numbered groups cannot be pooled, as they name no ages.

**Matrices.** `settings.NAME.contacts` names a matrix. Rows are the case's age group and columns the contact's.

- Square: The age groups as the header, as the first column or both, as socialmixr gives them. Rows and columns are
  matched by label.
- Bare: Numbers alone, or under a header that only counts them, such as `X1`, `X2`. They follow the scenario's age
  groups, or else the population table's. Failing those, 16 rows are five-year groups to 75+ (Prem et al.), 18 are the
  same to 85+, and 85 are single years to 84+ (Mistry et al., of mobs-lab).
- Long: `age_group`, `contact_age_group` and `daily_contacts`, or the names of Prem et al. (2021), contactdata
  (`age_from`, `age_to`, `contact`) or conmat (`age_group_from`, `age_group_to`, `contacts`). With a `location_contact`
  or `setting` column, the rows for NAME are used.

A matrix of narrower groups is pooled: columns are added, and rows averaged by population. That needs a population table
at least as fine as the matrix, named in the same file or command. A matrix's oldest group, if it reaches 75, stands for
everyone older too, with a warning.

Mistry et al.'s matrices for single settings are not yet numbers of contacts. Put their weight for the setting into
`contact_days`.

Two groups should report the same contacts with each other, in all. If a file's matrix is over 10% out of that balance,
and transposing it would more than halve the gap, you get a warning. One that is in exact balance only when transposed,
as conmat's square matrices are, is transposed unless `transpose = false`. Groups of about equal size cannot show it,
nor can a matrix that is far out of balance either way, as those of `plank2020` are.

**Surveys.** `survey.contacts` takes any of these. Age groups are `under_18` and `adult`; settings are `home`,
`work_school` and `other`.

- A row per respondent: `age` or `age_group`; `home`; `work_school` (or `work` and `school`); `other`; optionally
  `weight` (or `weights`, `part_weight`).
- A row per contact: The same, with 1 or 0 for each place, or with one `setting` column; and `part_id` (or `id`), which
  repeats.
- Contacts and participants, as POLYMOD: `file` has `part_id`, `cnt_home`, `cnt_work`, `cnt_school`, `cnt_transport`,
  `cnt_leisure` and `cnt_otherplace`. `participants` has `part_id` and `part_age`, and `where` applies to it, and to a
  `country`, `survey`, `study`, `wave` or `day` column of `file`. The two may also be joined in one table.
- A frequency table: `age_group`, `setting`, `contacts`, `respondents`.
- Bands: `age_group`, `setting`, `mean_contacts`, `share`. Each band is split between the whole numbers around its mean.

- A respondent's `work` and `school` are added, as are `transport`, `leisure` and `other`. Frequencies and bands cannot
  be added person by person, so two parts of one setting for one age group are refused: give the frequencies of their
  total.
- Beside `work_school`, which is their total, `work` and `school` must not exceed it.
- An age may be a band such as `60-69`, or lie between `part_age_est_min` and `part_age_est_max`. A range that spans 18
  is placed by its middle, with a warning.
- Other columns of numbers, such as `community`, are not read, and a warning names them. socialmixr's standard columns,
  such as `cnt_age_exact`, draw none.

With a row per contact:

- One `part_id` is one person. Two ages or countries under it on one day are refused.
- Someone met in several places counts once: at home, or else at work or school. Transport and leisure are `other`.
- People with no contacts count only if they are in `participants`, or have one row with no place.
- Each `wave` or `day` of a participant counts as a respondent.
- A contact with no place counts as `other`, and a participant with no age is left out. Both give a warning with the
  number.
"""
