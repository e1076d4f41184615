"""Users' text cut and wrapped to fit a figure. Importing this is quick."""

from collections.abc import Callable

Measure = Callable[[str], float]
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def short(text: object, most: int = 40) -> str:
    """On one line, and cut in the middle: long names tend to differ at their ends."""
    text = " ".join("".join(each if each.isprintable() else " " for each in str(text)).split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most - most // 2 - 1) :]}"


def wrapped(text: str, width: float, measure: Measure) -> list[str]:
    """Lines of at most this width, broken at spaces where there are any."""
    lines = []
    while len(text) > 1 and (excess := measure(text) / width) > 1:
        end = len(text)
        while end > 1 and excess > 1:
            end = max(1, min(end - 1, int(end / excess)))
            excess = measure(text[:end]) / width
        end = space if (space := text.rfind(" ", 0, end + 1)) > 0 else end
        lines.append(text[:end])
        text = text[end:].lstrip()
    return [*lines, text]


def fitted(text: str, width: float, measure: Measure, most_lines: int) -> list[str]:
    """Wrapped, and cut in the middle as far as it takes to need no more lines than these."""
    most = len(text)
    while len(lines := wrapped(short(text, most), width, measure)) > most_lines and most > 3:
        most -= 1
    return lines


def power_of_ten(exponent: int) -> str:
    """In plain characters. Matplotlib's mathematics would set the exponent under the smallest size of text."""
    return f"10{str(exponent).translate(_RAISED)}"


def scientific_label(value: float, _position: object = None) -> str:
    """A tick's label, such as 0.5, 200 or 2×10⁻⁷."""
    mantissa, exponent = f"{value:.2e}".split("e")
    if -1 <= int(exponent) <= 2:
        return f"{value:z.3g}"
    return f"{float(mantissa):g}×" * (float(mantissa) != 1) + power_of_ten(int(exponent))
