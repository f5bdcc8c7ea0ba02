"""The page on dense streets is Markdown, so its code is run here and held to what it shows."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "chapters" / "dense-streets.md"


def test_each_block_prints_what_the_page_shows(capsys):
    text, scope = PAGE.read_text(encoding="utf-8"), {}
    blocks = re.findall(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", text, re.DOTALL)
    assert any(shown for _, shown in blocks)
    for code, shown in blocks:
        exec(code, scope)
        assert capsys.readouterr().out == shown
