"""Everything that users type or save comes in through here, and so does every complaint about it."""

from .coordinates import is_position, parse_latitude, parse_longitude, parse_position
from .errors import InputError, InputWarning, choose, warn
from .table import Column, Row, parse_table, read_table
from .text import files_read, read_bytes, read_text, write_atomically
from .values import format_duration, format_time, parse_duration_s, parse_number, parse_span_s, parse_time

# The other names are for the rest of the package.
__all__ = ["InputError", "InputWarning", "parse_position", "parse_time"]
