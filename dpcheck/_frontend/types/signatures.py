"""What library functions ask of their arguments, and what they give, in groups that are typed alike.

These only guide guesses. What a call does is up to its model.
"""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


ELEMENTWISE = _names(
    "abs absolute negative square sign floor ceil trunc rint round around sqrt exp log log2 log10 log1p expm1 power "
    "add subtract multiply divide maximum minimum clip where float64 nan_to_num isnan isinf isfinite"
)
"""numpy functions of numbers, or of the entries of sequences."""
KEEP_INTEGERS = _names("abs absolute negative square add subtract multiply maximum minimum clip where")
"""Those of them that give integers for integers."""
TO_NUMBER = _names("sum mean average max min amax amin argmax argmin count_nonzero dot any all size item")
"""numpy functions, and methods of arrays, that reduce a sequence."""
TO_ARRAY = _names(
    "array asarray asanyarray copy ravel flatten astype cumsum zeros_like ones_like bincount fromiter tolist"
)
"""Those that make another sequence of it."""
OF_A_SHAPE = _names("zeros ones empty full")
CONVERTERS = _names("numpy.array numpy.asarray builtins.list builtins.tuple builtins.sorted")
TESTS_OF_FINITENESS = _names("isnan isinf isfinite isposinf isneginf nan_to_num isna isnull notna notnull")
LIST_METHODS = _names("append copy extend pop reverse")
MAPPING_METHODS = _names("keys values items get")
TEXT_METHODS = _names("strip lstrip rstrip lower upper casefold title format join decode")
