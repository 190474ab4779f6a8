"""Whether an expression may be a random generator, or hold one, as far as the source shows."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator

from dpcheck._frontend.library.generators import CONSTRUCTORS, DRAWING_METHODS, GLOBAL_GENERATORS
from dpcheck._frontend.library.samplers import SAMPLERS
from dpcheck._frontend.names.flows import arguments
from dpcheck._frontend.names.origins import Trace
from dpcheck._frontend.names.project import Project
from dpcheck._frontend.names.receivers import receiver
from dpcheck._frontend.names.sight import Sight
from dpcheck._frontend.source.outline import Scope, dotted

_IN_SCIPY = """
    alpha anglit arcsine argus bernoulli beta betabinom betanbinom betaprime binom boltzmann bradford burr burr12
    cauchy chi chi2 cosine crystalball dgamma dirichlet dirichlet_multinomial dlaplace dpareto_lognorm dweibull
    erlang expon exponnorm exponpow exponweib f fatiguelife fisk foldcauchy foldnorm gamma gausshyper genexpon
    genextreme gengamma genhalflogistic genhyperbolic geninvgauss genlogistic gennorm genpareto geom gibrat gompertz
    gumbel_l gumbel_r halfcauchy halfgennorm halflogistic halfnorm hypergeom hypsecant invgamma invgauss invweibull
    invwishart irwinhall jf_skew_t johnsonsb johnsonsu kappa3 kappa4 ksone kstwo kstwobign landau laplace
    laplace_asymmetric levy levy_l levy_stable loggamma logistic loglaplace lognorm logser loguniform lomax
    matrix_normal matrix_t maxwell mielke moyal multinomial multivariate_hypergeom multivariate_normal
    multivariate_t nakagami nbinom ncf nchypergeom_fisher nchypergeom_wallenius nct ncx2 nhypergeom norm
    normal_inverse_gamma norminvgauss ortho_group pareto pearson3 planck poisson poisson_binom powerlaw powerlognorm
    powernorm randint random_correlation random_table rayleigh rdist recipinvgauss reciprocal rel_breitwigner rice
    semicircular skellam skewcauchy skewnorm special_ortho_group studentized_range t trapezoid triang truncexpon
    truncnorm truncpareto truncweibull_min tukeylambda uniform uniform_direction unitary_group vonmises
    vonmises_fisher vonmises_line wald weibull_max weibull_min wishart wrapcauchy yulesimon zipf zipfian
    rv_continuous rv_discrete rv_histogram
"""
DISTRIBUTIONS = frozenset(f"scipy.stats.{name}" for name in _IN_SCIPY.split())
"""Each holds numpy's global generator, and so does the frozen distribution that it makes."""


def may_be_generator(sight: Sight, scope: Scope, node: ast.expr) -> bool:
    """Whether this is seen to be a generator, to be annotated as one, or to be taken from a display that has one."""
    for at, each in _parts(sight, scope, [node, *_looped_over(scope, node)]):
        named = (getattr(each, "func", None), each) if isinstance(each, ast.expr) else ast.walk(each)
        if any(sight.project.external_name(at, x) in (*CONSTRUCTORS, *GLOBAL_GENERATORS) for x in named if x):
            return True
    return False


def global_held_by(sight: Sight, scope: Scope, nodes: Iterable[ast.expr]) -> str:
    """The global generator that some of these hold through a distribution or a bound sampler. Empty if none."""
    for at, each in _parts(sight, scope, nodes, through_objects=True):
        name = sight.project.external_name(at, each)
        if sight.project.external_name(at, getattr(each, "func", each)) in DISTRIBUTIONS:
            return "numpy.random"
        if name in SAMPLERS:
            return name.rpartition(".")[0] if not name.startswith("scipy") else "numpy.random"
    return ""


def _parts(
    sight: Sight, scope: Scope, nodes: Iterable[ast.expr], through_objects: bool = False
) -> Iterator[tuple[Scope, ast.AST]]:
    """Where some expressions come from, and where the items of those that are displays do."""
    trace = Trace(sight)
    origins = [each for node in nodes for each in trace.of_expression(scope, node)]
    for at, each in origins:
        yield at, each
        items = _items(each) + (_kept_by(sight.project, at, each) if through_objects else [])
        origins += [found for item in items for found in trace.of_expression(at, item) if found not in origins]


def _kept_by(project: Project, scope: Scope, node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.ListComp(kept) | ast.DictComp(_, kept):
            return [kept]
        case ast.Call(function):
            made = project.resolve(scope, function)
            if made.is_class if isinstance(made, Scope) else dotted(function) in ("dict", "list", "tuple"):
                return arguments(node)
    return []


def _looped_over(scope: Scope, target: ast.expr) -> list[ast.expr]:
    loops = (each for each in scope.nodes() if isinstance(each, ast.For | ast.comprehension))
    return [each.iter for each in loops if dotted(target) and dotted(target) in map(dotted, ast.walk(each.target))]


def _items(node: ast.AST) -> list[ast.expr]:
    match node:
        case ast.Starred(whole) | ast.Subscript(whole):
            return [whole]
        case ast.Tuple(items) | ast.List(items) | ast.Set(items) | ast.Dict(_, items):
            return items
    return []


def may_hold_generator(project: Project, scope: Scope, node: ast.expr) -> bool:
    """Whether this is drawn from, or is an instance of a class whose methods draw from an attribute."""
    class_ = receiver(project, scope, node).meaning
    methods = class_.functions() if isinstance(class_, Scope) and class_.is_class else ()
    in_methods = (each for method in methods for each in _drawn_from(project, method) if "." in each)
    return dotted(node) in _drawn_from(project, scope) or any(in_methods)


def _drawn_from(project: Project, scope: Scope) -> list[str]:
    samplers = (each for each in scope.nodes() if isinstance(each, ast.Attribute) and each.attr in DRAWING_METHODS)
    return [name for each in samplers if (name := dotted(each.value)) and not project.external_name(scope, each)]
