"""The signs that calls of library functions and methods give of their arguments."""

from __future__ import annotations

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from dpcheck._frontend.library import choices
from dpcheck._frontend.library.generators import CONSTRUCTORS, DRAWING_METHODS
from dpcheck._frontend.library.samplers import GENERATOR_METHODS, SAMPLERS, TORCH_LAPLACE
from dpcheck._frontend.names.project import External, Meaning
from dpcheck._frontend.types import signatures
from dpcheck._frontend.types.chances import Chances
from dpcheck._frontend.types.inputs import Input
from dpcheck._frontend.types.model import NO_SIGN, Sign
from dpcheck._frontend.types.shapes import (
    COUNT,
    INTEGER,
    REAL,
    TEXT,
    UNKNOWN,
    Box,
    Constant,
    Dimensions,
    Items,
    Operators,
    Passed,
    Plain,
    Shape,
    computed,
    either,
    inputs_in,
    is_array,
    is_sequence,
    is_tabular,
    note,
    note_matrix,
    note_of_secrets,
    one,
    sources,
)
from dpcheck._frontend.types.tabular import MAKERS, TabularCalls, note_pandas_name
from dpcheck._ir import labels
from dpcheck._settings import Sampler

_ALSO_OF_TENSORS = {*signatures.AS_IN_NUMPY, "abs", "sqrt", "square", "exp", "norm"}
_SECOND_AXIS = frozenset({Constant(1)})
_NUMBER_TYPES = frozenset(
    {"builtins.int", "builtins.float", "numbers.Number", "numbers.Real", "numbers.Integral", "numpy.number"}
)


@dataclass(frozen=True)
class Frozen:
    """A scipy distribution that has been given its parameters."""

    draw: Shape


class LibraryCalls:
    def __init__(
        self, operators: Operators, declared: Mapping[str, Sampler], call: Callable[[Shape, Passed], Shape]
    ) -> None:
        self._operators, self._entries, self._call = operators, operators.entries, call
        self._samplers = {name: each.sampler for name, each in SAMPLERS.items()} | dict(declared)
        self._tabular = TabularCalls(operators, call)
        self.noise_is_integer: set[bool] = set()
        self._chances = Chances(operators, self.noise_is_integer)
        self.expects_not_finite = False
        """The code tests something other than a public input for being finite."""

    def function(self, qualified: str, args: Passed) -> Shape:
        module, _, name = qualified.rpartition(".")
        if qualified in self._samplers:
            return self._draw(self._samplers[qualified], args)
        if f"{qualified}.rvs" in self._samplers:
            return one(Frozen(self._draw(self._samplers[f"{qualified}.rvs"], args)))
        if qualified in choices.SAMPLERS:
            return self._chances.drawn(qualified.removesuffix(".rvs").rpartition(".")[2], args)
        if module in ("scipy.special", "bisect", "heapq") or name in ("argsort", "searchsorted"):
            return self._ordered_or_weighed(name, args)
        if module.startswith("torch"):
            return self._torch(name, args)
        if qualified in MAKERS:
            return self._tabular.made(qualified, args)
        if qualified == "pandas.Series" or (module == "pandas" and is_tabular(args.get(0))):
            return self._tabular.of_pandas(name, args)
        if name in signatures.TESTS_OF_FINITENESS or (module == "numpy" and name.startswith("nan")):
            self.note_not_finite(args.get(0))
        if qualified in CONSTRUCTORS:
            note(either(args.all()), Sign.SEED)
        match module:
            case "builtins":
                return self._builtin(name, args)
            case "numpy" | "numpy.linalg":
                return self._numpy(name, args)
            case "math" | "statistics" if name in ("fsum", "fmean"):
                return computed([self._builtin("sum", args)], follows=False)
            case "math":
                note(either(args.all()), Sign.NUMBER)
                if name not in ("floor", "ceil", "trunc"):
                    return computed(args.all(), follows=False)
                note_of_secrets(frozenset(inputs_in(args.get(0))), Sign.FLOAT)
                return INTEGER
            case "copy":
                return args.get(0)
            case "typing" if name == "cast":
                return args.get(1)
            case "itertools" if name == "accumulate":
                return one(Box(self._builtin("sum", args)))
        return UNKNOWN

    def method(self, owner: Shape, name: str, args: Passed) -> Shape:
        if name in GENERATOR_METHODS:
            note(owner, Sign.GENERATOR)
            return self._draw(GENERATOR_METHODS[name].sampler, args)
        if name in DRAWING_METHODS and not (is_tabular(owner) or name in ("sample", "shuffle")):
            note(owner, Sign.GENERATOR)
            return self._chances.drawn(name, args)
        if name in ("argsort", "searchsorted"):
            return self._ordered_or_weighed(name, args.after(owner))
        note_pandas_name(owner, name, is_called=True, has_columns=bool(args.get(None, "subset")))
        if is_tabular(owner):
            result = self._tabular.of_pandas(name, args)
            return owner if name in signatures.KEEP_TABLES else result
        if self._operators.keyed(owner):
            note(owner, Sign.MAPPING)
            return self._tabular.of_a_dictionary(owner, name, args)
        if name in ("sample", "rsample") and any(isinstance(each, Frozen) for each in owner):
            return self._sized(either(each.draw for each in owner if isinstance(each, Frozen)), args, 0, None)
        if name in signatures.TENSOR_METHODS or (is_array(owner) and name in _ALSO_OF_TENSORS):
            return self._torch(name, args.after(owner))
        if name == "rvs":
            return self._sized(either(each.draw for each in owner if isinstance(each, Frozen)), args, 0, 1)
        if f"str.{name}" in labels.TEXT_CHANGES + labels.TEXT_TESTS:
            note_of_secrets(frozenset(inputs_in(owner)), Sign.TEXT)
            return TEXT if f"str.{name}" in labels.TEXT_CHANGES else INTEGER
        if name in signatures.LIST_METHODS:
            note(owner, Sign.UNLIKE_A_TUPLE | Sign.UNLIKE_AN_ARRAY)
        if name in signatures.MAPPING_METHODS:
            note(owner, Sign.MAPPING)
        elif name in ("append", "extend"):
            for box in (each for each in owner if isinstance(each, Box)):
                box.entries |= args.get(0) if name == "append" else self._entries(args.get(0))
        elif name == "index" or (name == "count" and is_sequence(owner)):
            self._operators.compare(ast.In(), args.get(0), owner)
            self.note_markers(owner, args.get(0))
            return COUNT
        elif name in ("pop", "__getitem__") and is_sequence(owner):
            note(args.get(0), Sign.INTEGER)
            return self._entries(owner)
        elif name in ("copy", "item"):
            return owner if name == "copy" else self._operators.numbers(owner)
        elif name in signatures.TO_NUMBER | signatures.TO_ARRAY | {"clip", "round"}:
            note(owner, Sign.ARRAY)
            return self._numpy(name, args.after(owner))
        return UNKNOWN

    def _ordered_or_weighed(self, name: str, args: Passed) -> Shape:
        if name in ("nlargest", "nsmallest"):
            note(args.get(0, "n"), Sign.INTEGER)
            return self._builtin("sorted", Passed((args.get(1, "iterable"),), args.keywords))
        if name == "expit":
            return self._operators.elementwise(args.all(), follows=False)
        if name not in ("softmax", "logsumexp", "argsort", "searchsorted") and not name.startswith("bisect"):
            return UNKNOWN
        numbers = computed([self._operators.numbers(args.get(0), Sign.ARRAY_LIKE)], follows=False)
        results = {"softmax": one(Box(numbers, is_array=True)), "argsort": one(Box(COUNT, is_array=True))}
        return results.get(name, numbers if name == "logsumexp" else COUNT)

    def note_member(self, member: Shape, collection: Shape) -> None:
        self._operators.compare(ast.In(), member, collection)
        if self._entries(collection) & (COUNT | INTEGER):
            note(member, Sign.INTEGER)

    def note_type_test(self, tested: Shape, classes: Shape, is_modelled: bool = True) -> None:
        """A number that is tested for being one may be None, which stands for whatever else the test is to catch."""
        named = {
            each.name if isinstance(each, External) else ""
            for each in classes | self._entries(classes)
            if isinstance(each, Meaning)
        }
        if named & {"builtins.float", "numbers.Real", "numbers.Number", "numpy.floating"}:
            note(tested, Sign.FLOAT)
        if "numpy.ndarray" in named:
            note(tested, Sign.MAY_BE_AN_ARRAY)
        if named & _NUMBER_TYPES:
            note(tested, Sign.NONE | Sign.SEED)
        elif not is_modelled or not all(name.startswith(("builtins.", "numpy.")) for name in named):
            note(tested, Sign.NOT_A_NUMBER)

    def note_not_finite(self, tested: Shape) -> None:
        numbers = self._operators.numbers(tested)
        note(frozenset(sources(numbers)), Sign.NOT_FINITE)
        self.expects_not_finite |= not numbers or any(each.is_private for each in sources(numbers))

    def note_markers(self, tested: Shape, markers: Shape) -> None:
        """Code that looks for a marker which may be NaN or infinite expects to find it."""
        if Plain.NOT_FINITE in markers or any(Sign.NOT_FINITE in each.given for each in inputs_in(markers)):
            self.note_not_finite(tested)

    def _draw(self, sampler: Sampler, args: Passed) -> Shape:
        def position(name: str | None) -> int | None:
            return sampler.parameters.index(name) if name in sampler.parameters else None

        self.noise_is_integer.add(sampler.integer)
        loc, spread = (args.get(position(name), name) for name in (sampler.loc, sampler.scale or sampler.rate))
        note(self._operators.numbers(loc), Sign.INTEGER if sampler.integer else Sign.NUMERIC)
        noise = self._operators.elementwise([loc, INTEGER], follows=sampler.integer)
        noise |= one(Plain.INTEGER_NOISE) if sampler.integer else UNKNOWN
        self._operators.numbers(spread)
        noise = one(Box(noise, is_array=True)) if is_sequence(spread) and not is_sequence(loc) else noise
        return self._sized(noise, args, position(sampler.size), position("random_state"), sampler.size)

    def _sized(
        self, noise: Shape, args: Passed, size_at: int | None, state_at: int | None, name: str | None = "size"
    ) -> Shape:
        # scipy takes a seed here as well as a generator, and only a name tells which an unannotated input is.
        states = inputs_in(args.get(state_at, "random_state"))
        note(frozenset(each for each in states if not _is_named_as_a_seed(each)), Sign.GENERATOR)
        size = args.get(size_at, name)
        note(self._operators.numbers(size), Sign.INTEGER)
        return noise | one(Box(self._operators.numbers(noise), is_array=True)) if size - {Plain.NONE} else noise

    def _torch(self, name: str, args: Passed) -> Shape:
        if name == "Laplace":
            return one(Frozen(self._draw(TORCH_LAPLACE.sampler, args)))
        if name == "Categorical":
            note(either(args.all()), Sign.TENSOR)
            return one(Frozen(COUNT))
        if name not in ("tensor", "as_tensor", "from_numpy", "zeros", "ones", "Size"):
            note(args.get(0), Sign.TENSOR)
        keywords = tuple(("axis" if key == "dim" else key, shape) for key, shape in args.keywords)
        return self._numpy(signatures.AS_IN_NUMPY.get(name, name), Passed(args.positional, keywords))

    def _builtin(self, name: str, args: Passed) -> Shape:
        first, entries = args.get(0), self._entries
        match name:
            case "len":
                note(first, Sign.SEQUENCE | Sign.SIZED)
                return COUNT
            case "range":
                note(either(args.all()), Sign.INTEGER)
                return one(Box(COUNT))
            case "enumerate":
                note(args.get(1, "start"), Sign.INTEGER)
                return one(Box(one(Items((COUNT, entries(first))))))
            case "zip":
                return one(Box(one(Items(tuple(map(entries, args.positional))))))
            case "list" | "tuple" | "reversed":
                return one(Box(entries(first)))
            case "sorted":
                self._call(args.get(None, "key"), Passed((entries(first),)))
                return one(Box(entries(first)))
            case "map":
                return one(Box(self._call(first, Passed(tuple(map(entries, args.positional[1:]))))))
            case "filter":
                items = entries(args.get(1))
                note(self._call(first, Passed((items,))) or items, Sign.TRUTH)
                return one(Box(items))
            case "next":
                return either(each.entries for each in first if isinstance(each, Box)) | args.get(1)
            case "sum":
                return self._operators.binary(ast.Add(), args.get(1, "start") or COUNT, entries(first))
            case "min" | "max":
                return self._extreme(args)
            case "any" | "all" | "bool":
                note(first if name == "bool" else entries(first), Sign.TRUTH)
                return INTEGER
            case "abs" | "pow" | "divmod":
                result = self._operators.elementwise(args.all(), name != "pow", Sign.ARITHMETIC)
                return one(Items((result, result))) if name == "divmod" else result
            case "int" | "round" | "float":
                note(args.get(1, "ndigits"), Sign.INTEGER)
                note_of_secrets(frozenset(inputs_in(first)), Sign.FLOAT)
                number = computed([self._operators.numbers(first, Sign.NUMBER)], follows=False)
                return number if name == "float" or args.get(1, "ndigits") else INTEGER
            case "isinstance":
                self.note_type_test(first, args.get(1))
                return INTEGER
            case "hasattr":
                note(first, Sign.NOT_A_NUMBER)
            case "str" | "repr" | "format":
                return TEXT
        return UNKNOWN

    def _extreme(self, args: Passed) -> Shape:
        items = list(args.positional) if len(args.positional) > 1 else [self._entries(args.get(0))] * 2
        key = args.get(None, "key")
        scores = [self._call(key, Passed((each,))) for each in items] if key else items
        for score, other in pairwise(scores):
            self._operators.compare(ast.Lt(), score, other)
        return either(items) | args.get(None, "default")

    def _numpy(self, name: str, args: Passed) -> Shape:
        first, operators = args.get(0), self._operators
        axis = args.get(2 if name == "norm" else 1, "axis") or args.get(None, "dim")
        if name == "unique" and args.get(None, "return_counts"):
            return one(Items((one(Box(operators.numbers(first, Sign.ARRAY_LIKE), True)), one(Box(COUNT, True)))))
        if axis & _SECOND_AXIS and name in signatures.TO_NUMBER:
            note_matrix(first)
        if name == "histogram2d":
            operators.elementwise([first, args.get(1)], follows=False, sign=Sign.ARRAY_LIKE)
            bins = args.get(2, "bins")
            edges = operators.entries(bins, NO_SIGN)
            note(
                operators.numbers(bins if args.get(3, "range") else edges),
                Sign.INTEGER if args.get(3, "range") else Sign.NUMERIC,
            )
            note(operators.numbers(operators.entries(args.get(3, "range"), NO_SIGN)), Sign.NUMBER)
            return one(Items((one(Box(REAL, is_array=True)),) * 3))
        if name in ("concatenate", "hstack", "column_stack"):
            return one(Box(operators.numbers(operators.entries(first, NO_SIGN), Sign.ARRAY_LIKE), is_array=True))
        if name in ("isscalar", "ndim", "iterable"):
            note(first, Sign.NOT_A_NUMBER)
        if name in signatures.ELEMENTWISE:
            note(args.get(1, "decimals") if "round" in name else UNKNOWN, Sign.INTEGER)
            return operators.elementwise(args.all(), name in signatures.KEEP_INTEGERS)
        if name in signatures.OF_A_SHAPE:
            note(operators.numbers(args.get(0, "shape")), Sign.INTEGER)
            return one(Box(operators.numbers(args.get(1, "fill_value")) if name == "full" else UNKNOWN, is_array=True))
        if name in ("arange", "linspace"):
            note(
                either(args.all()) if name == "arange" else args.get(2, "num"),
                Sign.COUNT if name == "arange" else Sign.INTEGER,
            )
            note(either(args.all()), Sign.NUMBER)
            return one(Box(COUNT if name == "arange" else REAL, is_array=True))
        if name not in signatures.TO_NUMBER | signatures.TO_ARRAY | {"histogram", "shape"}:
            return UNKNOWN
        numbers = either(
            operators.numbers(each, Sign.ARRAY_LIKE)
            for each in args.positional[: 2 if name in ("dot", "inner", "outer", "matmul") else 1]
        )
        match name:
            case "shape":
                return one(Dimensions(first))
            case "histogram":
                bins = args.get(1, "bins")
                note(
                    operators.numbers(bins),
                    Sign.INTEGER if args.get(2, "range") and not is_sequence(bins) else Sign.NUMERIC,
                )
                note(either(operators.unpacked(args.get(2, "range"), 2)), Sign.NUMBER)
                return one(Items((one(Box(COUNT, is_array=True)), one(Box(REAL, is_array=True)))))
            case "bincount":
                note(numbers | args.get(None, "minlength"), Sign.INTEGER)
                return one(Box(COUNT, is_array=True))
            case "argmax" | "argmin" | "count_nonzero" | "size" | "any" | "all":
                return one(Box(COUNT, is_array=True)) if axis & _SECOND_AXIS else COUNT
        is_converted = name in ("astype", "fromiter") or args.get(None, "dtype") or name.endswith("_like")
        result = computed([numbers], follows=not is_converted and name not in ("mean", "average", "norm"))
        is_number = name in signatures.TO_NUMBER and not (args.get(None, "axis") or args.get(None, "dim"))
        return result if is_number else one(Box(result, is_array=name != "tolist"))


def _is_named_as_a_seed(input_: Input) -> bool:
    names = [input_.name, *(node.arg for _, node in input_.origins if isinstance(node, ast.arg))]
    return any(name.lower().endswith(("seed", "state")) for name in names)
