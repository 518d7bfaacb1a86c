"""Failures that a user can act on. Each message gives the cause and the next step."""


class FastsimError(Exception):
    """fastsim could not do the job. The message says why, and what to try."""


class BadValue(FastsimError, ValueError):
    """An argument or flag is out of range, or conflicts with another."""


class BadInput(FastsimError):
    """The input as a whole is unusable: a missing path, or a source that has changed."""


class NoTextField(BadInput):
    """No record has the field that its text was to come from."""


class DamagedFile(FastsimError):
    """A file that fastsim wrote does not read back as it was written."""

    def __init__(self, path: str, cause: str) -> None:
        super().__init__(path, cause)
        self.path = path
        self.cause = cause

    def __str__(self) -> str:
        return f"{self.path} is damaged: {self.cause}. Restore it from a backup, or build it again."


class NewerFormat(FastsimError):
    """A file was written by a later fastsim."""


class CannotWrite(FastsimError):
    """The disk is full, or a folder cannot be written."""
