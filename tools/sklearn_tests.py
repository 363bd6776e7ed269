"""Run scikit-learn's own tests of HDBSCAN on `rnggraph.HDBSCAN`.

    python -m tools.sklearn_tests [pytest's arguments]

The tests are read from the installed scikit-learn. The exit status is 1 if one fails that
docs/scikit-learn.md does not name among the differences.
"""

import re
import sys
import tempfile
from pathlib import Path

import pytest
import sklearn.cluster

import rnggraph

MANUAL = Path(__file__).resolve().parents[1] / "docs" / "scikit-learn.md"


class Tally:
    """A pytest plugin that counts the cases that pass, and lists those that fail."""

    def __init__(self) -> None:
        self.passed = 0
        self.failed: list[str] = []

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Count one stage of one case."""
        if report.failed:
            self.failed.append(report.nodeid.partition("::")[2])
        elif report.passed and report.when == "call":
            self.passed += 1


def main(arguments: list[str]) -> int:
    """Run the tests, and list those that fail."""
    tests = Path(sklearn.cluster.__file__).parent / "tests" / "test_hdbscan.py"
    sklearn.cluster.HDBSCAN = rnggraph.HDBSCAN
    tally = Tally()
    with tempfile.TemporaryDirectory() as folder:
        # An empty configuration, because this project's would turn every warning into an error.
        (settings := Path(folder, "pytest.ini")).touch()
        options = ["-c", str(settings), "-q", "--tb=no", "-rN", "--disable-warnings"]
        status = pytest.main([str(tests), *options, *arguments], plugins=[tally])
    if status not in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED):
        return status
    # The manual names either a whole test, or one case of it as test[parameters].
    named = set(re.findall(r"`(test_\S+)`", MANUAL.read_text(encoding="utf-8")))
    unexplained = [case for case in tally.failed if not named & {case, case.partition("[")[0]}]
    for case in tally.failed:
        print(case + "  (not in the manual)" * (case in unexplained))
    total = tally.passed + len(tally.failed)
    print(f"{tally.passed} of {total} cases of scikit-learn {sklearn.__version__} pass")
    return 1 if unexplained else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
