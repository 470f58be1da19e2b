import socket
import sys
from pathlib import Path

import pytest
from hypothesis import strategies as st

import scenarios
from validation.sampler import random_scenario

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "compare"]
# A correct estimate is this many standard errors off once in 16,000 comparisons.
Z_LIMIT = 4

any_scenario = st.integers(0, 10**6).map(random_scenario)


def preset(name, changes=None):
    return scenarios.load(name).replace(changes or {})


def outside(name):
    path = ROOT.parent / "shared" / "outside" / name
    if not path.exists():
        pytest.skip(f"{name} is other people's data, and is not beside this checkout")
    return path


def assert_consistent(estimate, truth):
    assert abs(estimate.value - truth) <= Z_LIMIT * estimate.se, f"{estimate} against {truth}"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]
