"""The general operator of docs/theory.md. `twin.py` does the same, plainly.

Axes of arrays:

    class     0 for symptomatic cases, 1 for the others
    age, app  the age group, and whether the case has the app
    O         the node of onset
    X         the first finding: row 0 is the moment of infection, and row x + 1 is node x
    K, lag    the nodes from a pathway's earliest isolation to the actual one; and from that to a positive result
    T         the node at which tracing starts
    ρ         the cell of a transmission, between two nodes
    gap       the cell of T − ρ
    type      when the infector's trace arrives: each row of X, and last, never

The twin lists every course and builds the whole matrix, on one coarse lattice. It leaves out ages, settings, screening,
and schedules and curves of tests. Tests hold the fast lattice to it, to 1e-8. Each step is here, in the twin and then
in the fast lattice:

- The courses and their chances: `_follow_up` and `_chances_of_courses`; `clocks.py` and `courses.py`.
- The leak along a course: `leak`; `Restraints` in `courses.py`.
- Λ and F: `pressure` and `traced_back`; `upward.py`.
- The types that a case infects: `infectees`; `offspring.py`.
- K, R and r: `next_generation_matrix`; `operator.py`, which applies K without building it.
- π and N: `outbreak_probability`; `generation.py` has the map, and `laws.py` its fixed point.
- Only in the fast lattice: size and duration in `laws.py` and `outbreaks.py`, the workload in `means.py`, and the limit
  of a long, fine lattice in `extent.py` and `refinement.py`.

The glossary:

- Class, `kind`: Symptomatic (0) or asymptomatic (1).
- Finding: The first moment X at which the response knows of a case: by its own report or screening, or by a trace.
- From above, from below: By a forward trace from its infector; by a backward trace from one of its infectees.
- Unfound: Not yet found. In the code it is usually the factor (1 + Λ/k)^(−k) alone: not yet traced from below.
- Followed: Reached by a trace before isolation, so that follow-up applies.
- Course: All that follows the finding: abortion, isolation, the first positive result, and so the leak and the times of
  tracing.
- Pathway: The courses that reach isolation by one rule, such as symptoms noticed in quarantine.
- Clock: One of the times that race to isolate a case.
- Type: A case's age group, whether it has the app, and the age at which its infector's trace reaches it. An array of
  types has an axis for each, and the last of them is the one called `type`.
- Pressure: Λ, the mean number of infectees who have traced back by a time.
- Anchor: The time that the tracers' window counts back from: onset or the finding, whichever is first.
- Compliance group: People who obey the same measures: both, one or neither.
- Node, cell: A time on the lattice, where events lie; the time between two nodes, where transmissions lie.
- Row: When a trace arrives: row 0 is the moment of infection, row x + 1 is node x, and a type's last row is never.
- Gap: The cell of T − ρ, from a link to the start of tracing.
- Period: The stretch of time that a node stands for, of which a sharp edge takes its share.
- Level, length: How often the step has been halved; which extent of the lattice is in use.
- Law: A probability distribution, and nothing else.
"""
