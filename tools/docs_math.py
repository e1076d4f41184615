"""Typesets the manual's equations as MathML, which a browser shows with no script and no download.

The pages hold LaTeX in `math` blocks and between dollar signs, as GitHub shows it in the repository.
"""

import re

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor
from markdown.preprocessors import Preprocessor

_BLOCK = re.compile(r"^( *)```math\n(.*?)^\1```$", re.DOTALL | re.MULTILINE)
_INLINE = r"\$(?!\s)([^$\n]+)(?<!\s)\$(?!\d)"
# Markdown runs the highest priority first. Blocks go before other fences. Inline equations go after code spans, and
# before backslashes are taken for escapes.
_BEFORE_FENCES, _BEFORE_ESCAPES = 26, 185


class _Blocks(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        return _BLOCK.sub(self._typeset, "\n".join(lines)).split("\n")

    def _typeset(self, block: re.Match[str]) -> str:
        indent, latex = block.groups()
        # The converter aligns the rows of the first environment, and GitHub those of the second.
        mathml = convert(latex.replace("{aligned}", "{align*}"), display="block")
        return indent + self.md.htmlStash.store(f'<div class="equation">{mathml}</div>')


class _Inline(InlineProcessor):
    def handleMatch(self, m: re.Match[str], data: str) -> tuple[str, int, int]:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.md.htmlStash.store(convert(m[1])), m.start(), m.end()


class Equations(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_Blocks(md), "equations", _BEFORE_FENCES)
        md.inlinePatterns.register(_Inline(_INLINE, md), "equations", _BEFORE_ESCAPES)
