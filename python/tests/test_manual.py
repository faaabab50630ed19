import re
from pathlib import Path


def test_the_manuals_examples_run(capsys):
    page = (Path(__file__).resolve().parents[2] / "docs" / "python.md").read_text("utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.S)), names)
    assert "nan" not in capsys.readouterr().out
    assert names["verdict"].drift and names["loss"].last.divergence < 1e-3
