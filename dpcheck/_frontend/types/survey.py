"""Walks a function and all that it calls, and notes what the code does with each input.

Nothing here has to be right for a proof to be sound. A sign that is missed leaves an input opaque, or leaves a guess
that lowering then finds at odds with the code.
"""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from itertools import pairwise

from dpcheck._frontend import limits
from dpcheck._frontend.names.origins import Trace
from dpcheck._frontend.names.project import External, Meaning, Variable
from dpcheck._frontend.source.outline import FunctionNode, Scope, dotted, literal
from dpcheck._frontend.types.calls import LibraryCalls
from dpcheck._frontend.types.finiteness import (
    compared_both_ways,
    compared_every_way,
    is_zero_unless_not_finite,
    tests_in_a_row,
)
from dpcheck._frontend.types.hints import adopt
from dpcheck._frontend.types.initialisers import is_not_finite
from dpcheck._frontend.types.inputs import Claimed, Input, Inputs
from dpcheck._frontend.types.lookups import Code, Frame, Lookups, Made, Method, code_of
from dpcheck._frontend.types.model import NO_SIGN, Sign
from dpcheck._frontend.types.shapes import (
    COUNT,
    TEXT,
    UNKNOWN,
    Asker,
    Box,
    Constant,
    Items,
    Keyed,
    Operators,
    Passed,
    Plain,
    Shape,
    constants,
    either,
    inputs_in,
    is_whole,
    note,
    one,
)
from dpcheck._frontend.types.signatures import TESTS_OF_FINITENESS
from dpcheck._frontend.types.subscripts import subscript
from dpcheck._frontend.types.uses import Uses
from dpcheck._settings import Sampler

_STEPS = 40_000
_REPEATED_LOOPS = 3
"""A loop is walked twice, so that its first lines see what its last ones assign, unless it is nested deeper."""


class Survey:
    def __init__(self, inputs: Inputs, samplers: Mapping[str, Sampler]) -> None:
        self._inputs, self._sight, self._project = inputs, inputs.sight, inputs.sight.project
        self._names = Lookups(self, inputs, samplers)
        self.operators, self.uses = Operators(inputs), Uses()
        self.library = LibraryCalls(self.operators, samplers, self.call)
        self._active: list[ast.AST] = []
        self._results: dict[tuple[Code, Passed], Shape] = {}
        self._steps = self._loops = 0

    def run(self, frame: Frame, body: list[ast.stmt]) -> None:
        for position, statement in enumerate(body):
            self._statement(frame, statement)
            for operand in compared_every_way(body[position:]) if isinstance(statement, ast.If) else ():
                self.library.note_not_finite(self.evaluate(frame, operand))

    def _statement(self, frame: Frame, node: ast.stmt) -> None:
        match node:
            case ast.Assign(targets, value):
                shape = self.evaluate(frame, value)
                for target in targets:
                    is_counter = (
                        is_whole(shape)
                        and isinstance(value, ast.BinOp)
                        and ast.unparse(target) in map(ast.unparse, (value.left, value.right))
                    )
                    self._assign(frame, target, shape | COUNT if is_counter and not inputs_in(shape) else shape)
            case ast.AnnAssign(target, annotation, ast.expr() as value):
                self._assign(frame, target, self._annotated(frame.scope, annotation, self.evaluate(frame, value)))
            case ast.AugAssign(target, operator, value):
                self._statement(frame, ast.Assign([target], ast.BinOp(target, operator, value)))
            case ast.Return(ast.expr() as value):
                frame.result |= self.evaluate(frame, value)
            case ast.If(test, body, orelse):
                self.test(frame, test)
                before = dict(frame.names)
                self.run(frame, body)
                taken, frame.names = frame.names, before
                self.run(frame, orelse)
                _merge(frame.names, taken)
            case ast.For() | ast.While():
                self._loop(frame, node)
            case ast.Assert(test):
                self.test(frame, test)
            case ast.Expr(value) | ast.Raise(ast.expr() as value):
                self.evaluate(frame, value)
            case ast.FunctionDef():
                frame.names[node.name] = one(Code(node, frame.scope, frame))
            case ast.Try(body, handlers, orelse, finalbody):
                for part in (body + orelse, *(each.body for each in handlers), finalbody):
                    before = dict(frame.names)
                    self.run(frame, part)
                    _merge(frame.names, before)
            case ast.With(items, body):
                for item in items:
                    self.evaluate(frame, item.context_expr)
                self.run(frame, body)
            case _:  # it is not modelled, but still shows whether the code expects numbers that are not finite
                calls = (each for each in ast.walk(node) if isinstance(each, ast.Call))
                for each in (each for each in calls if dotted(each.func).split(".")[-1] in TESTS_OF_FINITENESS):
                    self.evaluate(frame, each)

    def _annotated(self, scope: Scope, annotation: ast.expr | None, shape: Shape) -> Shape:
        is_foreign = bool(annotation and self._project.external_name(scope, annotation))
        adopt(self._inputs, shape, self._inputs.annotations.read(scope, annotation), is_foreign)
        return shape

    def _loop(self, frame: Frame, node: ast.For | ast.While) -> None:
        self._loops += 1
        for _ in range(2 if self._loops <= _REPEATED_LOOPS else 1):
            before = dict(frame.names)
            if isinstance(node, ast.For):
                self._assign(frame, node.target, self.operators.entries(self.evaluate(frame, node.iter)))
            else:
                self.test(frame, node.test)
            with self.uses.repeatedly():
                self.run(frame, node.body)
            _merge(frame.names, before)
        self._loops -= 1
        self.run(frame, node.orelse)

    def _assign(self, frame: Frame, target: ast.expr, shape: Shape) -> None:
        match target:
            case ast.Name(name):
                frame.names[name] = shape
                if name in frame.scope.module.rebound:
                    self._names.meaning(self._sight.lookup(frame.scope.module.scope, name))
            case ast.Tuple(targets) | ast.List(targets) if not any(isinstance(each, ast.Starred) for each in targets):
                for each, item in zip(targets, self.operators.unpacked(shape, len(targets)), strict=True):
                    self._assign(frame, each, item)
            case ast.Subscript(container, key):
                if tables := self.operators.keyed(self.evaluate(frame, container)):
                    self.operators.use_key(tables, self.evaluate(frame, key), shape)
                self.evaluate(frame, target)
                note(holder := self.evaluate(frame, container), Sign.UNLIKE_A_TUPLE)
                for box in (each for each in holder if isinstance(each, Box)):
                    box.entries |= self.operators.numbers(shape) if box.is_array else shape
            case ast.Attribute(owner, name):
                for held in self.evaluate(frame, owner):
                    setter = self._names.member(held, name).setter
                    if setter:
                        self.call(one(code_of(setter, one(held))), Passed((shape,)))
                    elif isinstance(held, Made):
                        held.attributes[name] = held.attributes.get(name, UNKNOWN) | shape
                    else:
                        self._names.attribute(held, name)

    def test(self, frame: Frame, node: ast.expr) -> None:
        note(self.evaluate(frame, node), Sign.TRUTH | Sign.UNLIKE_AN_ARRAY)

    def evaluate(self, frame: Frame, node: ast.expr) -> Shape:
        self._steps += 1
        if self._steps >= _STEPS:
            return UNKNOWN
        is_extreme = is_not_finite(self._project, frame.scope, node)
        return self._evaluate(frame, node) | ({Plain.NOT_FINITE, Plain.REAL} if is_extreme else UNKNOWN)

    def _evaluate(self, frame: Frame, node: ast.expr) -> Shape:
        operators = self.operators
        match node:
            case ast.Constant(None):
                return one(Plain.NONE)
            case ast.Constant(float(number)):
                return one(Plain.FRACTION) if number % 1 else frozenset({Plain.LITERAL, Plain.FLOAT})
            case ast.Constant(int(key) | str(key)):
                return one(Constant(key)) | (TEXT if isinstance(key, str) else one(Plain.LITERAL))
            case ast.UnaryOp(ast.USub(), ast.Constant(int(size))):
                return self._evaluate(frame, ast.Constant(-size))
            case ast.Name(name):
                return self.uses.counted(frame.scope, node, self._names.read(frame, name))
            case ast.Attribute(owner, name):
                found = either(self._names.attribute(each, name) for each in self.evaluate(frame, owner))
                return self.uses.counted(frame.scope, node, found)
            case ast.Subscript(container, key):
                return subscript(self, self._inputs, frame, self.evaluate(frame, container), key)
            case ast.Call():
                return self._call(frame, node)
            case ast.BinOp(left, ast.BitOr(), right) if self._project.external_name(frame.scope, right):  # of classes
                return self.evaluate(frame, left) | self.evaluate(frame, right)
            case ast.BinOp(left, operator, right):
                return operators.binary(operator, self.evaluate(frame, left), self.evaluate(frame, right))
            case ast.UnaryOp(ast.Not(), operand):
                self.test(frame, operand)
                return UNKNOWN
            case ast.UnaryOp(_, operand):
                return operators.elementwise([self.evaluate(frame, operand)], True, Sign.ARITHMETIC)
            case ast.BoolOp(ast.Or(), [first, ast.Constant(0) as zero]):  # which is of use only if it may be None
                note(shape := self.evaluate(frame, first), Sign.TRUTH | Sign.NONE)
                return shape | self.evaluate(frame, zero)
            case ast.BoolOp(_, values):
                shapes = [self.evaluate(frame, each) for each in values]
                note(either(shapes[:-1]), Sign.TRUTH | Sign.UNLIKE_AN_ARRAY)
                for operand in compared_both_ways(values):
                    self.library.note_not_finite(self.evaluate(frame, operand))
                return either(shapes)
            case ast.IfExp(test, yes, no):
                self.test(frame, test)
                for operand in compared_both_ways(tests_in_a_row(node)):
                    self.library.note_not_finite(self.evaluate(frame, operand))
                return self.evaluate(frame, yes) | self.evaluate(frame, no)
            case ast.Compare():
                return self._compare(frame, node)
            case ast.NamedExpr(target, value):
                self._assign(frame, target, shape := self.evaluate(frame, value))
                return shape
            case ast.Lambda():
                return one(Code(node, frame.scope, frame))
            case ast.Starred(value):
                return operators.entries(self.evaluate(frame, value))
            case ast.Tuple(elements) if not any(isinstance(each, ast.Starred) for each in elements):
                return one(Items(tuple(self.evaluate(frame, each) for each in elements)))
            case ast.Tuple(elements) | ast.List(elements):
                return one(Box(either([self.evaluate(frame, each) for each in elements])))
            case ast.Dict() | ast.Set():
                table, keys = Keyed(), node.elts if isinstance(node, ast.Set) else [each for each in node.keys if each]
                held = either(self.evaluate(frame, each) for each in getattr(node, "values", ()))
                operators.use_key([table], either(self.evaluate(frame, each) for each in keys), held)
                return one(table)
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(Frame(frame.scope, frame), node)
        for part in ast.iter_child_nodes(node):
            if isinstance(part, ast.expr):
                self.evaluate(frame, part)
        return TEXT if isinstance(node, ast.JoinedStr) else UNKNOWN

    def _comprehension(self, frame: Frame, node: ast.ListComp | ast.GeneratorExp | ast.SetComp | ast.DictComp) -> Shape:
        outermost = self.evaluate(frame, node.generators[0].iter)
        result = ast.Tuple([node.key, node.value]) if isinstance(node, ast.DictComp) else node.elt
        with self.uses.repeatedly():
            for index, clause in enumerate(node.generators):
                walked = self.evaluate(frame, clause.iter) if index else outermost
                self._assign(frame, clause.target, self.operators.entries(walked))
                for test in clause.ifs:
                    self.test(frame, test)
            element = self.evaluate(frame, result)
        if isinstance(node, ast.ListComp | ast.GeneratorExp):
            return one(Box(element))
        key, value = self.operators.unpacked(element, 2) if isinstance(node, ast.DictComp) else (element, UNKNOWN)
        self.operators.use_key([table := Keyed()], key, value)
        return one(table)

    def _compare(self, frame: Frame, node: ast.Compare) -> Shape:
        nodes = [node.left, *node.comparators]
        shapes, result = [self.evaluate(frame, each) for each in nodes], UNKNOWN
        if [literal(each) for each in nodes[::2]] == [[0], [1]]:  # as in `0 < share < 1`
            note(shapes[1], Sign.FRACTION)
        match node.left:
            case ast.Call(ast.Name("type"), [tested]):
                self.library.note_type_test(self.evaluate(frame, tested), shapes[1], is_modelled=False)
        for operator, written, (left, right) in zip(node.ops, pairwise(nodes), pairwise(shapes), strict=True):
            is_with_itself = ast.dump(written[0]) == ast.dump(written[1]) or any(
                map(is_zero_unless_not_finite, written)
            )
            for own, other, spelt in ((left, right, written[1]), (right, left, written[0])):
                if is_with_itself or is_not_finite(self._project, frame.scope, spelt):
                    self.library.note_not_finite(own)
                elif isinstance(operator, ast.Eq | ast.NotEq):
                    self.library.note_markers(own, other)
                elif isinstance(operator, ast.LtE | ast.GtE):
                    self.library.note_markers(own, frozenset(inputs_in(other)))
            if isinstance(operator, ast.In | ast.NotIn):
                self.library.note_markers(left, self.operators.entries(right, NO_SIGN))
            result = self.operators.compare(operator, left, right)
        return result

    def _call(self, frame: Frame, node: ast.Call) -> Shape:
        positional = [part for each in node.args for part in self._positional(frame, each)]
        args = Passed(
            tuple(positional), tuple((each.arg or "", self.evaluate(frame, each.value)) for each in node.keywords)
        )
        match node.func:
            case ast.Attribute(ast.Call(ast.Name("super"), []), name) if frame.scope.class_ and frame.scope.parameters:
                owners = self._names.read(frame, frame.scope.parameters[0].arg)
                return self.call(either(self._names.attribute(each, name, frame.scope.class_) for each in owners), args)
            case ast.Attribute(owner, name):
                owners = self.evaluate(frame, owner)
                if not owners:
                    return self.library.method(UNKNOWN, name, args)
                return either([self._method(each, name, args) for each in owners])
        return self.call(self.evaluate(frame, node.func), args)

    def _positional(self, frame: Frame, node: ast.expr) -> Iterable[Shape]:
        if not isinstance(node, ast.Starred):
            return [self.evaluate(frame, node)]
        return next((each.items for each in self.evaluate(frame, node.value) if isinstance(each, Items)), [UNKNOWN])

    def _method(self, owner: object, name: str, args: Passed) -> Shape:
        if isinstance(owner, Input) and (part := owner.parts.get(f".{name}")) and part.is_declared:
            return self.call(one(part), args)
        is_record = isinstance(owner, Input) and owner.is_private and owner.claimed is Claimed.NOTHING
        if isinstance(owner, Input) and is_record and name == "get":
            owner.used |= Sign.MAPPING
            keys, defaults = constants(args.get(0)), constants(args.get(1))
            return frozenset(self._inputs.field(owner, key, repr(default)) for key in keys for default in defaults)
        if isinstance(owner, Meaning | Made) or (isinstance(owner, Input) and owner.type.class_):
            return self.call(self._names.attribute(owner, name), args)
        return self.library.method(one(owner), name, args)

    def call(self, callee: Shape, args: Passed) -> Shape:
        return either([self._called(each, args) for each in callee])

    def _called(self, callee: object, args: Passed) -> Shape:
        match callee:
            case External(name):
                return self.library.function(name, args)
            case Method(owner, name):
                return self.library.method(owner, name, args)
            case Code():
                return self._inline(callee, args.after(callee.receiver) if callee.receiver else args)
            case Scope(is_class=True):
                made = Made(callee)
                if "__init__" not in callee.bindings:  # it may be a dataclass
                    fields = Trace(self._sight).fields(callee)
                    made.attributes = dict(zip(fields, args.positional, strict=False)) | dict(args.keywords)
                self.call(self._names.attribute(made, "__init__"), args)
                return one(made)
            case Asker(query) | (Input(claimed=Claimed.QUERY) as query):
                note(either(args.all()), Sign.ASKED_ABOUT)
                return one(self._inputs.answer(query))
            case Made() | Input() if self._names.member(callee, "__call__").definition:
                return self.call(self._names.attribute(callee, "__call__"), args)
        return UNKNOWN

    def _inline(self, code: Code, args: Passed) -> Shape:
        if (code, args) in self._results or code.node in self._active or len(self._active) > limits.INLINING_DEPTH:
            return self._results.get((code, args), UNKNOWN)
        signature, frame = code.node.args, Frame(code.scope, code.frame)
        names = [each.arg for each in (*signature.posonlyargs, *signature.args)]
        frame.names = dict(zip(names, args.positional, strict=False)) | dict(args.keywords)
        if signature.vararg:
            frame.names[signature.vararg.arg] = one(Items(args.positional[len(names) :]))
        defaults = [*zip(reversed(names), reversed(signature.defaults), strict=False)]
        defaults += [
            (each.arg, value) for each, value in zip(signature.kwonlyargs, signature.kw_defaults, strict=True) if value
        ]
        for name, value in (pair for pair in defaults if pair[0] not in frame.names):
            is_constant = code.frame or literal(value) or not isinstance(code.node, FunctionNode)
            frame.names[name] = (
                self.evaluate(code.frame or frame, value)
                if is_constant
                else self._names.variable(Variable.default(code.scope, name))
            )
        for each in (*signature.posonlyargs, *signature.args, *signature.kwonlyargs):
            self._annotated(code.scope.parent or code.scope, each.annotation, frame.names.get(each.arg, UNKNOWN))
        self._active.append(code.node)
        with self.uses.repeatedly() if code.frame else nullcontext():  # a closure may be called for every row
            self.run(frame, [ast.Return(code.node.body)] if isinstance(code.node, ast.Lambda) else code.node.body)
        self._active.pop()
        if not code.frame:  # a closure may see other values the next time
            self._results[code, args] = frame.result
        return frame.result


def _merge(names: dict[str, Shape], others: Mapping[str, Shape]) -> None:
    for name, shape in others.items():
        names[name] = names.get(name, UNKNOWN) | shape
