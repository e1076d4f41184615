"""Everything that users type or save comes in through here, and so does every complaint about it."""

from .columns import Column
from .errors import InputError, InputWarning, choose, warn
from .outputs import check_output, write_atomically
from .table import Row, parse_table, read_table
from .text import files_in, files_read, read_bytes, read_text
from .times import format_time, has_time_of_day, parse_time
from .values import (
    format_duration,
    is_position,
    parse_duration_s,
    parse_latitude,
    parse_longitude,
    parse_number,
    parse_position,
    parse_span_s,
)

# The other names are for the rest of the package.
__all__ = ["InputError", "InputWarning", "parse_position", "parse_time"]
