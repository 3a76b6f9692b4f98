"""Pieces of a claim's text that remember where they stand, so that an error can point at them."""

from __future__ import annotations

import re
from dataclasses import dataclass

from epidelay._errors import ModelError
from epidelay._model.grammar import Source


@dataclass(frozen=True)
class Phrase:
    source: Source
    start: int
    end: int

    @classmethod
    def of(cls, place: str, text: str) -> Phrase:
        source = Source.of(place, text)
        return cls(source, 0, len(source.text))

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    def part(self, start: int, end: int) -> Phrase:
        """The characters from `start` to `end` of this phrase, without the spaces around them."""
        text = self.text[start:end]
        first = self.start + start + len(text) - len(text.lstrip())
        return Phrase(self.source, first, first + len(text.strip()))

    def match(self, pattern: str) -> dict[str, Phrase] | None:
        """The named groups, if the whole phrase fits. Case is ignored, and a space stands for one or more."""
        found = re.fullmatch(pattern.replace(" ", r"\s+"), self.text, re.IGNORECASE)
        if found is None:
            return None
        return {
            name: self.part(*found.span(name)) for name, text in found.groupdict().items() if text is not None
        }

    def split(self, separator: str) -> list[Phrase]:
        """The parts between the separators that stand outside all brackets."""
        parts, start, depth = [], 0, 0
        for found in re.finditer(rf"(?P<open>[(\[])|(?P<close>[)\]])|{separator}", self.text):
            depth += {"open": 1, "close": -1}.get(found.lastgroup or "", 0)
            if found.lastgroup is None and depth == 0:
                parts.append(self.part(start, found.start()))
                start = found.end()
        return [*parts, self.part(start, len(self.text))]

    def error(self, cause: str, fix: str) -> ModelError:
        return self.source.error((self.start, self.end), cause, fix)
