"""The `rnggraph` command: a command line enters, and files, printed text and an exit status leave.

Start reading at main.py. It parses the command line with parser.py and flags.py, which import
neither NumPy nor pyarrow nor numba, so that `--help` and a mistyped flag are answered at once. Only
then does it import the module that does the command's work:

- build.py: `build`.
- update.py: `update`.
- saved_graphs.py: `info`, `query`, `export` and `report`.
- clusterings.py: the questions `labels`, `consensus` and `describe` of `query`.
- neo4j.py: every action of `neo4j`.
- compile.py: `compile`.

`query` and `neo4j query` share questions.py and pairs_file.py. terminal.py writes messages, and
interrupts.py handles Ctrl-C.
"""
