import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
EXAMPLES = [
    pytest.param(code, id=f"{page}-{number}")
    for page in ("planners", "bandits", "fog")
    for number, code in enumerate(
        re.findall(r"```python\n(.*?)```", (DOCS / f"{page}.md").read_text("utf-8"), re.DOTALL)
    )
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_the_examples_run(code):
    for module in re.findall(r"^(?:from|import) (mpe2|pyspiel)", code, re.MULTILINE):
        pytest.importorskip(module)
    exec(code, {"__name__": "__main__"})
