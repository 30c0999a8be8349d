"""Parses YAML in bounded time and memory, for any input."""

from __future__ import annotations

from typing import Any

import yaml

from rmvb_ros.core.errors import ConfigError

MAX_BYTES = 1_000_000
_MAX_NODES = 20_000
_MAX_DEPTH = 30
_LONGEST_KEY = 300


def compose(text: str) -> list[yaml.Node]:
    """Returns the node tree of each YAML document. Every key in it is a short string.

    Raises:
        ConfigError: the text is not YAML, or exceeds a limit. The message gives the line.
    """
    # PyYAML rejects a tab at the end of a line.
    text = "\n".join(line.rstrip(" \t\r") for line in text.split("\n"))
    try:
        return list(yaml.compose_all(text, _Loader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "; indent with spaces" if r"'\t'" in str(error.problem) else ""
        raise ConfigError(f"line {line}: not valid YAML: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise ConfigError("not a text file") from None


class _Loader(yaml.SafeLoader):
    """Counts each alias at its expanded size: a few aliases can expand to billions of values."""

    depth = nodes = characters = 0

    def compose_node(self, parent: yaml.Node | None, index: Any) -> Any:
        is_alias = self.check_event(yaml.AliasEvent)
        self._check_depth(self.depth)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        assert node
        self._count(node, self.depth, whole=is_alias)
        is_key = isinstance(parent, yaml.MappingNode) and index is None
        if is_key and not (isinstance(node, yaml.ScalarNode) and len(node.value) <= _LONGEST_KEY):
            raise ConfigError(f"line {node.start_mark.line + 1}: expected `name: value`")
        return node

    def _count(self, node: yaml.Node, depth: int, whole: bool) -> None:
        # A node without an end mark is still being parsed, so an alias to it is recursive.
        self._check_depth(depth if node.end_mark else _MAX_DEPTH + 1)
        self.nodes += 1
        if isinstance(node, yaml.ScalarNode):
            self.characters += len(node.value)
        elif whole:
            for item in node.value:
                for child in item if isinstance(item, tuple) else [item]:
                    self._count(child, depth + 1, whole)
        if self.nodes > _MAX_NODES or self.characters > MAX_BYTES:
            raise ConfigError(
                f"over {_MAX_NODES:,} names and values or 1 MB, aliases included, "
                "so not a parameter file"
            )

    def _check_depth(self, depth: int) -> None:
        if depth > _MAX_DEPTH:
            raise ConfigError(f"nested recursively, or over {_MAX_DEPTH} levels deep")
