"""Why samples are out, for the screens that can say. Texts travel as numbers into a list that each tile keeps."""

from collections.abc import Iterable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...geometry import Sky
from ...inputs import InputError
from ..scene.checks import Check

Codes = NDArray[np.int32]


class Reasons:
    """The texts that have been met, numbered in order. Number 0 is the empty text, which means no reason."""

    def __init__(self) -> None:
        self._numbers = {"": 0}

    @property
    def texts(self) -> list[str]:
        return list(self._numbers)

    def numbers(self, texts: Iterable[str]) -> Codes:
        return np.array([self._numbers.setdefault(each, len(self._numbers)) for each in texts], np.int32)

    def ask(self, check: Check, sky: Sky) -> Codes:
        """[sample]: the number of the reason that a check's screen gives."""
        given = check.screen.reasons(sky, check.phase)
        texts = [] if given is None else np.asarray(given, object).tolist()
        if given is None or np.shape(given) != (len(sky),) or not all(isinstance(each, str) for each in texts):
            cause = f"the screen {check.screen.title} must give one text for each sample as its reasons"
            raise InputError(cause, kind="bad-screen", subject=check.screen.title)
        return self.numbers(texts)

    def column(self, numbers: np.ndarray) -> pa.Array:
        """A column of text, which is null where there is no reason."""
        indices = pa.array(numbers.astype(np.int32), mask=numbers == 0)
        return pa.DictionaryArray.from_arrays(indices, pa.array(self.texts, pa.string()))
