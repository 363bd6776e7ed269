"""The questions as commands, for whatever can answer them.

A command calls `flags.add_questions(parser)`, and later `asking.ask(subject, arguments)`.
"""
