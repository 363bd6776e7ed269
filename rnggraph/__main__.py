"""`python -m rnggraph` is the `rnggraph` command."""

from rnggraph.cli.main import run

if __name__ == "__main__":
    run()
