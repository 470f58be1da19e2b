from pathlib import Path

import pytest

from compare.papers.workbench import Workbench


@pytest.mark.parametrize(
    ("paper", "figures"),
    [
        ("ferretti2020", 3),
        ("hellewell2020", 1),
        ("bradshaw2020", 4),
        ("bradshaw2021", 4),
        ("plank2020", 2),
        ("kucharski2020", 2),
    ],
)
def test_reproduce_writes_figures_and_explains_differences(cli, monkeypatch, paper, figures):
    simulate = Workbench.simulate
    monkeypatch.setattr(
        Workbench,
        "simulate",
        lambda self, scenario, runs, *rest: simulate(self, scenario, (max(runs[0] // 15, 3),) * 2, *rest),
    )
    rows = cli("reproduce", paper, "--quick", "--out=paper", "--seed=1", "--json").json["rows"]
    assert len(list(Path("paper").glob("*.png"))) == figures
    assert all((row["status"] == "differs") == bool(row["reason"]) for row in rows)
    assert any(row["status"] == "matches" for row in rows)
    if paper == "ferretti2020":
        assert [row["name"] for row in rows if "point" in row["name"] and row["reason"]] == [
            "Table 2: Symptomatic, point value"
        ]
