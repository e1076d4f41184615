"""Pages that need no other file: the report on a study, and the briefing for a flight."""

from typing import Any

import jinja2


def render_page(template: str, **values: Any) -> bytes:
    """A template of the folder `data`, filled in. Every value is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "data"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values).encode(errors="replace")
