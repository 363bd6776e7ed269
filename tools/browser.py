"""A headless Chromium for the explorer's tests and benchmark, installed if there is none.

`python -m tools.browser` prints the one that they use. RNGGRAPH_TEST_BROWSER names another.
"""

import os
import platform
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock
from playwright.sync_api import Browser, Error, Playwright, sync_playwright

VARIABLE = "RNGGRAPH_TEST_BROWSER"

_NAMES = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
)
_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_APT = ("apt-get", "--quiet", "--yes", "-o", "DPkg::Lock::Timeout=300")
_SECONDS_TO_INSTALL = 600


class NoBrowserError(RuntimeError):
    """There is no Chromium that starts, and none could be installed."""


def find_chromium() -> str:
    """The path of a Chromium that starts on this machine, after installing one if need be."""
    with sync_playwright() as playwright:
        path = executable(playwright)
        _launch(playwright, path).close()
    return path


@contextmanager
def headless_browser(path: str | None = None) -> Iterator[Browser]:
    """A running browser. Playwright holds the thread's event loop until the block ends."""
    with sync_playwright() as playwright:
        browser = _launch(playwright, path or executable(playwright))
        try:
            yield browser
        finally:
            browser.close()


def executable(playwright: Playwright) -> str:
    """The path of an installed Chromium or Chrome, after installing one if need be."""
    if chosen := os.environ.get(VARIABLE):
        if path := shutil.which(chosen):
            return path
        raise NoBrowserError(f"{VARIABLE} is {chosen}, which is not a program")
    candidates = [*_NAMES, playwright.chromium.executable_path]
    # Even looking needs the lock: the program appears before its installation is complete.
    with FileLock(Path(tempfile.gettempdir()) / f"rnggraph-browser-{Path.home().name}.lock"):
        if not _first_found(candidates):
            _install()
        if path := _first_found(candidates):
            return path
    raise NoBrowserError(f"Chromium was installed, but cannot be found; set {VARIABLE} to it")


def _launch(playwright: Playwright, path: str) -> Browser:
    try:
        return playwright.chromium.launch(
            executable_path=path,
            args=_FLAGS,
            chromium_sandbox=not _is_root(),  # Chromium refuses to sandbox itself under root.
        )
    except Error as error:
        # Playwright's download leaves out the system libraries, which only root can install.
        raise NoBrowserError(
            f"{path} does not start; `python -m tools.browser` shows why"
        ) from error


def _first_found(candidates: list[str]) -> str | None:
    return next(filter(None, map(shutil.which, candidates)), None)


def _is_root() -> bool:
    return hasattr(os, "geteuid") and os.geteuid() == 0


def _install() -> None:
    if _is_root() and shutil.which("apt-get") and _is_debian():
        _run(*_APT, "update")
        _run(*_APT, "install", "--no-install-recommends", "chromium", "fonts-liberation")
    else:
        _run(sys.executable, "-m", "playwright", "install", "--no-shell", "chromium")


def _is_debian() -> bool:
    """Not Ubuntu, whose package only points to a snap."""
    return platform.freedesktop_os_release().get("ID") == "debian"


def _run(*command: str) -> None:
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    try:
        subprocess.run(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            timeout=_SECONDS_TO_INSTALL,
            check=True,
        )
    except (subprocess.CalledProcessError, subprocess.TimeoutExpired) as error:
        output = (error.output or b"").decode(errors="replace")[-2000:]
        # The message is one line, as it is the reason for a skip. A traceback shows the note too.
        said = [line.strip() for line in output.splitlines() if line[:1].strip()]
        failure = NoBrowserError(
            f"could not install Chromium ({said[-1] if said else error}); "
            f"install it or Chrome, or set {VARIABLE}"
        )
        failure.add_note(f"{error}\n{output}")
        raise failure from None


if __name__ == "__main__":
    print(find_chromium())
