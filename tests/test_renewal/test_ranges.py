"""From a scan to a `Threshold`, whichever engine made the scan."""

import numpy as np
from helpers import preset
from hypothesis import given
from hypothesis import strategies as st

from renewal.questions.ranges import threshold_from_scan
from scenarios import Absence, Answer
from scenarios.goals import Goal
from scenarios.varying.varied import Varied

VARIED = Varied(preset("ferretti2020", {"isolation.compliance": 0.7}), ("isolation.compliance",))


@given(st.lists(st.sampled_from([True, False, None]), min_size=2, max_size=9))
def test_the_ranges_hold_the_values_that_meet_the_target_and_none_that_miss_it(results):
    scan = dict(zip(np.linspace(0, 1, len(results)).tolist(), results, strict=True))
    found = threshold_from_scan(VARIED, (0, 1), Goal(), "exact", [scan], lambda a, b: Answer((a + b) / 2, 0.1), "")

    def is_controlled(value):
        return any(low <= value <= high for low, high in found.controlled_ranges)

    if found.reason and found.reason.cause is Absence.TOO_CLOSE_TO_CALL:
        assert (None in results, found.controlled_ranges) == (True, ())
    else:
        assert all(is_controlled(value) == is_met for value, is_met in scan.items() if is_met is not None)
    assert (found.reason is None) == ({True, False} <= set(results))
    if found.reason is None:
        assert abs(found.threshold - 0.7) == min(abs(crossing - 0.7) for crossing in found.crossings)
        assert is_controlled(found.threshold + 1e-6) == (found.controlled == "above")


def test_a_scan_says_how_finely_it_looked(cli):
    found = cli("threshold", "hellewell2020", "--json").json
    assert 0 < found["resolution"] <= 1 / 8
    assert f"in steps of up to {found['resolution']:.2g}" in cli("threshold", "hellewell2020").out
