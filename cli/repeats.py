"""Options that were given twice, of which the parser keeps only the last."""

from collections.abc import Sequence
from typing import Any

from ..inputs import warn
from ..inputs.errors import quoted

_TAKE_LISTS = ("--grid", "--failures")


def warn_of_repeats(command: Any, arguments: Sequence[str]) -> None:
    """`command` is the parser's root command, and `arguments` the words that follow its name."""
    words = list(arguments)
    while words and words[0] in getattr(command, "commands", ()):
        command = command.commands[words.pop(0)]
    options = {flag: each for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"}
    given: dict[Any, list[str]] = {}
    while words and words[0] != "--":
        flag, equals, value = words.pop(0).partition("=")
        if (option := options.get(flag)) is not None:
            if not equals:
                value = flag if option.is_flag or not words else words.pop(0)
            given.setdefault(option, []).append(value)
    for option, values in given.items():
        dropped = [each for each in dict.fromkeys(values) if each != values[-1]]
        if dropped and not option.multiple:
            flag = option.opts[0]
            cause = f"{flag} is given more than once, so {quoted(values[-1])} is used"
            cause += f" and {', '.join(map(quoted, dropped))} is dropped."
            if flag in _TAKE_LISTS and all(each.replace(",", "").isalnum() and each == each.upper() for each in values):
                cause += f" To use them together, write {flag} {','.join(dict.fromkeys(values))}."
            warn(cause, kind="unused", subject=",".join(dropped))
