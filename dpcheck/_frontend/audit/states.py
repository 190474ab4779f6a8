"""What can defeat a proof from afar: a seed that makes noise predictable, and code that reads the call stack.

These do their harm wherever they stand, opaque code included, so they are looked for in all that a function reaches.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Collection, Iterable, Iterator

from dpcheck._errors import Refusal
from dpcheck._frontend.library.generators import BIT_GENERATORS, CONSTRUCTORS, GLOBAL_GENERATORS, seeded
from dpcheck._frontend.library.registry import COPIERS
from dpcheck._frontend.library.samplers import GENERATOR_METHODS
from dpcheck._frontend.names.callers import callers
from dpcheck._frontend.names.origins import Trace
from dpcheck._frontend.names.project import External, Project, Variable
from dpcheck._frontend.names.reach import bodies, modules_used, reach, running
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.names.stores import INITIALISERS
from dpcheck._frontend.source.outline import Imported, Scope, dotted, is_none, last_name
from dpcheck._results import Code
from dpcheck._spans import Span

_SET_STATE = frozenset({"seed", "set_state", "setstate", "set_bit_generator", "manual_seed"})
_STATE = _SET_STATE | {"get_state", "getstate", "get_bit_generator"}
_OF_TORCH = ("manual_seed", "manual_seed_all", "seed", "initial_seed", "set_rng_state", "get_rng_state", "fork_rng")
_ON_ANY_OBJECT = frozenset({"seed", "__init__", "__getstate__", "__setstate__", "__reduce__", "__reduce_ex__"})
"""Attributes that touch the state of a generator, but that other objects have too."""
_BIT_STATE = frozenset({"state", "advance", "jumped", "seed_seq"})
_ANY_SOURCE = "*"
_INTROSPECTION = frozenset(
    {
        *(f"builtins.{name}" for name in ("locals", "globals", "vars", "eval", "exec", "breakpoint", "id")),
        *(f"inspect.{name}" for name in ("currentframe", "stack", "trace")),
        *(f"sys.{name}" for name in ("_getframe", "_current_frames", "settrace", "setprofile")),
        *("gc.get_objects", "gc.get_referrers", "pdb.set_trace", "traceback.walk_stack"),
    }
)
_MAY_REBIND = re.compile("globals|locals|vars|exec|modules")
_SEEDS_EVERYTHING = re.compile(r"seed_\w+|\w+_seeds?")
"""The helpers with which frameworks seed every global generator, such as `set_seed` and `seed_everything`."""
_SEED_THEIR_OWN = ("torch", "tensorflow.random", "jax")
_FRAME_ATTRIBUTES = frozenset({"f_locals", "f_back", "tb_frame", "gi_frame", "__closure__"})


def check_hazards(sight: Sight, function: Scope, generators: Collection[str], lost_generator: Span | None) -> None:
    """Refuse a function that may be spied on, or that draws from one of `generators` whose state may be known."""
    _check_introspection(sight, reach(sight, [function]))
    _check_rebinding(sight.project, modules_used(sight, function))
    if lost_generator and "object" in generators:
        raise seeded(lost_generator, "this gives away or copies a generator or its seed, which shows its draws")
    if sources := {*generators} - {"dpcheck"}:
        _check_state(sight, function, sources)


def _check_state(sight: Sight, function: Scope, sources: set[str]) -> None:
    patterns = {*sources, _ANY_SOURCE}
    patterns |= {"global"} if sources & {"numpy.random", "random", "torch"} else set()
    patterns |= {"scipy.stats"} if any(each.startswith("scipy.stats") for each in sources) else set()
    roots = [*function.enclosing(), *(module.scope for module in sight.modules), *_callers(sight, function)]
    uses = [(scope, node) for scope in (*reach(sight, roots), *bodies(sight)) for node in _uses(sight, scope)]
    others = ((scope, node) for scope in _methods_of_arguments(sight, function) for node in _uses(sight, scope))
    uses += [(scope, node) for scope, node in others if last_name(getattr(node, "func", node)) in _SET_STATE]
    for scope, node in uses:
        if any(_tampered(sight, scope, node, name) in patterns for name in _meanings(sight.project, scope, node)):
            raise seeded(scope.module.span(node), "this sets or reveals the state of its generator")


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


def _behind_the_back(scope: Scope, node: ast.expr, does: str) -> Refusal:
    message = f"`{ast.unparse(node)[:40]}` can {does} behind dpcheck's back"
    return Refusal(Code.UNSUPPORTED_CONSTRUCT, scope.module.span(node), message, "Remove it.")


def _check_introspection(sight: Sight, scopes: Iterable[Scope]) -> None:
    for scope in scopes:
        for node in _uses(sight, scope):
            name = sight.project.external_name(scope, node.func if isinstance(node, ast.Call) else node)
            if name == "builtins.vars" and isinstance(node, ast.Call) and node.args:
                continue
            if name in _INTROSPECTION or (isinstance(node, ast.Attribute) and node.attr in _FRAME_ATTRIBUTES):
                raise _behind_the_back(scope, node, "read private variables")


def _check_rebinding(project: Project, modules: Iterable[Scope]) -> None:
    """Refuse a module that sets its globals by name: any of its constants and helpers may then be something else."""
    suspects = (module for module in modules if _MAY_REBIND.search(module.module.text))
    for scope in (each for module in suspects for each in (module, *module.functions())):
        for node in scope.nodes():
            if isinstance(node, ast.expr) and _rebinds(project, scope, node):
                raise _behind_the_back(scope, node, "replace constants and helpers")


def _rebinds(project: Project, scope: Scope, node: ast.expr) -> bool:
    at_top = scope.parent is None
    match node:
        case ast.Subscript(ast.Call(function, []), ctx=ast.Store()) | ast.Attribute(ast.Call(function, []), "update"):
            name = project.external_name(scope, function)
            return name == "builtins.globals" or (at_top and name in ("builtins.locals", "builtins.vars"))
        case ast.Attribute(ast.Subscript(table, ast.Name("__name__")), ctx=ast.Store()):
            return project.external_name(scope, table) == "sys.modules"
        case ast.Call(function):
            return at_top and project.external_name(scope, function) == "builtins.exec"
    return False


def _uses(sight: Sight, scope: Scope) -> Iterator[ast.expr]:
    """The expressions of a scope. A function that is called is listed as its call, and `getattr(a, "b")` as `a.b`."""
    called: set[ast.AST] = set()
    for node in running(sight, scope):
        match node:
            case ast.Call(ast.Name("getattr"), [owner, ast.Constant(str(name)), *_]):
                yield ast.copy_location(ast.Attribute(owner, name, ast.Load()), node)
            case ast.Call(function, [ast.Constant(str(name)), *_]) if last_name(function) == "methodcaller":
                yield ast.copy_location(
                    ast.Call(ast.copy_location(ast.Attribute(node, name), node), node.args, []), node
                )
            case ast.Call(function):
                called.add(function)
                yield node
            case ast.expr() if node not in called:
                yield node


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
        given = [*node.args, *(keyword.value for keyword in node.keywords)]
        if qualified.startswith(COPIERS) and any(_may_hold_generator(project, scope, each) for each in given):
            return "object"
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
        case ast.Call(ast.Name("seed") | ast.Attribute(_, "seed"), arguments, keywords):
            return all(map(is_none, (*arguments, *(each.value for each in keywords))))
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
    return _may_be_generator(Trace(sight), scope, node.value) and not _is_unused(sight, scope, node)


def _makers(sight: Sight, scope: Scope, node: ast.expr) -> set[str]:
    """The library functions whose result an expression may be. The empty name stands for anything else."""
    origins = Trace(sight).of_expression(scope, node)
    names = {sight.project.external_name(at, each.func) if isinstance(each, ast.Call) else "" for at, each in origins}
    return names or {""}


def _may_be_generator(trace: Trace, scope: Scope, node: ast.expr) -> bool:
    """Whether this is seen to be a generator, to be annotated as one, or to be taken from a display that has one."""
    origins = [each for source in (node, *_looped_over(scope, node)) for each in trace.of_expression(scope, source)]
    for at, each in origins:
        named = (getattr(each, "func", None), each) if isinstance(each, ast.expr) else ast.walk(each)
        names = {trace.sight.project.external_name(at, part) for part in named if part}
        if not names.isdisjoint((*CONSTRUCTORS, *GLOBAL_GENERATORS)):
            return True
        origins += [found for item in _items(each) for found in trace.of_expression(at, item) if found not in origins]
    return False


def _looped_over(scope: Scope, target: ast.expr) -> list[ast.expr]:
    loops = (each for each in scope.nodes() if isinstance(each, ast.For | ast.comprehension))
    return [each.iter for each in loops if dotted(target) and dotted(target) in map(dotted, ast.walk(each.target))]


def _is_unused(sight: Sight, scope: Scope, value: ast.expr) -> bool:
    """Whether this is only assigned to a name that is written nowhere else in sight."""
    for node in scope.nodes():
        match node:
            case ast.Assign([ast.Name(name)], assigned) if assigned is value:
                return sum(len(re.findall(rf"\b{name}\b", module.text)) for module in sight.modules) == 1
    return False


def _items(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.Starred(whole) | ast.Subscript(whole):
            return [whole]
        case ast.Tuple(items) | ast.List(items) | ast.Set(items) | ast.Dict(_, items):
            return items
    return []


def _may_hold_generator(project: Project, scope: Scope, node: ast.expr) -> bool:
    """Whether this is drawn from, or is an instance of a class whose methods draw from an attribute."""
    class_ = receiver(project, scope, node).meaning
    methods = class_.functions() if isinstance(class_, Scope) and class_.is_class else ()
    in_methods = (each for method in methods for each in _drawn_from(project, method) if "." in each)
    return dotted(node) in _drawn_from(project, scope) or any(in_methods)


def _drawn_from(project: Project, scope: Scope) -> list[str]:
    samplers = (each for each in scope.nodes() if isinstance(each, ast.Attribute) and each.attr in GENERATOR_METHODS)
    return [name for each in samplers if (name := dotted(each.value)) and not project.external_name(scope, each)]
