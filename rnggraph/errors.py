"""The errors and the warning that rnggraph raises. Each message names the cause and the remedy."""


class RnggraphError(Exception):
    """Base of every error that a user can mend; the command line prints it with no traceback."""


class InputError(RnggraphError, ValueError):
    """The data, a file or an argument cannot be used as given."""


class MissingFileError(InputError, FileNotFoundError):
    """A path names nothing."""


class SavedGraphError(InputError):
    """A folder is not a saved graph, is damaged, or was written in a newer format."""


class LimitError(RnggraphError, ValueError):
    """The job is past a stated limit, or would not fit in memory."""


class DataWarning(UserWarning):
    """The job ran, but the data may not be what was meant."""
