"""A user's own graph: an edge list, GraphML or GML, told apart by their content."""

import ast
import math
import re
import unicodedata
import warnings
from collections.abc import Iterable
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx

from abm._common.output import StrPath
from abm._data.tables import cells, numbers
from abm._data.tables.cells import Row
from abm._data.tables.sources import open_source, reporting_damage
from abm._data.tables.table import load_table
from abm._data.tables.workbooks import sheet_rows
from abm._data.words import simple_name
from markets.compute import memory
from markets.errors import AbmWarning, DataError
from markets.graphs.topology import MOST_EDGES

_SOURCES = re.compile(r"source|src|from|origin|u|i|node[1a]|id1|(source|from)(node)?(id)?")
_TARGETS = re.compile(r"target|dst|dest|destination|to|v|j|node[2b]|id2|(target|to)(node)?(id)?")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_BYTES_AN_EDGE = 1200
_INVALID = nx.NetworkXError, ParseError
_NAME_THEM = "Put a header with source and target above the edges."


def read_graph(path: StrPath, *, directed: bool = False, decimal: str | None = None) -> nx.Graph:
    """Read an edge list, GraphML or GML. The list may be text, a sheet or Parquet.

    An edge list has two columns of nodes and perhaps one of weights. Under a header with
    `source` and `target`, further columns of numbers are edge attributes. Whole-number nodes
    are put in rising order, and others in the order met.

    Args:
        directed: Whether an edge list's edges point from source to target. The other formats say.
        decimal: The decimal mark of an edge list, if it is ambiguous.
    """
    source = open_source(path)
    if source.is_parquet:
        table = load_table(source)
        body = zip(*map(table.texts, range(len(table.names))), strict=True)
        rows = [Row(line, list(own)) for line, own in enumerate([table.names, *body])]
        return _from_rows(rows, source.name, directed, decimal or ".")
    if source.is_workbook:
        return _from_rows(*sheet_rows(source), directed, decimal)
    text = cells.decode(source.content, source.name)
    text = unicodedata.normalize("NFC", text)
    with reporting_damage(lambda x: f"{source.name} is not a valid graph file: {x}.", *_INVALID):
        if re.search(r"<(\w+:)?graphml\b", text[:10_000]):
            if "<!ENTITY" in text:
                raise DataError(f"{source.name} declares XML entities. Save it without them.")
            graph = nx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", text))
        elif re.search(r"(^|\s)graph\s*\[", text[:10_000]):
            graph = _labelled(nx.parse_gml(text, label=None))
        else:
            return _from_rows(_edge_rows(text, source.name), source.name, directed, decimal)
    if directed and not graph.is_directed():
        raise DataError(f"{source.name} says that it is undirected. Drop +directed.")
    return graph


def _labelled(graph: nx.Graph) -> nx.Graph:
    """GML's nodes by their labels, if each has its own."""
    labels = {node: str(label) for node, label in graph.nodes(data="label") if label is not None}
    return nx.relabel_nodes(graph, labels) if len(set(labels.values())) == len(graph) else graph


def _edge_rows(text: str, source: str) -> list[Row]:
    text = re.sub(r"(?m)^[ \t]*([#%](?=\s|#|%|$)|```)[^\r\n]*", "", text)
    bare = re.sub(r"\{.*\}|\"[^\"]*\"", "", text[-100_000:])
    if re.search(r"[,;\t|]", bare) and "}" not in text[-100:]:
        return cells.split_rows(text, source)[0]
    lines = enumerate(re.split(r"\r\n|\r|\n", text), 1)
    found = (Row(line, re.findall(r'\{.*\}|"[^"]*"|\S+', own)) for line, own in lines)
    return [Row(row.line, [cell.strip('"') for cell in row.cells]) for row in found if row.cells]


def _from_rows(rows: list[Row], source: str, directed: bool, decimal: str | None) -> nx.Graph:
    names, ends, rows = _header(rows, source)
    if not rows:
        raise DataError(f"{source} has no edges. Give two nodes on each line.")
    if len(rows) > MOST_EDGES:
        raise DataError(f"{source} has {len(rows):,} edges, and the limit is {MOST_EDGES:,}.")

    memory.require(_BYTES_AN_EDGE * len(rows), f"Reading {source}", "Use a smaller graph.")

    def where(position: int) -> str:
        return f"{source}, line {rows[position].line}"

    def column(number: int) -> list[str]:
        return [row.cells[number] if number < len(row.cells) else "" for row in rows]

    for position, row in enumerate(rows):
        if any(row.cells[len(names) :]):
            raise DataError(f"{where(position)} has more than {len(names)} cells. {_NAME_THEM}")
    pairs: list[Any] = list(zip(*map(column, ends), strict=True))
    attributes: list[dict[str, float]] = [{} for _ in rows]
    for number in set(range(len(names))) - set(ends):
        texts = column(number)
        if texts[0].startswith("{"):
            attributes = [_literal(text, where(i)) for i, text in enumerate(texts)]
        elif names[number] == "weight" or 2 * sum(map(numbers.is_number, texts)) > len(texts):
            values = numbers.parse_numbers(texts, where, decimal, ".").tolist()
            for own, value in zip(attributes, values, strict=True):
                own |= {} if math.isnan(value) else {names[number]: value}

    nodes: Any = {label: label for pair in pairs for label in pair if label}
    if all(map(_INTEGER.fullmatch, nodes)):
        nodes = {label: int(label) for label in sorted(nodes, key=int)}
    _warn_of_lookalikes(nodes, source)
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(nodes.values())
    for position, ((one, other), own) in enumerate(zip(pairs, attributes, strict=True)):
        if not one or (own and not other):
            raise DataError(f"{where(position)} lacks a node. Give both ends of the edge.")
        if other:  # otherwise it only names a node
            if graph.get_edge_data(nodes[one], nodes[other], own) != own:
                raise DataError(
                    f"{where(position)} repeats an edge with another value. Keep one, or add "
                    "+directed after the file's name if the edges have a direction."
                )
            graph.add_edges_from([(nodes[one], nodes[other], own)])
    return graph


def _warn_of_lookalikes(labels: Iterable[str], source: str) -> None:
    seen: dict[str, str] = {}
    for label in labels:
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        if len(plain) > 2 and (other := seen.setdefault(plain, label)) != label:
            message = f"{source} has both {other!r} and {label!r}, which count as two nodes."
            warnings.warn(message, AbmWarning, stacklevel=2)
            return


def _header(rows: list[Row], source: str) -> tuple[list[str], tuple[int, int], list[Row]]:
    """The columns' names, the two that hold nodes, and the rows below."""
    for position, row in enumerate(rows[:20]):
        names = [simple_name(cell) for cell in row.cells]
        ends = [[i for i, y in enumerate(names) if x.fullmatch(y)] for x in (_SOURCES, _TARGETS)]
        below = [other for other in rows[position + 1 :] if other.cells != row.cells]
        if all(ends) and not (len(names[ends[0][0]]) == 1 and _recurs(row, rows)):
            return names, (ends[0][0], ends[1][0]), below
    if len(rows) > 1 and not any(map(numbers.is_number, rows[0].cells)):
        if all(numbers.is_number(row.cells[0]) for row in rows[1:]) and len(rows[0].cells) > 1:
            third = [simple_name(cell) for cell in rows[0].cells[2:]]
            return ["", "", *third], (0, 1), rows[1:]
        if not _recurs(rows[0], rows):
            raise DataError(f"{source}, line {rows[0].line} may be a header or edge. {_NAME_THEM}")
    return ["", "", "weight"], (0, 1), rows


def _recurs(row: Row, rows: list[Row]) -> bool:
    """Whether a row's first two cells turn up as nodes in another."""
    own = set(row.cells[:2])
    return any(not own.isdisjoint(other.cells[:2]) for other in rows if other.cells != row.cells)


def _literal(text: str, where: str) -> dict[str, float]:
    """The attributes as networkx writes them."""
    try:
        return dict(ast.literal_eval(text or "{}"))
    except (ValueError, TypeError, SyntaxError, MemoryError):
        raise DataError(f"{where}: {text!r:.60} is not a dictionary of attributes.") from None
