"""One module for each subcommand, named as the user types it.

A module has `add_arguments(parser)` and `run(arguments)`, and its docstring is its help. It imports
anything heavy inside `run`, so that `--help` and a mistyped flag answer at once.
"""

COMMANDS = ("build", "info", "query", "export", "report", "neo4j")
