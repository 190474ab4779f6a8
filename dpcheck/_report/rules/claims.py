"""DP1xx and DP2xx: claims that are wrong as written, and code that cannot be followed."""

from dpcheck._report.rules.rule import Rule
from dpcheck._results import Code

RULES = (
    Rule(
        Code.INVALID_CLAIM,
        "invalid-claim",
        "A claim is wrong as written.",
        """
        It names something that does not exist, marks nothing as private, has a budget that depends on a secret, or
        has a `requires` that nothing satisfies. The verdict is `invalid`.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", value=within(1))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            return laplace(x, scale=1 / eps)
        """,
    ),
    Rule(
        Code.UNSUPPORTED_CONSTRUCT,
        "unsupported-construct",
        "Python that dpcheck does not model touches private data.",
        """
        dpcheck refuses what it cannot model, and does not guess. Code that touches only public or already released
        values may use any Python, so it is often enough to add the noise first. The verdict is `unsupported`, which
        says nothing about whether the function is private.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def low_byte(x: int, eps: float) -> int:
            return laplace(x & 255, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def low_byte(x: int, eps: float) -> int:
            return laplace(x, scale=1 / eps) & 255
        """,
    ),
    Rule(
        Code.RECURSION,
        "recursion",
        "A function that handles private data calls itself.",
        """
        Helpers are followed by inlining them, which cannot end for a recursive one. Write the recursion as a loop:
        loops are proved for every number of rounds.
        """,
        failing="""
        from dpcheck import laplace, private, within


        def shifted(x: int, steps: int) -> int:
            return shifted(x + 1, steps - 1) if steps > 0 else x


        @private("eps", x=within(1))
        def release(x: int, steps: int, eps: float) -> int:
            return laplace(shifted(x, steps), scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, steps: int, eps: float) -> int:
            for _ in range(steps):
                x += 1
            return laplace(x, scale=1 / eps)
        """,
    ),
    Rule(
        Code.SECRET_ESCAPES,
        "secret-escapes",
        "A secret reaches output, a log, a global, an attribute or an unknown call.",
        """
        An observer sees every side effect as well as the result, and a function that dpcheck cannot read might do
        anything with its arguments. The diagnostic shows the path that the secret took. Pass on the noisy value.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            noisy = laplace(x, scale=1 / eps)
            print("releasing", x)
            return noisy
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, eps: float) -> int:
            noisy = laplace(x, scale=1 / eps)
            print("releasing", noisy)
            return noisy
        """,
    ),
    Rule(
        Code.UNCHECKED_CODE,
        "unchecked-code",
        "Part of the function was not checked, because of what dpcheck assumed.",
        """
        A guessed type or an assumed rank decides one of the function's own tests, or a line raises an exception on
        every input that dpcheck considered. A proof would say nothing of the code that is cut off, so none is given.
        Annotate the input, or convert it before the call. A test whose other outcome only raises is accepted, since it
        states the assumption itself, unless it is about a single row.
        """,
        failing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, weight, eps: float) -> float:
            if isinstance(weight, str):
                return float(weight) * x
            return weight * laplace(x, scale=1 / eps)
        """,
        passing="""
        from dpcheck import laplace, private, within


        @private("eps", x=within(1))
        def release(x: int, weight, eps: float) -> float:
            if isinstance(weight, str):
                raise TypeError("pass a number")
            return weight * laplace(x, scale=1 / eps)
        """,
    ),
)
