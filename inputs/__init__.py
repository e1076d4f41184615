"""Everything that users type or save comes in through here, and so does every complaint about it."""

from .errors import InputError, InputWarning, choose, warn
from .table import Column, Row, parse_table, read_table
from .text import files_read, read_bytes, read_text, write_atomically
from .values import format_duration, format_time, parse_duration_s, parse_number, parse_time

__all__ = [
    "Column",
    "InputError",
    "InputWarning",
    "Row",
    "choose",
    "files_read",
    "format_duration",
    "format_time",
    "parse_duration_s",
    "parse_number",
    "parse_table",
    "parse_time",
    "read_bytes",
    "read_table",
    "read_text",
    "warn",
    "write_atomically",
]
