"""The disk cache of compiled kernels. Each test compiles files of its own, in new processes."""

import subprocess
import sys

from tests.support import without_compile_notice

DECORATORS = "from flexride.core.compiled import helper, kernel\n"


def test_a_cached_kernel_notices_an_edited_helper_or_constant_in_another_file(tmp_path):
    (package := tmp_path / "sample").mkdir()
    kernels = {
        "calls": ("from sample.helpers import fare", "fare()"),
        "imports": ("from sample.constants import FARE", "FARE"),
        "looks_up": ("from sample import constants", "constants.FARE"),
    }
    script = ""
    for name, (imports, fare) in kernels.items():
        (package / f"{name}.py").write_text(
            f"{DECORATORS}{imports}\n@kernel\ndef total():\n    return 2 * {fare}\n"
        )
        script += f"from sample.{name} import total\n"
        script += "print(total(), sum(total.stats.cache_hits.values()))\n"

    def totals_and_cache_hits(returned, constant):
        (package / "helpers.py").write_text(f"{DECORATORS}@helper\ndef fare(): return {returned}")
        (package / "constants.py").write_text(f"FARE = {constant}")
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
        return [tuple(map(int, line.split())) for line in printed.splitlines()]

    assert totals_and_cache_hits(1, 1) == [(2, 0), (2, 0), (2, 0)]
    assert totals_and_cache_hits(10, 1) == [(20, 0), (2, 1), (2, 1)]
    assert totals_and_cache_hits(10, 30) == [(20, 1), (60, 0), (60, 0)]


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(tmp_path):
    (tmp_path / "fares.py").write_text(
        f"{DECORATORS}@kernel\ndef single(): return 1\n@kernel\ndef double(): return 2\n"
    )
    line = [sys.executable, "-c", "import fares; print(fares.single(), fares.double())"]
    first, second = (
        subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "1 2\n"
    (notice,) = first.stderr.splitlines()
    assert notice.startswith("compiling, once only")
    assert without_compile_notice(first.stderr) == second.stderr == ""


def test_a_cache_that_names_a_type_of_an_earlier_version_is_rebuilt(tmp_path):
    (tmp_path / "fares.py").write_text(
        "from flexride.core.compiled import kernel\n"
        "@kernel\ndef double(fare):\n    return 2 * fare[0]\n"
    )
    script = "from fares import double; from kinds import make; print(double(make(4)))"
    for name in ("Fare", "Ticket"):
        (tmp_path / "kinds.py").write_text(
            f"import collections\nmake = {name} = collections.namedtuple('{name}', 'price')\n"
        )
        assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path) == b"8\n"
