"""Reads from a task's source which of the robot's methods it calls, without running it.

The brick sets those parts up before the first cycle, and `doctor` looks for them. A call that is
missed here costs only that. A branch that the task's settings rule out is left out.
"""

import ast
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.util import decode_source
from inspect import signature
from pathlib import Path
from typing import Any

from spikelet_firmware.robots.ev3.robot import Ev3

Call = tuple[str, int | str | None]  # a method, and the port that it is given
COMPARISONS: dict[type, Callable[[Any, Any], Any]] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Is: operator.eq,
    ast.IsNot: operator.ne,
    ast.Gt: operator.gt,
    ast.Lt: operator.lt,
    ast.In: lambda item, items: item in items,
    ast.NotIn: lambda item, items: item not in items,
}
UNKNOWN = (ValueError, TypeError, KeyError)  # what `_value` raises


def calls(paths: Sequence[Path], settings: Mapping[str, Any]) -> list[Call]:
    """`paths` are the task's files, that with `run` first."""
    trees = [ast.parse(decode_source(path.read_bytes())) for path in reversed(paths)]
    top = [node for tree in trees for node in tree.body]
    parts = {n.name: n for n in top if isinstance(n, ast.FunctionDef | ast.ClassDef)}
    run = parts.pop("run", None)
    if not isinstance(run, ast.FunctionDef) or len(run.args.args) < 2:
        return []
    robots = {"robot", "_robot", run.args.args[1].arg}
    constants = _constants(top)
    found: list[Call] = []
    waiting: list[tuple[ast.AST, dict[str, Any]]] = [(run, _known(run, constants, settings))]
    for part, known in waiting:
        called = {}
        for node in _live(part, known):
            if isinstance(node, ast.Call):
                called[node.func] = node
                robots |= _handed_on(node, robots, parts)
            name = _last_name(node)
            if name == "Line" and name not in parts:  # our helper, which calls these itself
                found += [("reflection", None), ("drive", None)]
            if name in parts:
                waiting.append((parts[name], _known(parts[name], constants, None)))
                del parts[name]
            if isinstance(node, ast.Attribute) and _last_name(node.value) in robots:
                found += _call(node.attr, called.get(node), known)
    return list(dict.fromkeys(found))


def _last_name(node: ast.AST) -> str:
    return node.id if isinstance(node, ast.Name) else getattr(node, "attr", "")


def _handed_on(call: ast.Call, robots: set[str], parts: Mapping[str, ast.AST]) -> set[str]:
    """What the function or class that is called names the robot."""
    function, skipped = parts.get(_last_name(call.func)), 0
    if isinstance(function, ast.ClassDef):
        methods = {getattr(node, "name", ""): node for node in function.body}
        function, skipped = methods.get("__init__"), 1
    if not isinstance(function, ast.FunctionDef):
        return set()
    pairs = zip(function.args.args[skipped:], call.args, strict=False)
    return {parameter.arg for parameter, given in pairs if _last_name(given) in robots}


def _call(method: str, call: ast.Call | None, known: Mapping[str, Any]) -> list[Call]:
    if method.startswith("_") or method == "next_cycle" or not hasattr(Ev3, method):
        return []
    if call is None:
        return [(method, None)]
    try:
        keywords = {keyword.arg or "": keyword.value for keyword in call.keywords}
        given = signature(getattr(Ev3, method)).bind(None, *call.args, **keywords).arguments
        port = _value(given["port"], known) if "port" in given else None
    except UNKNOWN:
        return []
    return [(method, port)] if isinstance(port, int | str | None) else []


def _constants(top: list[ast.stmt]) -> dict[str, Any]:
    known: dict[str, Any] = {}
    for node in top:
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=value):
                _learn(known, name, value)
            case ast.Assign(targets=[ast.Tuple(elts=names)], value=ast.Tuple(elts=values)):
                for target, value in zip(names, values, strict=False):
                    _learn(known, _last_name(target), value)
    for node in top:
        for inner in ast.walk(node):
            for name in inner.names if isinstance(inner, ast.Global) else ():
                known.pop(name, None)
    return {name: value for name, value in known.items() if not isinstance(value, list | dict)}


def _learn(known: dict[str, Any], name: str, value: ast.expr) -> None:
    try:
        known[name] = _value(value, known)
    except UNKNOWN:
        known.pop(name, None)


def _known(
    part: ast.AST, constants: Mapping[str, Any], settings: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The names that keep one value throughout `part`. Only `run` has `settings`."""
    parameters = {node.arg for node in ast.walk(part) if isinstance(node, ast.arg)}
    known = {name: value for name, value in constants.items() if name not in parameters}
    if settings is not None and isinstance(part, ast.FunctionDef):
        given = part.args
        defaults = [*zip(reversed(given.args), reversed(given.defaults), strict=False)]
        for parameter, default in [
            *defaults,
            *zip(given.kwonlyargs, given.kw_defaults, strict=True),
        ]:
            if default:
                _learn(known, parameter.arg, default)
        known |= settings
    for node in ast.walk(part):
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            known.pop(node.id, None)
    return known


def _value(node: ast.expr, known: Mapping[str, Any]) -> Any:
    match node:
        case ast.Name(id=name):
            return known[name]
        case ast.UnaryOp(op=ast.Not(), operand=operand):
            return not _value(operand, known)
        case ast.Compare(left=left, ops=[op], comparators=[right]):
            return COMPARISONS[type(op)](_value(left, known), _value(right, known))
    return ast.literal_eval(node)


def _truth(node: ast.expr, known: Mapping[str, Any]) -> bool | None:
    if isinstance(node, ast.BoolOp):
        deciding = isinstance(node.op, ast.Or)
        truths = [_truth(value, known) for value in node.values]
        return deciding if deciding in truths else None if None in truths else not deciding
    try:
        return bool(_value(node, known))
    except UNKNOWN:
        return None


def _live(node: ast.AST, known: Mapping[str, Any]) -> Iterator[ast.AST]:
    """All within `node` that can run, each node before its children."""
    yield node
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.If | ast.IfExp) and (truth := _truth(node.test, known)) is not None:
        branch = node.body if truth else node.orelse
        children = [node.test, *(branch if isinstance(branch, list) else [branch])]
    elif isinstance(node, ast.BoolOp):
        truths = [_truth(value, known) for value in node.values]
        if (deciding := isinstance(node.op, ast.Or)) in truths:
            children = [*node.values[: truths.index(deciding)]]
    for child in children:
        yield from _live(child, known)
