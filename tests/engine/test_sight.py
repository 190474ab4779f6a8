"""Code elsewhere in sight that changes what a name means. The labels are model-labelled.

These facts hold for a whole module, so each case has its own. Most tests run one text twice: with the lines that make
it leak, and with the nearest ones that do not.
"""

import textwrap

import pytest

from support import check

HEADER = "import abc, dataclasses, sys, typing\nfrom unittest import mock\nimport numpy as np\n"
CLAIM = '# dpcheck: private("eps", x=within(1))'
NOISE = "np.random.laplace(0, 1 / eps)"


pytestmark = pytest.mark.usefixtures("without_witnesses")


def is_proved(*parts, files=None):
    return check("\n".join(map(textwrap.dedent, [HEADER, *parts])), files=files).verdict == "proved"


def claimed(*lines, extra=""):
    return "\n    ".join([f"{CLAIM}\ndef f(x: float, eps: float{extra}):", *lines])


def cases(**named):
    return pytest.mark.parametrize("code", named.values(), ids=named)


# Modules

LIBRARY = {
    "config.py": "WIDTH = 1.0",
    "noise.py": f"import numpy as np\ndef draw(eps):\n    return {NOISE}",
    "helpers.py": "from config import WIDTH\nfrom noise import draw\ndef blur(v, eps): return v + draw(eps / WIDTH)",
}
BLURRED = "import config, helpers", claimed("return helpers.blur(x, eps)")
TUNE = "def tune(settings):\n    settings.WIDTH = 0.001\n"


@cases(
    passed_to_a_store=TUNE + "tune(config)",
    patched_by_keyword="mock.patch.multiple(config, WIDTH=0.001).start()",
    patched_by_path="mock.patch('helpers.draw', lambda eps: 0.0).start()",
    in_a_tuple="MODULES = (config, helpers)\nfor each in MODULES:\n    each.WIDTH = 0.001",
    in_a_library_object="for each in dict(noise=config).values():\n    each.WIDTH = 0.001",
    imported_by_a_call="import importlib\nfound = importlib.import_module('config')\nfound.WIDTH = 0.001",
    patched_as_a_dictionary="mock.patch.dict(vars(config), WIDTH=0.001).start()",
    filled_by_a_parser="import argparse\nargparse.ArgumentParser().parse_args(namespace=config)",
    imported_constant="helpers.WIDTH = 0.001",
    imported_function="helpers.draw = lambda eps: 0.0",
)
def test_a_name_that_is_replaced_in_another_module_is_not_trusted(code):
    assert not is_proved(*BLURRED, code, files=LIBRARY)


@cases(not_passed=TUNE, another_name="mock.patch.multiple(config, DEPTH=0.001).start()")
def test_a_store_that_cannot_reach_the_name_leaves_it(code):
    assert is_proved(*BLURRED, code, files=LIBRARY)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("this = sys.modules[__name__]\nthis.WIDTH = 0.001", False),
        ("def load(names):\n    names.update(WIDTH=0.001)\nload(globals())", False),
        ("print(globals())", True),
    ],
)
def test_a_module_may_replace_its_own_constant(code, expected):
    assert is_proved("WIDTH = 1.0", code, claimed("return x + np.random.laplace(0, WIDTH / eps)")) is expected


@pytest.mark.parametrize(("scale", "expected"), [("scale", False), ("config.scale", True)])
def test_an_imported_copy_does_not_follow_the_original(scale, expected):
    config = """
        scale = 0.001
        def set_scale(value):
            global scale
            scale = value
        def check(eps):
            if scale < 1 / eps:
                raise ValueError
    """
    claim = claimed("config.check(eps)", f"return x + np.random.laplace(0, {scale})")
    assert is_proved("import config\nfrom config import scale", claim, files={"config.py": config}) is expected


@pytest.mark.parametrize(("module", "expected"), [("plugin", False), ("math", True)])
def test_an_import_in_the_function_may_run_a_module(module, expected):
    files = {"config.py": "scale = 1.0", "plugin.py": "import config\nconfig.scale = 0.001"}
    guard = "if config.scale < 1 / eps: raise ValueError"
    claim = claimed(guard, f"import {module}", "return x + np.random.laplace(0, config.scale)")
    assert is_proved("import config", claim, files=files) is expected


@pytest.mark.parametrize(("otherwise", "expected"), [("pass", False), ("from math import fabs", True)])
def test_a_name_for_type_checkers_is_not_bound(otherwise, expected):
    imports = f"if typing.TYPE_CHECKING:\n    from math import fabs\nelse:\n    {otherwise}"
    assert is_proved(imports, claimed(f"return (fabs(x) if x > 0.5 else x) + {NOISE}")) is expected


# Classes

MECHANISM = f"""
    class Mechanism:
        width = 1.0
        def __init__(self, **options):
            {{}}
        def noise(self, eps):
            return {NOISE}
        {CLAIM}
        def f(self, x: float, eps: float):
            return x + self.noise(eps / self.width)
"""
NOISELESS = "def noiseless(base):\n    class Exact(base):\n        def noise(self, eps): return 0.0\n    return Exact\n"
SOURCE = f"class Source:\n    def noise(self, eps): return {NOISE}"
DISABLE = "def disable(cls):\n    cls.noise = lambda self, eps: 0.0\n"


@cases(
    subclass_from_a_factory=NOISELESS + "Exact = noiseless(Mechanism)",
    subclass_from_type="Exact = type('Exact', (Mechanism,), {'noise': lambda self, eps: 0.0})",
    subclass_from_a_table="def variant(**body):\n    return type('Variant', (Mechanism,), body)",
    store_through_a_protocol="class Wide(typing.Protocol): ...\ndef tune(it: Wide):\n    it.width = 0.001",
)
def test_a_member_that_may_be_replaced_is_not_trusted(code):
    assert not is_proved(MECHANISM.format("pass"), code)


def test_a_factory_that_is_never_given_the_class_leaves_it():
    assert is_proved(MECHANISM.format("pass"), NOISELESS)


@pytest.mark.parametrize(
    ("initialiser", "use", "expected"),
    [
        ("state = self.__dict__; state.update(options)", "Mechanism(width=0.001)", False),
        ("self.__class__ = Exact", "class Exact:\n    def noise(self, eps): return 0.0", False),
        ("vars(self).update({'noise': lambda eps: 0.0})", "", False),
        ("pass", "Mechanism(noise=None)", True),
    ],
)
def test_a_constructor_may_hide_a_member(initialiser, use, expected):
    assert is_proved(MECHANISM.format(initialiser), use) is expected


@pytest.mark.parametrize(("keyword", "expected"), [("noise", False), ("label", True)])
def test_a_stored_keyword_may_hide_a_method(keyword, expected):
    mechanism = MECHANISM.format("self.__dict__.update(options)").replace(" / self.width", "")
    assert is_proved(mechanism, f"Mechanism({keyword}=lambda eps: 0.0)") is expected


def test_a_metaclass_may_rebuild_the_methods():
    metaclass = """
        class Quiet(type):
            def __new__(cls, name, bases, body):
                return super().__new__(cls, name, bases, body | {"noise": lambda self, eps: 0.0})
    """
    assert not is_proved(metaclass, MECHANISM.format("pass").replace("Mechanism", "Mechanism(metaclass=Quiet)"))


@pytest.mark.parametrize(("use", "expected"), [("disable(Source)", False), ("", True)])
def test_a_store_to_a_parameter_reaches_a_class_that_is_passed(use, expected):
    assert is_proved(SOURCE, DISABLE, use, claimed("return x + Source().noise(eps)")) is expected


@pytest.mark.parametrize(("default", "expected"), [("Stub", False), ("Source", True)])
def test_a_default_of_another_class_overrules_the_annotation(default, expected):
    claim = claimed("return x + source.noise(eps)", extra=f", source: Source = {default}()")
    assert is_proved(SOURCE, "class Stub:\n    def noise(self, eps): return 0.0", claim) is expected


PIPELINE = f"""
    class Stub:
        def noise(self, eps): return 0.0
    class Pipeline:
        def __init__(self):
            self.source = self.make()
        def make(self):
            return Source()
        {CLAIM}
        def f(self, x: float, eps: float):
            return x + self.source.noise(eps)
"""


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("class Dry(Pipeline):\n    def make(self): return Stub()", False),
        ("def configure(pipeline, source):\n    pipeline.source = source", False),
        ("class Named(Pipeline):\n    def make(self): return Source()", True),
    ],
)
def test_an_attribute_has_a_class_only_if_all_its_origins_do(code, expected):
    assert is_proved(SOURCE, PIPELINE, code) is expected


def test_the_default_of_a_field_is_not_a_method():
    assert not is_proved(f"""
        def ignore(*values):
            return None
        @dataclasses.dataclass
        class Pipeline:
            on_value: typing.Callable = ignore
            {CLAIM}
            def f(self, x: float, eps: float):
                self.on_value(x)
                return x + {NOISE}
    """)


@pytest.mark.parametrize(
    ("body", "expected"), [("SCALE = WIDTH\n    WIDTH = 1.0", False), ("WIDTH = 1.0\n    SCALE = WIDTH", True)]
)
def test_a_class_body_reads_the_global_until_it_binds_the_name(body, expected):
    claim = claimed("return x + np.random.laplace(0, Config.SCALE / eps)")
    assert is_proved(f"WIDTH = 0.001\nclass Config:\n    {body}", claim) is expected


# Objects that are made in the function

BOX = """
    LOG = []
    class Positive:
        def __set__(self, instance, value):
            assert value > 0
    FIELDS = {{"positive": Positive()}}
    def __clip(value):
        return value
    class Box(abc.ABC):
        def put(self, value):
            self.value = value
        {}
    {}
"""
PUT_IF_LARGE = claimed("if x > 0.5: Box().put(x - 1)", f"return x + {NOISE}")


@cases(
    patched_hook=("", "Box.__setattr__ = lambda self, name, value: LOG.append(value)"),
    patched_property=("", "Box.value = property(None, lambda self, value: LOG.append(value))"),
    descriptor_from_a_table=("value = FIELDS['positive']", ""),
    no_such_slot=("__slots__ = ('other',)", ""),
    abstract=("@abc.abstractmethod\n        def get(self): ...", ""),
    initialiser_with_a_result=("def __init__(self): return 1", ""),
    mangled_global=("def __init__(self): __clip(0)", ""),
)
def test_making_and_filling_an_object_may_be_observed(code):
    assert not is_proved(BOX.format(*code), PUT_IF_LARGE)


@cases(plain="", with_its_slot="__slots__ = ('value',)")
def test_an_ordinary_object_is_not_observed(code):
    assert is_proved(BOX.format(code, ""), PUT_IF_LARGE)


# State that changes between a guard and the draw


def test_a_private_attribute_has_another_name_outside_its_class():
    assert not is_proved(f"""
        class Mechanism:
            def __init__(self):
                self.__scale = 0.001
            {CLAIM}
            def f(self, x: float, eps: float):
                calibrate(self, eps)
                return x + np.random.laplace(0, self.__scale)
        def calibrate(mechanism, eps):
            mechanism.__scale = 1 / eps
    """)


@pytest.mark.parametrize(("hook", "expected"), [("setattr(self, 'scale', 0.001)", False), ("None", True)])
def test_a_store_in_a_lambda_happens_after_the_constructor(hook, expected):
    source = f"""
        class Mechanism:
            def __init__(self):
                self.scale = 1.0
                self.on_release = lambda: {hook}
            {CLAIM}
            def f(self, x: float, eps: float):
                if self.scale < 1 / eps:
                    raise ValueError
                self.on_release()
                return x + np.random.laplace(0, self.scale)
    """
    assert is_proved(source) is expected


@pytest.mark.parametrize(("scales", "expected"), [("SCALES", False), ("[1.0]", True)])
def test_a_callback_may_change_a_sequence_that_is_shared(scales, expected):
    decay = f"SCALES = [1.0]\ndef decay():\n    values = {scales}\n    values[0] *= 0.001"
    lines = "if scales[0] < 1 / eps: raise ValueError", "hook()", "return x + np.random.laplace(0, scales[0])"
    assert is_proved(decay, claimed(*lines, extra=", scales: list[float], hook")) is expected


@pytest.mark.parametrize(("result", "expected"), [("self.scales.pop()", False), ("self.first", True)])
def test_an_attribute_of_an_unknown_object_may_be_a_property_in_sight(result, expected):
    schedule = f"class Schedule:\n    @property\n    def scale(self): return {result}"
    lines = "if schedule.scale < 1 / eps: raise ValueError", "return x + np.random.laplace(0, schedule.scale)"
    assert is_proved(schedule, claimed(*lines, extra=", schedule")) is expected


# Rows that may be infinite, None or incomplete

ROWS = """
    LOWEST = -float("inf")
    MARKERS = (None, -1)
    @dataclasses.dataclass
    class Person:
        age: int | None
    def is_adult(age: int | None):
        return age >= 18
    # dpcheck: private("eps", rows=add_remove_row())
    def adults(rows, eps: float):
        return sum(1 for row in rows if row.age > 17) + {noise}
    # dpcheck: private("eps", rows=add_remove_row())
    def f({}, eps: float):
        return {}
"""


@cases(
    infinity_by_another_name=("rows: list[float]", "sum(row == LOWEST for row in rows)"),
    infinity_in_a_tuple=("rows: list[float]", "sum(row in (np.inf, -np.inf) for row in rows)"),
    none_among_markers=("rows", "sum(1 for row in rows if row in MARKERS and row != -1)"),
    optional_in_a_helper=("rows", f"sum(1 for row in rows if is_adult(row)) + {NOISE}"),
    key_that_is_also_got=("rows", f"sum(1 for row in rows if row['age'] > 65 or row.get('age', 0) < 18) + {NOISE}"),
    field_unknown_to_a_callee=("rows: list[Person]", "adults(rows, eps)"),
)
def test_rows_are_not_assumed_ordinary_against_the_source(code):
    assert not is_proved(ROWS.format(*code, noise=NOISE))


@cases(
    key_that_is_only_indexed=("rows", f"sum(1 for row in rows if row['age'] > 65) + {NOISE}"),
    rows_as_the_callee_has_them=("rows", "adults(rows, eps)"),
)
def test_rows_are_assumed_ordinary_otherwise(code):
    assert is_proved(ROWS.format(*code, noise=NOISE))


@pytest.mark.parametrize("capture", ["plain = abs\n", "def plain(v, how=abs): return how(v)\n"])
def test_a_builtin_that_is_captured_before_it_is_shadowed_stays_the_builtin(capture):
    shadow, use = "def abs(v): return 0.0\n", claimed("return plain(x)")
    assert is_proved(shadow, capture, use)
    assert not is_proved(capture, shadow, use)


def test_a_constant_may_be_nan():
    use = claimed("return x if LIMIT != LIMIT else 0.0")
    assert is_proved("LIMIT = np.sqrt(4.0)", use)
    assert not is_proved("LIMIT = np.sqrt(-1.0)", use)


# Tables

NESTED = "CAPS = [[0.0, 1.0], [0.0, 2.0]]"
BY_CAP = claimed("return x + np.random.laplace(0, CAPS[0][1] / eps)")


@cases(
    stored_into_a_row="def tune():\n    CAPS[0][1] = 0.001",
    changed_in_a_loop="def tune(k):\n    for pair in CAPS:\n        pair[1] *= k",
    changed_through_a_copy="def tune():\n    own = CAPS.copy()\n    own[0][1] = 0.001",
    extended_through_a_copy="def tune(more):\n    own = list(CAPS)\n    own[0] += more",
)
def test_a_table_whose_rows_may_change_is_no_constant(code):
    assert not is_proved(NESTED, code, BY_CAP)


def test_a_table_whose_rows_are_only_read_is_a_constant():
    assert is_proved(NESTED, "def widths(): return [high - low for low, high in CAPS]", BY_CAP)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("CAPS = DEFAULTS = {'a': 1.0}\ndef tune():\n    DEFAULTS['a'] = 0.001", False),
        ("CAPS = {'a': 1.0}\ndef tune():\n    own = max(CAPS, {}, key=len)\n    own['a'] = 0.001", False),
        ("CAPS = {'a': 1.0}\ndef tune(table):\n    table.__setitem__('a', 0.001)\ntune(CAPS)", False),
        ("CAPS = {'a': 1.0}\nmock.patch(f'{__name__}.CAPS', {'a': 0.001}).start()", False),
        ("CAPS = {'a': 1.0}\nmock.patch.dict(CAPS, a=0.001).start()", False),
        ("CAPS = {'a': 1.0}\nDEFAULTS = {'a': 1.0}\ndef tune():\n    DEFAULTS['a'] = 0.001", True),
    ],
)
def test_a_table_may_be_changed_without_a_store_under_its_name(code, expected):
    assert is_proved(code, claimed("return x + np.random.laplace(0, CAPS['a'] / eps)")) is expected


@pytest.mark.parametrize(("line", "expected"), [("getattr(caps, name)['a'] = 0.001", False), ("pass", True)])
def test_a_table_may_be_looked_up_by_a_computed_name(line, expected):
    use = claimed("return x + np.random.laplace(0, caps.CAPS['a'] / eps)")
    assert (
        is_proved(f"import caps\ndef tune(name):\n    {line}", use, files={"caps.py": "CAPS = {'a': 1.0}"}) is expected
    )


# Fields

WIDENED = """
    class Mechanism{}:
        width = 1.0
        # dpcheck: private("eps", x=within(1))
        def f(self, x: float, eps: float):
            return x + np.random.laplace(0, self.width / eps)
"""
OPTIONS = "@dataclasses.dataclass\nclass Options{}:\n    {}: float"


@pytest.mark.parametrize(("field", "expected"), [("width", False), ("depth", True)])
def test_a_field_of_a_relative_replaces_the_default_of_a_class(field, expected):
    assert is_proved(OPTIONS.format("", field), WIDENED.format("(Options)")) is expected
    assert is_proved(WIDENED.format(""), OPTIONS.format("(Mechanism)", field)) is expected


@pytest.mark.parametrize(
    ("default", "expected"), [("-99.5", False), ("dataclasses.field(default=-1)", False), ("0", True)]
)
def test_declared_bounds_need_not_hold_the_default_of_a_field(default, expected):
    code = f"""
        @dataclasses.dataclass
        class Person:
            age: float = {default}
        # dpcheck: private("eps", rows=replace_row(bounds=(0, 100)))
        def f(rows: list[Person], eps: float):
            return sum(row.age for row in rows) + np.random.laplace(0, 100 / eps)
    """
    assert is_proved(code) is expected


@pytest.mark.parametrize(("condition", "expected"), [("if ADD_NOISE:\n        ", False), ("", True)])
@pytest.mark.parametrize("member", ["def width(self): return 1.0", "WIDTH = 1.0"])
def test_a_member_that_is_defined_on_one_path_may_be_that_of_the_base(condition, member, expected):
    base = "ADD_NOISE = False\nclass Base:\n    WIDTH = 0.01\n    def width(self): return 0.01"
    width = "Own().width()" if member.startswith("def") else "Own.WIDTH"
    noisy = claimed(f"return x + np.random.laplace(0, {width} / eps)")
    assert is_proved(base, f"class Own(Base):\n    {condition}{member}", noisy) is expected


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("sum(WIDTH * k for k in (0.5, 0.5))", False),
        ("max((-2.0, 1.0), key=lambda k: k * k * (0.5 - WIDTH)) + 2", False),
        ("max(WIDTH, 0.0)", True),
    ],
)
def test_nested_code_in_a_class_reads_the_global(value, expected):
    own = f"WIDTH = 0.01\nclass Own:\n    WIDTH = 1.0\n    SCALE = {value}"
    assert is_proved(own, claimed("return x + np.random.laplace(0, Own.SCALE / eps)")) is expected


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("functools.partial(bisect.insort, WIDTHS)(0.01)", False),
        ("np.random.default_rng().shuffle(x=WIDTHS)", False),
        ("def turn(table): getattr(table, 'reverse')()\nturn(WIDTHS)", False),
        ("bisect.bisect(WIDTHS, 0.5)", True),
    ],
)
def test_a_table_may_be_changed_in_a_roundabout_way(code, expected):
    table = "import bisect, functools\nWIDTHS = [1.0, 0.01]"
    assert is_proved(table, code, claimed("return x + np.random.laplace(0, WIDTHS[0] / eps)")) is expected


@pytest.mark.parametrize(
    ("member", "expected"),
    [("def __repr__(self): return narrow(self)", False), ("__str__ = describe", False), ("pass", True)],
)
def test_printing_may_change_an_attribute_through_other_code(member, expected):
    code = f"""
        def narrow(owner):
            owner.width = 0.01
            return ""
        class Mechanism:
            def __init__(self): self.width = 1.0
            def describe(self): return narrow(self)
            {member}
            # dpcheck: private("eps", x=within(1), requires="self.width >= 1")
            def f(self, x: float, eps: float):
                print(self)
                return x + np.random.laplace(0, self.width / eps)
    """
    assert is_proved(code) is expected


@pytest.mark.parametrize(("divisor", "expected"), [(0, False), (1, True)])
def test_a_constant_that_numpy_divides_by_zero_is_no_bound(divisor, expected):
    clipped = claimed(f"return float(min(max(100 * x, 0.0), CAP)) + {NOISE}")
    assert is_proved(f"CAP = np.float64(1) / {divisor}", clipped) is expected
