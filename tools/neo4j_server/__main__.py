"""`python -m tools.neo4j_server start | stop | fetch | admin ...`, behind `make neo4j`."""

import argparse
import os
import secrets
import shlex
import sys
from pathlib import Path

from tools.neo4j_server.release import LTS, STORE, Release, ServerError
from tools.neo4j_server.server import USERNAME, Server

SHORTEST_PASSWORD = 8


def main() -> None:
    """Run one action on the server in `--home`."""
    parser = _parser()
    flags = parser.parse_args()
    if flags.arguments and flags.action != "admin":
        parser.error(f"put {flags.arguments[0]} before `{flags.action}`, which takes no arguments")
    try:
        server = Server(
            flags.home.resolve(),
            Release(flags.version, flags.gds),
            flags.bolt_port,
            memory_mb=flags.memory_mb,
            short_lived=False,
            detached=True,
        )
        match flags.action:
            case "start":
                _start(server)
            case "stop":
                print("Neo4j is not running." if server.pid is None else "Stopping Neo4j.")
                server.stop()
            case "fetch":
                server.release.fetch()
            case "admin":
                print(server.admin(*flags.arguments, cwd=Path.cwd()), end="")
    except ServerError as error:
        sys.exit(f"error: {error}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m tools.neo4j_server")
    parser.add_argument("--version", default=LTS, help="of Neo4j (default: %(default)s)")
    parser.add_argument("--gds", action="store_true", help="with Graph Data Science")
    parser.add_argument("--home", type=Path, default=STORE / "server", help="for data and logs")
    parser.add_argument("--bolt-port", type=int, default=7687)
    parser.add_argument("--memory-mb", type=int, default=2048, help="the largest heap")
    parser.add_argument("action", choices=["start", "stop", "fetch", "admin"])
    parser.add_argument("arguments", nargs=argparse.REMAINDER, help="for neo4j-admin")
    return parser


def _start(server: Server) -> None:
    """Start, and leave the credentials in a file for the shell: they are never printed."""
    file = server.home / "env"
    if server.pid is None:
        server.password = _password(file)
        variables = {
            "NEO4J_URI": server.uri,
            "NEO4J_USERNAME": USERNAME,
            "NEO4J_PASSWORD": server.password,
        }
        server.home.mkdir(mode=0o700, parents=True, exist_ok=True)
        file.touch(mode=0o600)
        file.write_text("".join(f"export {k}={shlex.quote(v)}\n" for k, v in variables.items()))
        server.release.fetch()
        print("Starting Neo4j.", flush=True)
        server.start()
    print(f"Neo4j is running at {_exported(file)['NEO4J_URI']}, as process {server.pid}.")
    print(f"To connect, load its address, user name and password:\n    . {shlex.quote(str(file))}")


def _password(file: Path) -> str:
    """The one that the data already has, or else NEO4J_PASSWORD, or else a random one."""
    if file.exists():
        return _exported(file)["NEO4J_PASSWORD"]
    password = os.environ.get("NEO4J_PASSWORD") or secrets.token_hex(16)
    if len(password) < SHORTEST_PASSWORD or not password.isprintable():
        raise ServerError(f"NEO4J_PASSWORD needs {SHORTEST_PASSWORD} printable characters or more")
    return password


def _exported(file: Path) -> dict[str, str]:
    return dict(word.split("=", 1) for word in shlex.split(file.read_text()) if "=" in word)


main()
