"""Each guide's `sh` and `python` blocks are run in order, and each line of a `text` block must have been printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from harness.servers import COLD_START_SECONDS, environment

DOCS = Path(__file__).parents[2] / "docs"
BREAK = "--- next block ---"


@pytest.mark.parametrize("user", ["gateway", "dashboard", "planner", "engineer"])
def test_a_guide_does_what_it_says(sqlite_site, tmp_path, user):
    commands, promised = [], []
    text = (DOCS / f"guide-{user}.md").read_text()
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```$", text, re.DOTALL | re.MULTILINE):
        if language == "text":
            promised[-1] += block.splitlines()
        else:
            commands.append({"sh": block, "python": f"python - <<'PYTHON'\n{block}PYTHON\n"}[language])
            promised.append([])
    assert any(promised)

    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", f"echo '{BREAK}'\n".join(commands)],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        timeout=COLD_START_SECONDS,
        env=environment(
            STRIATION_URL=sqlite_site.url,
            STRIATION_DATABASE=sqlite_site.database_url,
            PATH=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            no_proxy="127.0.0.1",
        ),
    )
    printed = done.stdout.split(BREAK)
    assert done.returncode == 0, f"{commands[len(printed) - 1]}\n{printed[-1]}\n{done.stderr}"
    for lines, output in zip(promised, printed, strict=True):
        assert [line for line in lines if line not in output] == [], output
