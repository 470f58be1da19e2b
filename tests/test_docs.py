"""Every example in the README and the manual runs as written. A page's examples share a folder and their variables."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from helpers import ROOT

EXAMPLE = re.compile(r"^```(sh|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if EXAMPLE.search(page.read_text("utf-8"))
]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(cli, page):
    variables = {}
    for language, text in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "toml":  # its first line is a comment with the file's name
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
        elif language == "python":
            exec(text, variables)
        else:
            for line in text.splitlines():
                program, *arguments = shlex.split(line)
                result = cli(*arguments)
                assert (program, result.status) == ("containable", 0), f"{line}\n{result.out}{result.err}"
    plt.close("all")
