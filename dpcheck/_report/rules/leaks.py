"""DP3xx: why a claim is false, or has no proof."""

from dpcheck._report.rules.rule import Rule
from dpcheck._results import Code

RULES = (
    Rule(
        Code.TOO_LITTLE_NOISE,
        "too-little-noise",
        "The noise costs more budget than the claim allows.",
        """
        Hiding a difference of `d` with noise of scale `b` costs `d / b`, and the costs of all draws add up. Where a
        larger budget can be proved, the diagnostic gives it, with each sampling line's share. Widen the noise, or
        claim that budget.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(2))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(2))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=2 / eps)
        """,
    ),
    Rule(
        Code.NO_NOISE,
        "no-noise",
        "On some path, a secret is released with no noise.",
        """
        A claim covers every value of the public parameters, so one exact path breaks it, however rarely it is
        taken.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float, preview: bool) -> int:
            if preview:
                return x
            return laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float, preview: bool) -> int:
            if preview:
                return 0
            return laplace(x, scale=1 / eps)
        """,
    ),
    Rule(
        Code.REUSED_DRAW,
        "reused-draw",
        "One draw is added to several secrets.",
        """
        Subtracting two results cancels the noise they share. With numpy this is easy to miss:
        `array + laplace(0, b)` draws once and broadcasts. Draw once for each entry.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("2 * eps", a=within(1), b=within(1))
        def pair(a: int, b: int, eps: float) -> tuple[int, int]:
            noise = laplace(0, scale=1 / eps)
            return a + noise, b + noise
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("2 * eps", a=within(1), b=within(1))
        def pair(a: int, b: int, eps: float) -> tuple[int, int]:
            return laplace(a, scale=1 / eps), laplace(b, scale=1 / eps)
        """,
    ),
    Rule(
        Code.SCALE_AS_LOCATION,
        "scale-as-location",
        "The scale is passed where the sampler expects its location.",
        """
        The first parameter of numpy's `laplace` is `loc`. A lone argument shifts the noise and leaves its scale at
        1, whatever the budget.
        """,
        failing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + np.random.laplace(1 / eps)
        """,
        passing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + np.random.laplace(scale=1 / eps)
        """,
    ),
    Rule(
        Code.RATE_AS_SCALE,
        "rate-as-scale",
        "A rate is passed as a scale, or a scale as a rate.",
        """
        A scale is `sensitivity / eps`, and a rate is its inverse. numpy takes scales; `random.expovariate` and
        `scipy.stats.dlaplace` take rates. Mixed up, a smaller budget gives less noise.
        """,
        failing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + np.random.laplace(0, eps)
        """,
        passing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + np.random.laplace(0, 1 / eps)
        """,
    ),
    Rule(
        Code.SECRET_SCALE,
        "secret-scale",
        "The scale of the noise depends on a secret.",
        """
        The spread of the results then reveals that secret. Calibrate to a public bound on the sensitivity, never to
        the data at hand.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=(abs(x) + 1) / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=1 / eps)
        """,
    ),
    Rule(
        Code.SECRET_BRANCH,
        "secret-branch",
        "A branch or a loop depends on a secret.",
        """
        Runs on neighbouring inputs must take the same way through loops, and through branches that draw noise or
        have effects. Test a noisy value, and count its cost in the budget.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            if x < 10:
                return 0
            return laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            noisy = laplace(x, scale=1 / eps)
            if noisy < 10:
                return 0
            return noisy
        """,
    ),
    Rule(
        Code.SECRET_LENGTH,
        "secret-length",
        "The length of the result depends on a secret.",
        """
        Noise on the entries does not hide how many there are. Under `add_remove_row()` the input's own length is a
        secret. Release a fixed number of values, or use an adjacency under which the length is public.
        """,
        failing="""
        from dpcheck import add_remove_row, laplace, private


        @private("eps", rows=add_remove_row())
        def release(rows: list[int], eps: float) -> list[int]:
            return [laplace(min(max(row, 0), 1), scale=1 / eps) for row in rows]
        """,
        passing="""
        from dpcheck import laplace, private, replace_row


        @private("eps", rows=replace_row())
        def release(rows: list[int], eps: float) -> list[int]:
            return [laplace(min(max(row, 0), 1), scale=1 / eps) for row in rows]
        """,
    ),
    Rule(
        Code.SECRET_EXCEPTION,
        "secret-exception",
        "Whether an exception is raised depends on a secret.",
        """
        The caller sees the exception. Validation, `assert`, division and indexing can all raise on one input and
        not on its neighbour. Clip a bad value, and do not reject it.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            if x < 0:
                raise ValueError("negative count")
            return laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            return laplace(max(x, 0), scale=1 / eps)
        """,
    ),
    Rule(
        Code.UNBOUNDED_SENSITIVITY,
        "unbounded-sensitivity",
        "One person can move the value by any amount.",
        """
        No scale hides an unbounded difference. Clip each row to public bounds first, and calibrate the noise to
        those bounds.
        """,
        failing="""
        from dpcheck import add_remove_row, laplace, private


        @private("eps", pay=add_remove_row())
        def total(pay: list[int], eps: float) -> int:
            return laplace(sum(pay), scale=100 / eps)
        """,
        passing="""
        from dpcheck import add_remove_row, laplace, private


        @private("eps", pay=add_remove_row())
        def total(pay: list[int], eps: float) -> int:
            return laplace(sum(min(max(p, 0), 100) for p in pay), scale=100 / eps)
        """,
    ),
    Rule(
        Code.INTEGER_NOISE_ON_REAL,
        "integer-noise-on-real",
        "Integer noise is added to a value that need not be an integer.",
        """
        The fractional part passes through untouched. Use continuous noise, or round the value before adding integer
        noise.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + laplace(0, scale=1 / eps)
        """,
        passing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            return x + np.random.laplace(0, scale=1 / eps)
        """,
    ),
    Rule(
        Code.SEEDED_GENERATOR,
        "seeded-generator",
        "The noise comes from a generator with a fixed seed.",
        """
        Anyone who reads the code can compute that noise and subtract it. Leave the seed out; tests can pass a
        generator in.
        """,
        failing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            rng = np.random.default_rng(42)
            return x + rng.laplace(0, 1 / eps)
        """,
        passing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, eps: float) -> float:
            rng = np.random.default_rng()
            return x + rng.laplace(0, 1 / eps)
        """,
    ),
    Rule(
        Code.MISSING_REQUIRES,
        "missing-requires",
        "The claim needs a condition on the public parameters.",
        """
        A claim covers every value of the public parameters, zero and negative ones included. State with `requires`
        what callers must ensure. That narrows the claim, so the edit is offered, and `--fix` does not make it.
        """,
        failing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1))
        def release(x: float, slack: int, eps: float) -> float:
            return np.random.laplace(x, slack / eps)
        """,
        passing="""
        import numpy as np

        from dpcheck import private, within


        @private("eps", x=within(1), requires="slack >= 1")
        def release(x: float, slack: int, eps: float) -> float:
            return np.random.laplace(x, slack / eps)
        """,
    ),
    Rule(
        Code.RESULT_MAY_DIFFER,
        "result-may-differ",
        "No way was found to make runs on neighbouring inputs give the same result.",
        """
        This is reported when no more specific cause fits. With a witness, the verdict is `refuted` and the claim is
        false. Without one it is `unproven`: the function may leak, or its proof may be beyond dpcheck. Look for a
        value that is released although the noise on it was only enough for a comparison.
        """,
        failing="""
        from dpcheck import each_within, laplace, private


        @private("eps", q=each_within(1))
        def noisy_max(q: list[int], eps: float) -> int:
            best = winner = 0
            for i, x in enumerate(q):
                noisy = laplace(x, scale=2 / eps)
                if i == 0 or noisy > best:
                    best, winner = noisy, i
            return best
        """,
        passing="""
        from dpcheck import each_within, laplace, private


        @private("eps", q=each_within(1))
        def noisy_max(q: list[int], eps: float) -> int:
            best = winner = 0
            for i, x in enumerate(q):
                noisy = laplace(x, scale=2 / eps)
                if i == 0 or noisy > best:
                    best, winner = noisy, i
            return winner
        """,
    ),
    Rule(
        Code.SECRET_KEYS,
        "secret-keys",
        "Which keys a result has, or their order, depends on private data.",
        """
        A key that only one person has shows that this person is in the data, however much noise its value gets. So
        does the order of a dictionary, a `Counter` or a Series, which follows the rows or the counts. Take the keys
        from a public list, and give each a noisy value, also those that no row has.
        """,
        failing="""
        from collections import Counter

        from dpcheck import add_remove_row, laplace, private


        @private("eps", towns=add_remove_row())
        def visits(towns: list[str], eps: float) -> dict[str, int]:
            counts = Counter(towns)
            return {town: laplace(counts[town], scale=1 / eps) for town in counts}
        """,
        passing="""
        from collections import Counter

        from dpcheck import add_remove_row, laplace, private


        @private("eps", towns=add_remove_row())
        def visits(towns: list[str], eps: float) -> dict[str, int]:
            counts = Counter(towns)
            return {town: laplace(counts[town], scale=1 / eps) for town in ("Leeds", "York")}
        """,
    ),
)
