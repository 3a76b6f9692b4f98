"""The names that a model declares: states, parameters and definitions."""

import graphlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from epidelay._errors import ModelError
from epidelay._model import limits
from epidelay._model.grammar import NAME, Node, Source

_SIGNATURE = re.compile(rf"({NAME})\s*(?:\(\s*({NAME}(?:\s*,\s*{NAME})*)\s*\))?")


@dataclass(frozen=True)
class Definition:
    arguments: tuple[str, ...]
    source: Source
    tree: Node


def defined_name(key: str) -> str:
    """`f` for the key `f(x, y)`."""
    return key.partition("(")[0].strip()


def check_names(tables: Mapping[str, Iterable[str]]) -> None:
    """Every name must be well formed, other than t, and declared once."""
    homes: dict[str, str] = {}
    for table, names in tables.items():
        for name in names:
            if not re.fullmatch(NAME, name):
                raise ModelError(
                    f"{table}.{name}: '{name}' is not a name. Use letters, digits and _, and start with a "
                    "letter. In [equations], the key is the state itself: S, not dS/dt or S'."
                )
            if name == "t":
                raise ModelError(f"{table}.t: the name t is reserved for time. Choose another name.")
            if name in homes:
                raise ModelError(f"{table}.{name}: '{name}' is already in [{homes[name]}]. Rename one.")
            homes[name] = table


def read_definitions(table: Mapping[str, str | float]) -> dict[str, Definition]:
    """The definitions, ordered so that each follows those it uses."""
    definitions = {}
    for key, written in table.items():
        signature = _SIGNATURE.fullmatch(key)
        arguments = tuple(re.findall(NAME, signature[2] or "")) if signature else ()
        if not signature or len(set(arguments)) < len(arguments):
            raise ModelError(
                f'definitions.{key}: this is not a name or a function. Write name = "..." or '
                '"f(x, y)" = "...", with a different name for each argument.'
            )
        source = Source.of(f"definitions.{key}", written)
        definitions[signature[1]] = Definition(arguments, source, source.parse())
    uses = {name: _uses(definition, definitions) for name, definition in definitions.items()}
    try:
        ordered = {name: definitions[name] for name in graphlib.TopologicalSorter(uses).static_order()}
    except graphlib.CycleError as error:
        cycle = error.args[1][::-1]
        raise definitions[cycle[0]].source.error(
            uses[cycle[0]][cycle[1]],
            f"the definitions are circular: {' -> '.join(cycle)}",
            "Write one of them without the others, or make it a state.",
        ) from None
    _check_expansion(ordered)
    return ordered


def _check_expansion(definitions: Mapping[str, Definition]) -> None:
    """Refuse functions that call one another exponentially often, before any work is spent on them."""
    sizes: dict[str, int] = {}
    for name, definition in definitions.items():
        nodes = definition.tree.iter_subtrees()
        size = sum(sizes.get(str(node.children[0]), 1) if node.data == "call" else 1 for node in nodes)
        if size > limits.EXPRESSION_NODES:
            raise definition.source.too_large(None)
        sizes[name] = size if definition.arguments else 1


def _uses(definition: Definition, definitions: Mapping[str, Definition]) -> dict[str, Node]:
    mentions = {str(n.children[0]): n for n in definition.tree.iter_subtrees() if n.data in ("name", "call")}
    return {
        name: at for name, at in mentions.items() if name in definitions and name not in definition.arguments
    }
