"""What library functions ask of their arguments, and what they give, in groups that are typed alike.

These only guide guesses. What a call does is up to its model.
"""


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


ELEMENTWISE = _names(
    "abs absolute negative square sign floor ceil trunc rint round around sqrt exp log log2 log10 log1p expm1 power "
    "tanh add subtract multiply divide maximum minimum clip where float64 nan_to_num isnan isinf isfinite"
)
"""numpy functions of numbers, or of the entries of sequences."""
KEEP_INTEGERS = _names("abs absolute negative square add subtract multiply maximum minimum clip where")
"""Those of them that give integers for integers."""
TO_NUMBER = _names(
    "sum mean average max min amax amin argmax argmin count_nonzero dot inner matmul norm any all size item"
)
"""numpy functions, and methods of arrays, that reduce a sequence."""
TO_ARRAY = _names(
    "array asarray asanyarray copy ravel flatten astype cumsum zeros_like ones_like empty_like bincount "
    "fromiter tolist reshape outer unique"
)
"""Those that make another sequence of it."""
OF_A_SHAPE = _names("zeros ones empty full")
CONVERTERS = _names("numpy.array numpy.asarray builtins.list builtins.tuple builtins.sorted")
TESTS_OF_FINITENESS = _names("isnan isinf isfinite isposinf isneginf nan_to_num isna isnull notna notnull")
LIST_METHODS = _names("append copy extend pop remove reverse")
MAPPING_METHODS = _names("keys values items get")
FRAME_NAMES = _names("loc iloc columns groupby assign iterrows itertuples merge query head tail")
SERIES_NAMES = _names(
    "value_counts between isin dropna fillna isna notna nunique reindex drop_duplicates to_numpy to_dict"
)
"""A frame has some of these too. It shows itself by other means."""
KEEP_TABLES = _names("dropna drop_duplicates copy head reset_index")
ARRAY_NAMES = _names("shape size ndim T dtype flat real base values index empty __len__ __class__")
TENSOR_METHODS = _names("clamp clamp_min clamp_max detach unsqueeze numel clone cpu softmax multinomial")
AS_IN_NUMPY = {
    **dict.fromkeys(_names("clamp clamp_min clamp_max relu"), "clip"),
    **dict.fromkeys(_names("detach unsqueeze clone cpu float double numpy tensor as_tensor from_numpy"), "copy"),
    **dict.fromkeys(_names("softmax sigmoid tanh pow mul div sub"), "power"),
    **{"numel": "size", "vector_norm": "norm"},
}
"""For torch's functions and methods: one of numpy's that is typed alike."""
TEXT_METHODS = _names("strip lstrip rstrip lower upper casefold title format join decode")
