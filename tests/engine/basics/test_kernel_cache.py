"""Each case runs a small kernel of its own in new processes, as an upgrade or a restart does."""

import json
import os
import subprocess
import sys

import pytest

from harness.servers import environment

FILES = {
    "limits.py": "from typing import NamedTuple\nFACTOR = 2.0\nclass Pair(NamedTuple):\n    a: float\n    b: float\n",
    "helpers.py": "from striation.engine.basics.arrays import inlined\n@inlined\ndef shifted(x):\n    return x + 1.0\n",
    "kernels.py": """
import helpers
from limits import FACTOR
from striation.engine.basics.arrays import kernel
@kernel
def by_helper(x):
    return helpers.shifted(x)
@kernel
def by_constant(x):
    return FACTOR * x
@kernel
def by_field(pair):
    return pair.a
@kernel
def alone(x):
    return -x
""",
}
RUN = """
import json, kernels, limits
given = {"by_helper": 1.0, "by_constant": 1.0, "by_field": limits.Pair(a=1.0, b=2.0), "alone": 1.0}
answers = {name: getattr(kernels, name)(value) for name, value in given.items()}
print(json.dumps([answers, [name for name in given if getattr(kernels, name).stats.cache_misses]]))
"""
ANSWERS = {"by_helper": 2, "by_constant": 2, "by_field": 1, "alone": -1}
# Root writes wherever it likes, so a file system that refuses is played by Python's own hook on opening a file.
READ_ONLY = """
import errno, os, sys
def refuse(event, given):
    if event == "os.mkdir" or event == "open" and given[2] & (os.O_WRONLY | os.O_RDWR):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse)
"""


def python(folder, script, **env):
    env = environment(NUMBA_CACHE_DIR=str(folder / "cache"), XDG_CACHE_HOME=str(folder / "user"), **env)
    done = subprocess.run([sys.executable, "-B", "-c", script], cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return *json.loads(done.stdout), done.stderr


@pytest.fixture
def compiled(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    assert python(tmp_path, RUN) == (ANSWERS, list(ANSWERS), "")
    return tmp_path


def test_a_changed_helper_constant_or_tuple_recompiles_the_kernels_that_use_it_and_no_other(compiled):
    (compiled / "helpers.py").write_text(FILES["helpers.py"].replace("1.0", "5.0"))
    limits = FILES["limits.py"].replace("2.0", "3.0").replace("a: float\n    b", "b: float\n    a")
    (compiled / "limits.py").write_text(limits)
    answers, recompiled, _ = python(compiled, RUN)
    assert answers == ANSWERS | {"by_helper": 6, "by_constant": 3}
    assert recompiled == ["by_helper", "by_constant", "by_field"]
    assert len(list(compiled.glob("cache/kernels.by_helper.*"))) == 1


def test_kernels_load_where_nothing_can_be_written_and_a_damaged_one_is_compiled_again(compiled):
    (damaged,) = compiled.glob("cache/**/kernels.alone*.nbc")
    os.truncate(damaged, 1000)
    answers, recompiled, log = python(compiled, READ_ONLY + RUN)
    assert (answers, recompiled) == (ANSWERS, ["alone"])
    assert "Set NUMBA_CACHE_DIR" in log


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="Every other supported processor has FMA")
def test_without_fma_no_library_is_called_and_exp_and_log_keep_their_accuracy(tmp_path):
    script = """
import json, re, numpy as np
from striation.engine.basics import arrays
x = np.linspace(-690, 690, 20_001)
errors = [abs(arrays.exp(x) / np.exp(x) - 1).max(), (abs(arrays.log(np.exp(x)) - x) / np.maximum(1, abs(x))).max()]
code = "".join(text for each in (arrays._exp, arrays._log) for text in each.inspect_asm().values())
print(json.dumps([max(errors), "mulpd" in code, re.findall(r"\\bfmaf?\\b|vfmadd", code)]))
"""
    error, is_vectorised, fused, _ = python(tmp_path, script, NUMBA_CPU_NAME="nehalem", NUMBA_CPU_FEATURES="")
    assert (is_vectorised, fused) == (True, [])
    assert error < 1e-12
