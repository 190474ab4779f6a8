"""Code that makes noise predictable: it sets, reads or copies the state of a generator.

That does its harm wherever it stands, opaque code included, so it is looked for in all that a function reaches.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterator

from dpcheck._frontend.audit.holders import global_held_by, may_be_generator, may_hold_generator
from dpcheck._frontend.library.generators import BIT_GENERATORS, CONSTRUCTORS, seeded
from dpcheck._frontend.library.registry import COPIERS
from dpcheck._frontend.names.callers import callers
from dpcheck._frontend.names.flows import arguments
from dpcheck._frontend.names.origins import Trace
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.names.reach import bodies, is_trial, reach, uses
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.source.outline import Imported, Scope, is_none, last_name
from dpcheck._ir.assumptions import Assumption
from dpcheck._spans import Span

_SET_STATE = frozenset({"seed", "set_state", "setstate", "set_bit_generator", "manual_seed"})
_STATE = _SET_STATE | {"get_state", "getstate", "get_bit_generator"}
_OF_TORCH = ("manual_seed", "manual_seed_all", "seed", "initial_seed", "set_rng_state", "get_rng_state", "fork_rng")
_ON_ANY_OBJECT = frozenset({"seed", "__init__", "__getstate__", "__setstate__", "__reduce__", "__reduce_ex__"})
"""Attributes that touch the state of a generator, but that other objects have too."""
_BIT_STATE = frozenset({"state", "advance", "jumped", "seed_seq"})
_SEEDING = sorted({*_SET_STATE, "set_seed", "seed_everything", *(name.rpartition(".")[2] for name in CONSTRUCTORS)})
_FORKS = re.compile(
    r"^(multiprocessing|multiprocess|pathos|joblib)\..*(Pool|Process|Parallel|get_context)$|ProcessPool|^os\.fork"
)
_ANY_SOURCE = "*"
_SEEDS_EVERYTHING = re.compile(r"seed_\w+|\w+_seeds?")
"""The helpers with which frameworks seed every global generator, such as `set_seed` and `seed_everything`."""
_SEED_THEIR_OWN = ("torch", "tensorflow.random", "jax")


def check_states(sight: Sight, function: Scope, generators: Collection[str], lost: Span | None) -> list[Assumption]:
    """Refuse a function that draws from one of `generators` whose state may be known.

    Where other code in sight seeds such a generator, the result is the assumption that this one is not affected.
    """
    if lost and "object" in generators:
        raise seeded(lost, "this gives away or copies a generator or its seed, which shows its draws")
    if not (sources := {*generators} - {"dpcheck"}):
        return []
    patterns = {*sources, _ANY_SOURCE}
    patterns |= {"global"} if sources & {"numpy.random", "random", "torch"} else set()
    patterns |= {"scipy.stats"} if any(each.startswith("scipy.stats") for each in sources) else set()

    def tampers(scope: Scope, node: ast.expr) -> bool:
        return any(_tampered(sight, scope, node, name) in patterns for name in _meanings(sight.project, scope, node))

    for scope, node in (each for each in _surely_run(sight, function) if tampers(*each)):
        raise seeded(scope.module.span(node), "this sets or reveals the state of its generator")
    for result in (each.value for each in function.nodes() if isinstance(each, ast.Return) and each.value):
        if global_held_by(sight, function, [result]) in sources:
            raise seeded(function.module.span(result), "this holds the global generator, whose state shows its draws")
    for scope in reach(sight, [function]):
        for node in (each for each in uses(sight, scope) if _FORKS.search(_meanings(sight.project, scope, each)[0])):
            raise seeded(scope.module.span(node), "another process may start with a copy of its generator")
    calls = (each for name in _SEEDING for each in sight.calls(name) if not _is_tried_out(*each))
    if any(tampers(*each) or ("object" in sources and _makes_a_seeded_one(sight, *each)) for each in calls):
        return [Assumption("no seed that other code in sight sets is that of this noise", "noise is not seeded")]
    return []


def _surely_run(sight: Sight, function: Scope) -> Iterator[tuple[Scope, ast.expr]]:
    roots = [*function.enclosing(), *(module.scope for module in sight.modules), *_callers(sight, function)]
    yield from ((scope, node) for scope in (*reach(sight, roots), *bodies(sight)) for node in uses(sight, scope))
    others = ((scope, node) for scope in _methods_of_arguments(sight, function) for node in uses(sight, scope))
    yield from ((scope, node) for scope, node in others if last_name(getattr(node, "func", node)) in _SET_STATE)


def _is_tried_out(scope: Scope, call: ast.Call) -> bool:
    return is_trial(scope) or call.func in scope.module.script


def _makes_a_seeded_one(sight: Sight, scope: Scope, call: ast.Call) -> bool:
    given = arguments(call)
    return sight.project.external_name(scope, call.func) in CONSTRUCTORS and not all(map(is_none, given))


def _callers(sight: Sight, function: Scope) -> list[Scope]:
    """The functions that may call it, directly or not. Tests and scripts are left out."""
    found = [function]
    for each in found:
        made = sight.subclasses(each.class_) if each.class_ and each.name in INITIALISERS else ()
        found += dict.fromkeys(at for at, _ in callers(sight).of(each, *made) if at.parent and at not in found)
    return found


def _methods_of_arguments(sight: Sight, function: Scope) -> list[Scope]:
    written = (node for each in function.parameters if each.annotation for node in ast.walk(each.annotation))
    classes = (function.class_, *(sight.project.resolve(function.outside, node) for node in written))
    families = (
        member for each in classes if isinstance(each, Scope) and each.is_class for member in sight.family(each)
    )
    return [method for each in families for method in each.functions()]


def _meanings(project: Project, scope: Scope, node: ast.expr) -> list[str]:
    """The library names that a use may stand for, under each import of its name. The empty one is anything else."""
    meaning = project.resolve(scope, node.func if isinstance(node, ast.Call) else node)
    found = [meaning]
    if isinstance(meaning, Variable):
        found += [project.imported(meaning.scope, each) for each in meaning.bindings if isinstance(each, Imported)]
    return [each.name if isinstance(each, External) else "" for each in found]


def _tampered(sight: Sight, scope: Scope, node: ast.expr, qualified: str) -> str:
    """The source of noise, as `Emitter.generators` names them, whose state this sets or reads. Empty if none."""
    project = sight.project
    module, _, name = qualified.rpartition(".")
    used = node.func if isinstance(node, ast.Call) else node
    if isinstance(used, ast.Attribute) and not qualified and not _is_fresh_seeding(node):
        return _tampered_through(sight, scope, used, is_called=used is not node)
    if name == "random_state" and module.startswith("scipy.stats"):
        return module if isinstance(getattr(node, "ctx", None), ast.Store) else "numpy.random"
    if isinstance(node, ast.Call):
        given = arguments(node)
        if qualified.startswith(COPIERS) and any(may_hold_generator(project, scope, each) for each in given):
            return "object"
        if qualified.startswith(COPIERS) and (held := global_held_by(sight, scope, given)):
            return held
        if _is_fresh_seeding(node):
            return ""
        if module and _SEEDS_EVERYTHING.fullmatch(name) and not module.startswith(_SEED_THEIR_OWN):
            return "global"
    if module.startswith("torch") and name in _OF_TORCH and "Generator" not in module:
        return "torch"
    if name not in _STATE or module.startswith("torch"):
        return ""
    if module.startswith(CONSTRUCTORS):
        return "object"
    return "numpy.random" if module.startswith(("numpy.random", "scipy.random", "pylab")) else module


def _is_fresh_seeding(node: ast.expr) -> bool:
    match node:
        case ast.Call(ast.Name("seed") | ast.Attribute(_, "seed")):
            return all(map(is_none, arguments(node)))
    return False


def _tampered_through(sight: Sight, scope: Scope, node: ast.Attribute, is_called: bool) -> str:
    """The same for an attribute of a value. One that cannot be resolved may be any source."""
    if node.attr in ("bit_generator", "_bit_generator"):
        return "object"
    if node.attr in _BIT_STATE:
        return "object" if _makers(sight, scope, node.value) & {*BIT_GENERATORS} else ""
    if node.attr == "random_state" and isinstance(node.ctx, ast.Store):
        return "" if receiver(sight.project, scope, node.value).meaning else "scipy.stats"
    if not _touches_state(sight, scope, node, is_called):
        return ""
    is_own = receiver(sight.project, scope, node.value).meaning is not None
    return "object" if is_own or _makers(sight, scope, node.value) <= {*CONSTRUCTORS} else _ANY_SOURCE


def _touches_state(sight: Sight, scope: Scope, node: ast.Attribute, is_called: bool) -> bool:
    if node.attr not in _ON_ANY_OBJECT or (node.attr == "seed" and is_called):
        return node.attr in _STATE
    return may_be_generator(sight, scope, node.value) and not _is_unused(sight, scope, node)


def _makers(sight: Sight, scope: Scope, node: ast.expr) -> set[str]:
    """The library functions whose result an expression may be. The empty name stands for anything else."""
    origins = Trace(sight).of_expression(scope, node)
    names = {sight.project.external_name(at, each.func) if isinstance(each, ast.Call) else "" for at, each in origins}
    return names or {""}


def _is_unused(sight: Sight, scope: Scope, value: ast.expr) -> bool:
    """Whether this is only assigned to a name that is written nowhere else in sight."""
    for node in scope.nodes():
        match node:
            case ast.Assign([ast.Name(name)], assigned) if assigned is value:
                return sum(len(re.findall(rf"\b{name}\b", module.text)) for module in sight.modules) == 1
    return False
