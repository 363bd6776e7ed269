"""A server process over one folder: start it, stop it, kill it, import into it."""

import fcntl
import os
import secrets
import shutil
import signal
import socket
import subprocess
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

from tools.neo4j_server.release import Release, ServerError
from tools.neo4j_server.settings import HOST, configuration

USERNAME = "neo4j"
TIMEOUT_SECONDS = 240

_QUICK_START = [
    "-XX:TieredStopAtLevel=1",
    "-XX:+UnlockDiagnosticVMOptions",
    "-XX:-BytecodeVerificationRemote",
]
# With less inlining the optimising compiler takes less of a first load, and is done sooner.
_QUICK_COMPILES = ["-XX:MaxInlineLevel=6", "-XX:FreqInlineSize=100", "-XX:InlineSmallCode=1000"]


def free_port() -> int:
    """A loopback port that nothing listens on."""
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


@dataclass
class Server:
    """A server whose data, settings and logs are in `home`. It runs inside a `with` block.

    Attributes:
        password: the first start sets it; a folder that holds data keeps the one it has.
        memory_mb: the largest heap. The page cache gets half as much again.
        short_lived: leave out the optimising compiler and the verifier, which slow a brief run.
        detached: outlive the terminal's Ctrl-C, and this process.
    """

    home: Path
    release: Release = field(default_factory=Release)
    bolt_port: int = field(default_factory=free_port)
    password: str = field(default_factory=lambda: secrets.token_hex(16), repr=False)
    memory_mb: int = 1024
    short_lived: bool = True
    detached: bool = False
    _child: subprocess.Popen[bytes] | None = field(default=None, init=False, repr=False)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def uri(self) -> str:
        """The Bolt address, which stays the same over restarts."""
        return f"bolt://{HOST}:{self.bolt_port}"

    @property
    def auth(self) -> tuple[str, str]:
        """The user name and password."""
        return USERNAME, self.password

    @property
    def pid(self) -> int | None:
        """The running server's process id, whoever started it.

        The server holds a lock on its pid file, so an id left by a crash is ignored.
        """
        try:
            with (self.home / "pid").open() as file:
                try:
                    fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
                except BlockingIOError:
                    return int(file.read())
        except FileNotFoundError:
            pass
        return None

    def start(self) -> None:
        """Fetch and configure what is needed, and return once the server answers."""
        if self.pid is not None:
            raise ServerError(f"a server is already running in {self.home}")
        _check_free(self.bolt_port)
        self._configure()
        if not (self.home / "data" / "dbms" / "auth.ini").exists():
            self._set_password()
        words = self.release.server_command(self._java_options)
        words += [f"--home-dir={self.home}", f"--config-dir={self.home / 'conf'}", "--console-mode"]
        with (self.home / "pid").open("w") as pid, self._log.open("w") as log:
            fcntl.flock(pid, fcntl.LOCK_EX)
            self._child = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[pid.fileno()],
                start_new_session=self.detached,
            )
            pid.write(str(self._child.pid))
        try:
            self._await_start()
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Shut down cleanly, if running."""
        self._end(signal.SIGTERM)

    def kill(self) -> None:
        """End the process at once, as a crash would. The next start recovers."""
        self._end(signal.SIGKILL)

    def restart(self) -> None:
        """Stop, then start on the same port."""
        self.stop()
        self.start()

    def admin(self, *arguments: str | Path, cwd: Path | None = None) -> str:
        """Run `neo4j-admin` on this folder and return its output. An import needs it stopped."""
        self._configure()
        done = subprocess.run(
            [*self.release.admin_command(self._java_options), *arguments],
            cwd=cwd or self.home,
            env=os.environ | {"NEO4J_HOME": str(self.home), "NEO4J_CONF": str(self.home / "conf")},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            check=False,
        )
        if done.returncode:
            raise ServerError(f"neo4j-admin failed:\n{done.stdout.strip()}")
        return done.stdout

    @property
    def _java_options(self) -> list[str]:
        tuning = _QUICK_START if self.short_lived else [f"-Xms{self.memory_mb}m", *_QUICK_COMPILES]
        return [f"-Xmx{self.memory_mb}m", "-XX:+UseParallelGC", *tuning]

    @property
    def _log(self) -> Path:
        return self.home / "console.log"

    def _configure(self) -> None:
        """Written before every run of Java, as a missing file would silently mean the defaults."""
        self.release.fetch()
        self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        (self.home / "conf").mkdir(exist_ok=True)
        text = configuration(self.release, self.bolt_port, self.memory_mb)
        (self.home / "conf" / "neo4j.conf").write_text(text)
        # Procedures are looked for here only, though their classes come from the class path.
        plugins = self.home / "plugins"
        shutil.rmtree(plugins, ignore_errors=True)
        plugins.mkdir()
        for jar in self.release.jars.glob("org.neo4j.gds.*"):
            (plugins / jar.name).symlink_to(jar)

    def _set_password(self) -> None:
        # In a file of arguments, as every user of the machine can read a command line.
        arguments = self.home / "arguments"
        quoted = self.password.replace("\\", "\\\\").replace('"', '\\"')
        arguments.write_text(f'-- "{quoted}"', encoding="utf-8")
        try:
            self.admin("dbms", "set-initial-password", f"@{arguments}")
        finally:
            arguments.unlink()

    def _await_start(self) -> None:
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while " Started." not in self._log.read_text(errors="replace"):
            if self.pid is None or time.monotonic() > deadline:
                ending = self._log.read_text(errors="replace").splitlines()[-15:]
                raise ServerError("\n".join([f"Neo4j did not start; see {self._log}", *ending]))
            time.sleep(0.1)

    def _end(self, how: signal.Signals) -> None:
        if (pid := self.pid) is not None:
            os.kill(pid, how)
        deadline = time.monotonic() + TIMEOUT_SECONDS
        while self.pid is not None:
            if time.monotonic() > deadline:
                raise ServerError(f"Neo4j, process {pid}, has not stopped; see {self._log}")
            time.sleep(0.05)
        if self._child is not None:
            self._child.wait()


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise ServerError(
            f"cannot listen on port {port} ({os.strerror(error.errno or 0)})"
        ) from None
