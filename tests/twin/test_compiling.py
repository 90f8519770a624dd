import subprocess
import sys

import numpy as np
import pytest

from tests.conftest import ROOT
from twin import compiling

pytestmark = pytest.mark.slow


def shuffle(line, table, cube, k):
    total = 0
    for i in range(-3, 3):
        table[i, -1] += line[i] * cube[1, i, k] - table[k][i] / 3
        total += cube[-2, k, i] + table[:, 1][i]
    cube[-1, 2, k], line[-2] = 7, k > 0
    return total


@pytest.mark.parametrize("short_cuts", {False, compiling._SHORT_CUTS})
def test_a_kernel_reaches_the_elements_that_python_does(monkeypatch, tmp_path, short_cuts):
    monkeypatch.setattr(compiling, "_SHORT_CUTS", short_cuts)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path))
    compiled = compiling.kernel()(shuffle)
    for k, order in ((-2, "C"), (1, "C"), (1, "F")):
        given = [np.random.default_rng(0).random(shape) for shape in (3, (4, 5), (2, 3, 6))]
        own = [array.copy(order) for array in given]
        assert compiled(*own, k) == pytest.approx(shuffle(*given, k))
        assert all(map(np.allclose, own, given))


def test_a_second_analysis_compiles_nothing_and_loads_no_slow_library():
    script = """
import sys, presstwin
from numba.core import event
press = presstwin.load_plant("examples/plant.toml").press("stamp-160")
with event.install_recorder("numba:compile") as compiled:
    presstwin.analyze("examples/simulated-worn-brake.csv.gz", press, baseline="examples/simulated-new-brake.csv.gz")
print(len(compiled.buffer), {"scipy.linalg", "scipy.stats", "scipy.optimize"} & set(sys.modules))
"""
    for _ in range(2):
        said = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert said == "0 set()\n" or (said.startswith("0 ") and not compiling._SHORT_CUTS)
