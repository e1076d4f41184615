"""Records that cannot be read. A few are skipped and named; more, or a cut, and the file is refused."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...inputs import InputError
from ...inputs.words import counted, listed
from ..records import Note

# Receivers log an odd junk record. Damage to more than one in ten suggests that we misread the format.
MOST_SKIPPED = 0.1


def cut_or_garbled(cause: str, path: str | None = None, line: int | None = None) -> InputError:
    """The error for a record that lacks a part. In a file's last record, that means that the rest is lost."""
    return InputError(f"{cause}: the file is cut or garbled", path, line, kind="incomplete-record")


class SkippedRecords:
    """The records of one file that gave an error."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.errors: list[InputError] = []
        self.names: list[str] = []
        self.doubt = False

    @contextmanager
    def reading(self, line: int | None, name: str | None = None, *, last: bool = False) -> Iterator[None]:
        """Skip the record that is read inside the block if it raises an error."""
        try:
            yield
        except InputError as error:
            self.add(error.at(self.path, line), name, last=last)

    def add(self, error: InputError, name: str | None = None, *, last: bool = False) -> None:
        if last and error.kind == "incomplete-record":
            raise error from None
        self.errors.append(error)
        self.names += [name] if name else []

    def notes(self, sound: int) -> list[Note]:
        """The one warning about them all, given how many records were sound."""
        if not self.errors:
            return []
        first, count = self.errors[0], len(self.errors)
        if not sound or count > max(1, MOST_SKIPPED * (sound + count)):
            raise first
        whose = f" ({listed(dict.fromkeys(self.names), 6)})" if self.names else ""
        lines = listed((str(each.line) for each in self.errors[1:] if each.line), 6)
        cause = f"{counted(count, 'record')} skipped{whose}: {first.cause.removesuffix(': the file is cut or garbled')}"
        cause = cause.removesuffix(".") + (f". The others are at lines {lines}." if lines else ".")
        if self.doubt:
            cause += " A skipped record may have marked its satellite unhealthy."
        return [Note(cause, "skipped-record", self.names, first.line, self.doubt)]
