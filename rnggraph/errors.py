"""The errors and the warning that rnggraph raises. Each message gives the cause and the remedy."""


class RnggraphError(Exception):
    """The base class of every error that a user can correct.

    The command line prints its message without a traceback.
    """


class InputError(RnggraphError, ValueError):
    """The data, a file or an argument cannot be used as it was given."""


class MissingFileError(InputError, FileNotFoundError):
    """No file or folder exists at the given path."""


class SavedGraphError(InputError):
    """A folder is not a saved graph, is damaged, or was written in a newer format."""


class LimitError(RnggraphError, ValueError):
    """The job would exceed a documented limit, or would not fit in memory."""


class DataWarning(UserWarning):
    """The job ran, but the data looks as if it could be a mistake, such as rows with NaN."""
