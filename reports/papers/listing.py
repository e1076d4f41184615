"""One paper's comparison as text, for the command and for the manual."""

from string import ascii_lowercase

import pandas as pd

from .published import OWN_INPUTS

HEADINGS = ("figure", "published", "computed", "difference", "status", "notes")


def listed(comparison: pd.DataFrame) -> tuple[list[list[str]], dict[str, str]]:
    """The cells under `HEADINGS`, and the notes by the letters that the last cell gives."""
    letters: dict[str, str] = {}
    rows = []
    for row in comparison.to_dict("records"):
        basis = "" if row["basis"] == OWN_INPUTS else f"{row['basis'][0].upper()}{row['basis'][1:]}."
        notes = [letters.setdefault(each, ascii_lowercase[len(letters)]) for each in (basis, row["note"]) if each]
        difference = "" if row["status"] == "reproduced" else f"{row['difference']:+z.3g}"
        rows.append([row["item"], row["printed"], f"{row['computed']:.6g}", difference, row["status"], " ".join(notes)])
    return rows, {letter: note for note, letter in letters.items()}
