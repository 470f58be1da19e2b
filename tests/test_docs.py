"""The manual shows what its examples print and draw today. `make manual` rewrites a page that has gone stale."""

import difflib
import io
import re

import numpy as np
import pytest
from PIL import Image

from docs.tools.pages import PAGES, SCHEMA, fresh, fresh_schema

QUICK = ("keys", "interface", "api")
NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")
# Bounds on rounding errors, and the widths of columns, differ between machines.
NOISE = re.compile(r"± \S+|-{3,}")


def words_and_numbers(text):
    text = NOISE.sub("", text)
    return NUMBER.sub("#", text).split(), [float(number.replace(",", "")) for number in NUMBER.findall(text)]


def outline(picture):
    """Coarse enough that another version's fonts make no difference."""
    return np.asarray(Image.open(io.BytesIO(picture)).convert("RGB").resize((24, 16), Image.Resampling.BOX), float)


@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.stem not in QUICK)) for page in PAGES]
)
def test_a_page_is_up_to_date(page):
    text, figures = fresh(page)
    (words, numbers), (written_words, written_numbers) = map(words_and_numbers, (text, page.read_text("utf-8")))
    changed = list(difflib.unified_diff(written_words, words, lineterm=""))
    assert not changed, f"Run `make manual`: {' '.join(changed)}"
    assert numbers == pytest.approx(written_numbers, rel=5e-3, abs=1e-6)
    for name, picture in figures.items():
        assert np.abs(outline(picture) - outline((page.parent / name).read_bytes())).mean() < 4, name


def test_the_schema_is_up_to_date():
    assert SCHEMA.read_text("utf-8") == fresh_schema()
