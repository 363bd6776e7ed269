"""This project's pytest plugin, which pyproject.toml loads.

It marks tests from the fixtures that they use, ends a run by saying what was skipped and why, and
adds the flag `--forbid-skips`.
"""

from collections import defaultdict
from pathlib import PurePosixPath

import pytest

# A test that uses one of these fixtures, directly or through another, gets the marker.
FIXTURES_BY_MARKER = {
    "neo4j": {"address", "release", "server"},
    "browser": {"chromium"},
    "slow": {"start", "wheel"},
}


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="fail a test that would skip")


@pytest.hookimpl(tryfirst=True)  # Before `-m` selects by marker.
def pytest_collection_modifyitems(items):
    for item in items:
        # pytest lists a test's parameters among its fixtures.
        parameters = item.callspec.params if hasattr(item, "callspec") else ()
        used = set(item.fixturenames).difference(parameters)
        for marker, fixtures in FIXTURES_BY_MARKER.items():
            if fixtures & used:
                item.add_marker(marker)


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    return _failed_if_forbidden((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _failed_if_forbidden((yield), collector.config)


def _failed_if_forbidden(report, config):
    # pytest reports an expected failure as a skip too, although that test has run.
    if report.skipped and not hasattr(report, "wasxfail") and config.getoption("forbid_skips"):
        report.outcome, report.longrepr = "failed", f"Skipping is forbidden: {_reason(report)}"
    return report


def pytest_terminal_summary(terminalreporter):
    files_by_reason = defaultdict(list)
    for report in terminalreporter.stats.get("skipped", []):
        files_by_reason[_reason(report)].append(report.nodeid.partition("::")[0])
    if files_by_reason:
        terminalreporter.section("skipped, and why", yellow=True)
    for reason, files in sorted(files_by_reason.items()):
        places = set(files)
        if len(places) > 2:
            places = {str(PurePosixPath(file).parent) for file in places}
        terminalreporter.line(f"{len(files)} in {', '.join(sorted(places))}: {reason}")


def _reason(report):
    _file, _line, message = report.longrepr
    return message.removeprefix("Skipped: ")
