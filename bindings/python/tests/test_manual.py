import re
from pathlib import Path

import pytest
from support import run_python

CHECKOUT = Path(__file__).parents[3]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "bindings/python/README.md"])
def test_the_python_of_a_page_runs_as_printed(page, tmp_path):
    blocks = re.findall(r"^```python\n(.*?)^```", (CHECKOUT / page).read_text(), re.M | re.S)
    assert any("assert" in block for block in blocks)
    run_python("\n".join(blocks), cwd=tmp_path)
