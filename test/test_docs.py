import re
from pathlib import Path

import pytest

from stereo_ranging.parameters import declarations
from stereo_ranging.parameters.reference import reference_page

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_parameter_page_is_current():
    assert (ROOT / "docs/parameters.md").read_text() == reference_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_named_parameters_exist(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    groups = "|".join({name.split(".")[0] for name in declarations()})
    for name in re.findall(rf"`((?:{groups})\.\w+)[`=:]", text):
        assert name in declarations() or name.endswith((".py", ".json", ".md", ".cu")), name
