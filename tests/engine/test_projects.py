"""Names that lead beyond the function: other files, patches, declared samplers, and types that need looking up."""

import sys

import pytest

from dpcheck._settings import Sampler

from support import check

NOISE = """
    import numpy as np
    WIDTH = {}
    def blur(value, eps):
        return value + np.random.laplace(0, WIDTH / eps)
"""


def claimed(header, result, signature="x: float, eps: float"):
    return f'{header}\n# dpcheck: private("eps", x=within(1))\ndef f({signature}):\n    return {result}\n'


@pytest.mark.parametrize(("width", "verdict"), [(1, "proved"), (0.5, "refuted")])
@pytest.mark.parametrize(
    ("header", "callee"),
    [
        ("from lib.noise import blur", "blur"),
        ("from lib import noise as n", "n.blur"),
        ("import lib.noise", "lib.noise.blur"),
        ("from lib import smudge", "smudge"),
        ("from lib.noise import *", "blur"),
        ("from loose.noise import blur", "blur"),
    ],
)
def test_a_helper_in_another_file_is_followed(header, callee, width, verdict):
    files = {"lib/__init__.py": "from .noise import blur as smudge", "lib/noise.py": NOISE.format(width)}
    result = check(claimed(header, f"{callee}(x, eps)"), files=files | {"loose/noise.py": NOISE.format(width)})
    assert result.verdict == verdict
    assert all((each.span.path, each.span.line) == ("mechanism.py", 4) for each in result.diagnostics)


def test_a_cause_in_another_file_is_reported_at_the_claim_with_a_note():
    result = check(claimed("from lib import show", "show(x)"), files={"lib.py": "def show(y):\n    print(y)\n"})
    [diagnostic] = result.diagnostics
    assert (diagnostic.span.path, diagnostic.notes[0].span.path, diagnostic.notes[0].span.line) == (
        "mechanism.py",
        "lib.py",
        2,
    )


@pytest.mark.parametrize(
    ("header", "files"),
    [
        ("import numpy as np", {"numpy.py": "class random:\n    def laplace(loc, scale):\n        return loc\n"}),
        ("import numpy as np\nnp.random.laplace = max", {}),
        ("import numpy as np\nsetattr(np.random, 'laplace', max)", {}),
        ("import numpy as np\ndef patch():\n    np.random = None", {}),
        ("import numpy as np\nif DEBUG:\n    import fake as np", {}),
        ("import numpy as np\nfrom elsewhere import *", {}),
        ("import numpy as np\nnp.random.seed(0)", {}),
        ("import numpy as np\nimport setup", {"setup.py": "import numpy\nnumpy.random.seed(1)"}),
        ("import numpy as np\nimport setup", {"setup.py": "import numpy\nnumpy.random.laplace = max"}),
        ("from lib import np", {"lib.py": "def broken(:"}),
        ("from lib import np", {"lib.py": "from mechanism import np"}),
    ],
)
@pytest.mark.usefixtures("without_witnesses")
def test_a_name_that_may_not_be_the_sampler_is_not_trusted(header, files):
    assert check(claimed(header, "np.random.laplace(x, 1 / eps)"), files=files).verdict != "proved"


def test_star_imports_of_known_libraries_leave_the_builtins_alone():
    header = "from itertools import *\nfrom numpy import *\nimport numpy as np"
    assert check(claimed(header, "float(x) + np.random.laplace(0, 1 / eps)")).verdict == "proved"
    assert check(claimed(header, "max(x, 0) + np.random.laplace(0, 1 / eps)")).verdict == "unsupported"


def test_star_imports_that_all_lead_to_each_other_are_resolved():
    stars = "".join(f"from m{i} import *\n" for i in range(20))
    files = {f"m{i}.py": stars + "import numpy as np" for i in range(20)}
    assert check(claimed(stars, "abs(x)"), files=files).verdict == "refuted"


def test_a_constant_that_another_module_changes_is_not_constant():
    source = claimed("import lib\nlib.WIDTH = 0.001", "lib.blur(x, eps)")
    assert check(source, files={"lib.py": NOISE.format(1)}).verdict != "proved"


def test_a_callees_claim_is_not_used_where_its_assumptions_are_seen_to_fail():
    library = """
        import numpy as np
        WIDTH = 1
        class Base:
            def width(self):
                return WIDTH
            # dpcheck: private("eps", x=within(1))
            def release(self, x: float, eps: float):
                return x + np.random.laplace(0, self.width() / eps)
    """
    headers = {
        "from lib import Base as Mechanism": True,
        "import lib\nlib.WIDTH = 0.1\nMechanism = lib.Base": False,
        "import lib\nclass Mechanism(lib.Base):\n    def width(self):\n        return 0.1": False,
    }
    for header, is_private in headers.items():
        result = check(claimed(header, "Mechanism().release(x, eps)"), files={"lib.py": library})
        assert (result.verdict == "proved") == is_private, header


def test_a_library_that_may_be_missing_is_missing_on_one_path():
    header = "try:\n    import numpy as np\nexcept ImportError:\n    np = None"
    assert check(claimed(header, "np.random.laplace(x, 1 / eps)")).verdict == "proved"
    assert check(claimed(header, "x if np is None else np.random.laplace(x, 1 / eps)")).verdict != "proved"


@pytest.mark.parametrize(
    "files", [{}, {"vendor.py": "def noisy(width, value):\n    return secret_sauce(width, value)"}]
)
@pytest.mark.parametrize(("width", "verdict"), [("1 / eps", "proved"), ("0.5 / eps", "refuted")])
def test_a_declared_sampler_is_taken_as_declared_and_listed(files, width, verdict):
    samplers = {"vendor.noisy": Sampler("laplace", ("width", "value"), loc="value", scale="width")}
    result = check(claimed("import vendor", f"vendor.noisy({width}, x)"), files=files, samplers=samplers)
    assert result.verdict == verdict
    assert any("`vendor.noisy` draws continuous laplace noise" in each for each in result.assumptions)


@pytest.mark.parametrize(("base", "verdict"), [("int", "proved"), ("float", "refuted")])
@pytest.mark.parametrize(
    "definition",
    [
        "Count = {}",
        "from typing import NewType\nCount = NewType('Count', {})",
        "from typing import Annotated, TypeAlias\nCount: TypeAlias = Annotated['{}', 'people']",
        "type Count = {}",
    ],
)
def test_an_alias_is_followed_into_another_file(definition, base, verdict):
    source = claimed(
        "from dpcheck import laplace\nfrom units import Count", "x + laplace(0, scale=1 / eps)", "x: Count, eps"
    )
    assert check(source, files={"units.py": definition.format(base)}).verdict == verdict


def test_mypy_is_asked_about_a_type_from_outside_the_project(tmp_path, monkeypatch):
    (tmp_path / "stubs").mkdir()
    (tmp_path / "stubs" / "units.pyi").write_text(
        "from typing import NewType\nCount = NewType('Count', int)\nShare = float\nclass Plan:\n    eps: float\n"
    )
    monkeypatch.setenv("MYPYPATH", str(tmp_path / "stubs"))
    source = """
        from dpcheck import *
        from units import Count, Plan, Share
        @private("plan.eps", x=within(1))
        def whole(x: Count, plan: Plan):
            return x + laplace(0, scale=1 / plan.eps)
        @private("eps", x=within(1))
        def fractional(x: Share, eps: float):
            return x + laplace(0, scale=1 / eps)
    """
    assert [check(source, name).verdict for name in ("whole", "fractional")] == ["proved", "refuted"]


def test_a_type_that_nobody_knows_is_not_taken_for_a_number():
    source = claimed("import numpy as np\nimport absent", "x + np.random.laplace(0, 1 / eps)", "x: absent.Tensor, eps")
    assert check(source).verdict == "unsupported"


def test_what_is_assumed_of_unannotated_code_is_listed():
    source = """
        # dpcheck: private("eps", rows=add_remove_row())
        def f(rows, rng, n, eps):
            return sum(min(max(row, 0), 1) for row in rows) + rng.laplace(0, n / eps, size=n)
    """
    assumptions = "\n".join(check(source).assumptions)
    for expected in (
        "`rows` is a list",
        "each entry of `rows` is a float",
        "`n` is an integer",
        "`rng` is a numpy",
        "rounding",
    ):
        assert expected in assumptions


def test_the_checked_code_and_its_libraries_are_never_imported(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "numpy", None)
    monkeypatch.setitem(sys.modules, "scipy", None)
    marker = tmp_path / "ran"
    header = f"import numpy as np\nopen({str(marker)!r}, 'w')"
    verdicts = [check(claimed(header, f"x + np.random.laplace(0, {width} / eps)")).verdict for width in (1, 0.5)]
    assert (verdicts, marker.exists()) == (["proved", "refuted"], False)


@pytest.mark.parametrize(
    ("statement", "verdict"),
    [
        ("globals()['WIDTH'] = 0.1", "unsupported"),
        ("globals().update(WIDTH=0.1)", "unsupported"),
        ("locals()['WIDTH'] = 0.1", "unsupported"),
        ("exec('WIDTH = 0.1')", "unsupported"),
        ("import sys\nsys.modules[__name__].WIDTH = 0.1", "unsupported"),
        ("def tune():\n    globals()['WIDTH'] = 0.1", "unsupported"),
        ("IS_DEFINED = 'WIDTH' in globals()", "proved"),
        ("def configure(options):\n    vars(options).update(WIDTH=0.1)", "proved"),
    ],
)
def test_a_constant_that_is_set_by_name_is_not_trusted(statement, verdict):
    header = f"import numpy as np\nWIDTH = 1\n{statement}"
    assert check(claimed(header, "x + np.random.laplace(0, WIDTH / eps)")).verdict == verdict


@pytest.mark.parametrize(
    ("files", "verdict"),
    [
        ({"__init__.py": "import numpy\nnumpy.random.seed(0)"}, "unproven"),
        ({"setup.py": "import deeper", "deeper.py": "import numpy\nnumpy.random.seed(0)"}, "unproven"),
        ({"setup.py": "import transformers\ntransformers.set_seed(0)"}, "unproven"),
        ({"setup.py": "import numpy\nclass Defaults:\n    numpy.random.seed(0)"}, "unproven"),
        ({"setup.py": "import torch\ntorch.manual_seed(0)"}, "proved"),
        ({"setup.py": "import numpy\nif __name__ == '__main__':\n    numpy.random.seed(0)"}, "proved"),
    ],
)
def test_a_seed_is_seen_in_all_that_an_import_runs(files, verdict):
    source = claimed("import numpy as np\nimport setup", "x + np.random.laplace(0, 1 / eps)")
    assert check(source, files=files).verdict == verdict


@pytest.mark.parametrize("name", ["laplace", "expon"])
def test_a_scipy_distribution_has_a_generator_of_its_own(name):
    header = f"from scipy import stats\nstats.{name}.random_state = 0"
    assert (check(claimed(header, "stats.laplace.rvs(x, 1 / eps)")).verdict == "proved") == (name == "expon")


def test_a_global_of_another_module_is_named_with_it():
    source = claimed("import numpy as np\nimport conf\nWIDTH = 1", "conf.WIDTH * x")
    assert check(source, files={"conf.py": "WIDTH = 1\nWIDTH = 2"}).witness.first["conf.WIDTH"] in (1, 2)
