"""Telling the wrappers that only watch a game from those that may change it.

A wrapper that we do not know is judged by its source. Any doubt keeps it, which is always faithful.
"""

import ast
import functools
import inspect
import textwrap
from collections.abc import Iterator
from typing import Any

import gymnasium
from pettingzoo.utils import BaseParallelWrapper, BaseWrapper

_BASES = (gymnasium.Wrapper, BaseWrapper, BaseParallelWrapper)
_KNOWN = {
    "gymnasium": (
        *("RecordVideo", "RecordEpisodeStatistics", "HumanRendering", "RenderCollection"),
        *("PassiveEnvChecker", "OrderEnforcing"),
    ),
    "pettingzoo": ("RecordVideo", "RecordVideoParallel", "CaptureStdoutWrapper"),
    "stable_baselines3": ("Monitor",),
}
_NEVER_CALLED = ("__init__", "__del__", "reset", "render", "close")  # by a search
_READ_BY_SEARCH = {
    *("action_space", "_action_space", "action_spaces", "action_mask", "action_masks", "observe"),
    *("agents", "agent_selection", "rewards", "terminations", "truncations", "infos"),
    *("clone", "reseed", "__getattr__", "_get_obs", "_get_info"),
}
_MUTATORS = {"update", "pop", "popitem", "clear", "setdefault", "remove", "fill", "sort", "put"}
_WAYS_IN = {"env", "unwrapped", "step", "reset", "set_wrapper_attr"}
_REPORTERS = {  # calls that leave their arguments alone
    *("print", "write", "writerow", "log", "debug", "info", "warning", "error", "add_scalar"),
    *("str", "repr", "format", "dumps", "int", "float", "round", "len"),
}


def is_wrapper(env: Any) -> bool:
    return isinstance(env, _BASES)


def only_watches(env: Any) -> bool:
    declared = inspect.getattr_static(env, "only_watches", None)  # not an inner wrapper's
    if isinstance(declared, bool):
        return declared and is_wrapper(env)
    return (
        is_wrapper(env)
        and _class_only_watches(env.__class__)
        and all(vars(env).get(name) is None for name in ("step", *_READ_BY_SEARCH))
    )


@functools.cache
def _class_only_watches(kind: type) -> bool:
    own = [cls for cls in kind.__mro__ if not any(cls in base.__mro__ for base in _BASES)]
    own = [cls for cls in own if cls is not gymnasium.utils.RecordConstructorArgs]
    try:
        return all(_is_known(cls) or _hands_steps_on(cls) for cls in own)
    except (OSError, TypeError, SyntaxError):  # It has no source.
        return False


def _is_known(cls: type) -> bool:
    return cls.__name__ in _KNOWN.get(cls.__module__.partition(".")[0], ())


def _hands_steps_on(cls: type) -> bool:
    if _READ_BY_SEARCH & vars(cls).keys():
        return False
    methods = {name: part for name, part in vars(cls).items() if inspect.isfunction(part)}
    if "step" in vars(cls) and "step" not in methods:
        return False
    for name, method in methods.items():
        tree: Any = ast.parse(textwrap.dedent(inspect.getsource(method))).body[0]
        _call_it_self(tree)
        inner = _inner_step(tree) if name == "step" else None
        if name == "step" and (inner is None or tree.decorator_list):
            return False
        harmless = {*(ast.walk(inner) if inner else ()), *_reported(tree), *_own_entries(tree)}
        nodes = [node for node in ast.walk(tree) if node not in harmless]
        if any(map(_sets_what_is_read if name in _NEVER_CALLED else _may_meddle, nodes)):
            return False
    return True


def _call_it_self(method: Any) -> None:
    first = method.args.args[0].arg if getattr(method, "args", None) and method.args.args else ""
    for node in ast.walk(method):
        if isinstance(node, ast.Name) and node.id == first:
            node.id = "self"


def _reported(node: ast.AST, in_report: bool = False) -> Iterator[ast.AST]:
    """The attributes that are only read, to be printed or logged."""
    if isinstance(node, ast.Call):
        yield from _reported(node.func)
        reports = ast.unparse(node.func).rpartition(".")[2] in _REPORTERS
        for argument in (*node.args, *node.keywords):
            yield from _reported(argument, reports)
        return
    if in_report and isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
        yield node
    in_report = (in_report or isinstance(node, ast.JoinedStr)) and type(node) is not ast.NamedExpr
    for child in ast.iter_child_nodes(node):
        yield from _reported(child, in_report)


def _own_entries(method: ast.AST) -> Iterator[ast.AST]:
    """The entries and methods of the dicts and lists that it writes out itself."""
    nodes = list(ast.walk(method))
    bound = [n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)]
    bound += [n.arg for n in nodes if isinstance(n, ast.arg)]
    fresh = {
        ast.unparse(node.targets[0])
        for node in nodes
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Dict | ast.List)
    }
    for node in nodes:
        if isinstance(node, ast.Attribute | ast.Subscript):
            holder = ast.unparse(node.value)
            if holder in fresh and bound.count(holder) == 1:
                yield node


def _sets_what_is_read(node: ast.AST) -> bool:
    is_set = isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
    return is_set and getattr(node, "attr", "") in {"step", *_READ_BY_SEARCH}


def _may_meddle(node: ast.AST) -> bool:
    """Whether it reaches for the game, or changes in place something that is not the wrapper's."""
    if isinstance(node, ast.Attribute) and node.attr in _WAYS_IN:
        return True
    if isinstance(node, ast.Attribute | ast.Subscript):
        changes = not isinstance(node.ctx, ast.Load) or getattr(node, "attr", "") in _MUTATORS
        path = ast.unparse(node).replace("[", ".").split(".")
        return changes and (path[0] != "self" or path[1] in _READ_BY_SEARCH)
    return False


def _statements(body: list[ast.stmt]) -> Iterator[ast.stmt]:
    """Those that run exactly once."""
    for statement in body:
        yield from _statements(statement.body) if isinstance(statement, ast.With) else [statement]


def _inner_step(method: ast.FunctionDef) -> ast.AST | None:
    """The one call of the inner `step`, if it gets the action and its results are returned."""
    action = method.args.args[-1].arg
    returns = [node for node in ast.walk(method) if isinstance(node, ast.Return)]
    stored = [
        n.id for n in ast.walk(method) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)
    ]
    for statement in _statements(method.body):
        call = getattr(statement, "value", None)
        if call is None or ast.unparse(call) not in (
            f"self.env.step({action})",
            f"super().step({action})",
        ):
            continue
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:
            results = statement.targets[0]
            names = [node.id for node in ast.walk(results) if isinstance(node, ast.Name)]
            as_given = all(
                r.value and ast.unparse(r.value) == ast.unparse(results) for r in returns
            )
            as_given &= all(stored.count(name) == 1 for name in names)
        else:  # It returns the call, or has nothing to return, as in an AEC environment.
            as_given = returns == [statement] * isinstance(statement, ast.Return)
        return call if as_given and action not in stored else None
    return None
