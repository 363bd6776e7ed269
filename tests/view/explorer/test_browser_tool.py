"""tools/browser.py, on a machine of scripts that has no browser."""

import platform
import tempfile
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tools import browser

PLAYWRIGHT = SimpleNamespace(chromium=SimpleNamespace(executable_path="not-installed"))


@pytest.fixture
def apt(tmp_path, monkeypatch):
    """Give the only program on the path its script."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv(browser.VARIABLE, raising=False)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(browser, "_NAMES", ["chromium"])
    monkeypatch.setattr(browser, "_is_root", lambda: True)
    monkeypatch.setattr(platform, "freedesktop_os_release", lambda: {"ID": "debian"})

    def write(script):
        (tmp_path / "apt-get").write_text(f'#!/bin/sh\ncd "{tmp_path}"\n{script}\n')
        (tmp_path / "apt-get").chmod(0o755)

    return write


def test_two_workers_install_once(apt, tmp_path):
    apt('echo "$*" >> log; case "$*" in *install*) /bin/cp apt-get chromium;; esac')
    with ThreadPoolExecutor(2) as workers:
        found = list(workers.map(browser.executable, [PLAYWRIGHT] * 2))
    assert found == [str(tmp_path / "chromium")] * 2
    assert (tmp_path / "log").read_text().count(" install ") == 1


@pytest.mark.parametrize(
    ("script", "cause"), [("echo no mirror; exit 1", "no mirror"), ("", "cannot be found")]
)
def test_a_failed_installation_is_an_error(apt, script, cause):
    apt(script)
    with pytest.raises(browser.NoBrowserError, match=cause):
        browser.executable(PLAYWRIGHT)
