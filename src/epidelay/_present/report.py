"""A report in the terminal: its findings."""

from __future__ import annotations

from typing import TYPE_CHECKING

from epidelay._present.blocks import Block, Heading, Paragraph

if TYPE_CHECKING:
    from epidelay._report.report import Report


def blocks(result: Report) -> list[Block]:
    return [Heading(result.model.name), *map(Paragraph, result.findings)]
