"""One version of Neo4j: its jars, and a Java that can run them."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

LTS = "5.26.30"
STORE = Path(__file__).parents[2] / ".neo4j"

_SYSTEM_JVMS = Path("/usr/lib/jvm")
_POM = Path(__file__).with_name("pom.xml")
_COPY_JARS = "org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies"
_FILES_PER_LINE = 25
_OPENED = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")


class ServerError(Exception):
    """The server cannot be fetched, started or stopped."""


class UnavailableError(ServerError):
    """This machine cannot get or run the server: it lacks Java or Maven, or the download failed."""


@dataclass(frozen=True)
class Release:
    """A version such as 5.26.30 or 2026.08.1, with or without Graph Data Science."""

    version: str = LTS
    gds: bool = False

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\d+\.\d+\.\d+", self.version):
            raise ServerError(f"{self.version!r} is not a Neo4j version such as {LTS}")
        if self.gds and not self.is_lts:
            raise ServerError("Graph Data Science can be fetched for Neo4j 5.26 only")

    @property
    def is_lts(self) -> bool:
        """Whether this is the 5.26 line, and not one of those named after a year."""
        return self.version.startswith("5.")

    @property
    def jars(self) -> Path:
        """The folder that `fetch` fills."""
        return STORE / "jars" / (self.version + "-gds" * self.gds)

    def fetch(self) -> None:
        """Get the jars, unless they are here. Their folder appears whole or not at all."""
        _ = self._java  # Before the download, which would be of no use without it.
        self.jars.parent.mkdir(parents=True, exist_ok=True)
        with (self.jars.parent / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                print("Waiting for another download of Neo4j", file=sys.stderr)
                fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.jars.exists():
                with tempfile.TemporaryDirectory(dir=self.jars.parent) as unfinished:
                    self._download(Path(unfinished, "jars"))
                    Path(unfinished, "jars").rename(self.jars)

    def server_command(self, options: Sequence[str]) -> list[str]:
        """The words that start the server, with these options for the JVM."""
        main = "CommunityEntryPoint" if self.is_lts else "Neo4jCommunity"
        return self._command(f"org.neo4j.server.{main}", options)

    def admin_command(self, options: Sequence[str]) -> list[str]:
        """The words that stand for `neo4j-admin`, with these options for the JVM."""
        return self._command("org.neo4j.cli.AdminTool", options)

    def _command(self, main: str, options: Sequence[str]) -> list[str]:
        opens = [f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED]
        return [
            self._java,
            "-Dfile.encoding=UTF-8",
            *opens,
            *options,
            "-cp",
            f"{self.jars}/*",
            main,
        ]

    def _download(self, folder: Path) -> None:
        maven = shutil.which("mvn")
        if maven is None:
            raise UnavailableError("Neo4j is fetched with Maven, and no `mvn` is on the PATH")
        print(f"Fetching Neo4j {self.version} from Maven Central, once", file=sys.stderr)
        settings = {
            "neo4j.version": self.version,
            "includeScope": "runtime",
            "outputDirectory": folder,
            "mdep.prependGroupId": "true",
        }
        words = [maven, "--batch-mode", "--file", str(_POM), _COPY_JARS]
        words += [f"-D{name}={value}" for name, value in settings.items()]
        words += ["--activate-profiles=gds"] * self.gds
        with subprocess.Popen(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, errors="replace"
        ) as process:
            reason = _show_progress(process.stdout or ())
        if process.returncode:
            raise UnavailableError(f"Maven could not fetch Neo4j {self.version}: {reason}")

    @cached_property
    def _java(self) -> str:
        """The first that is new enough: JAVA_HOME's, the PATH's, then the system's others."""
        needed = 17 if self.is_lts else 21
        home = os.environ.get("JAVA_HOME")
        candidates = [home and f"{home}/bin/java", "java"]
        candidates += sorted(map(str, _SYSTEM_JVMS.glob("*/bin/java")))
        for candidate in candidates:
            java = candidate and shutil.which(candidate)
            if java and _major_version(java) >= needed:
                return java
        raise UnavailableError(
            f"Neo4j {self.version} needs Java {needed} or later; install it, or set JAVA_HOME"
        )


def _show_progress(lines: Iterable[str]) -> str:
    """Count Maven's downloads aloud. Returns its first error, or else the first line it printed."""
    downloaded, others = 0, []
    for line in lines:
        if "Downloaded from" in line:
            downloaded += 1
            if downloaded % _FILES_PER_LINE == 0:
                print(f"  {downloaded} files downloaded", file=sys.stderr, flush=True)
        elif line.strip():
            others.append(line.strip())
    return next((line for line in others if "[ERROR]" in line), "".join(others[:1]))


def _major_version(java: str) -> int:
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    found = re.search(r'version "(\d+)', said)
    return int(found[1]) if found else 0
