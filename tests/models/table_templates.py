"""Calls of the models of dictionaries, matrices, pandas and torch. `differential.py` says how a template is read.

The first template of each is a call that the model covers, and whose result shows something of its private argument.
"""

from differential import each

MAKERS = {
    "dict": "d = dict.fromkeys(['a', 'b'], 0)\nfor e in keys: d[e] = d.get(e, 0) + 1",
    "defaultdict": "d = collections.defaultdict(int)\nfor e in keys: d[e] += 1",
    "Counter": "d = collections.Counter(keys)",
}
OF_EVERY_MAPPING = {
    "__getitem__": ["d.__getitem__('a')", "d[key], d", "d[key] = x; d", "d[key] += 1; d, len(d), key in d"],
    "copy": ["d.copy()", "c = d.copy(); c[key] = 7; d, c"],
    "get": ["d.get('a')", "d.get(key, x), d"],
    "items": ["list(d.items())", "sorted(d.items(), key=lambda p: -p[1])", "{e: n / 2 for e, n in d.items() if n > 1}"],
    "keys": ["list(d.keys())", "key in d.keys(), len(d.keys()), bool(d)", "max(d, key=d.get)"],
    "setdefault": ["d.setdefault('a', 5)", "d.setdefault(key, x), d"],
    "values": ["list(d.values())", "sum(d.values())", "sum(min(n, 2) for n in d.values())"],
}
MAPPINGS = {
    **{
        f"{flavour}.{name}": [f"{maker}\n{template}" for template in templates]
        for flavour, maker in MAKERS.items()
        for name, templates in OF_EVERY_MAPPING.items()
    },
    "builtins.dict": [
        "dict(zip(keys, xs))",
        "dict(first=x, second=y)",
        "dict(table), table[key]",
        "{e: n + 1 for e, n in table.items()}, list(table), len(table)",
        "{'a': x, key: y, 'b': z}",
        "{e: n for n, e in enumerate(keys)}",
    ],
    "builtins.dict.fromkeys": ["dict.fromkeys(keys, 0)", "d = dict.fromkeys(keys); d[key] = x; d, len(d)"],
    "builtins.set": ["len(set(keys))", "key in set(keys), key in {e for e in others}", "sorted({x, y, 1})"],
    "builtins.sorted": [
        "sorted(keys)",
        "sorted(xs, reverse=True)",
        "sorted(xs, key=abs)",
        "sorted(set(keys))",
        "sorted(table.items())",
        "sorted(collections.Counter(keys).items(), reverse=True)",
    ],
    "collections.Counter": ["collections.Counter(keys)", "collections.Counter(e > x for e in xs)[True]"],
    "collections.defaultdict": [
        "d = collections.defaultdict(float); d['a'] += x; d",
        "d = collections.defaultdict(lambda: 2); d[key], d",
    ],
    "collections.namedtuple": [
        "P = collections.namedtuple('P', 'one two'); P(x, two=1).one",
        "P = collections.namedtuple('P', ['one', 'two']); m, n = P(x, y); n, P(y, x)[0], P(x, y)",
    ],
    "namedtuple._replace": ["P = collections.namedtuple('P', 'one two'); P(0, 1)._replace(two=x)"],
    "Counter.most_common": ["collections.Counter(keys).most_common()", "collections.Counter(keys).most_common(i)"],
    "Counter.update": ["d = collections.Counter(others); d.update(keys); d"],
    "list in a dictionary.append": [
        "d = collections.defaultdict(list)\nfor e, n in zip(keys, xs): d[e].append(n)\n[sum(d[e]) for e in ('a', 'b')]",
        "d = collections.defaultdict(list)\nfor e, n in zip(keys, xs): d[e].append(n)\n[len(g) for g in d.values()]",
    ],
    "numpy.unique": [
        "np.unique(a)",
        "np.unique(xs, return_counts=True)",
        "dict(zip(*np.unique(a, return_counts=True))).get(i, 0)",
    ],
    **each("casefold lower lstrip rstrip strip title upper", "(' Ab ' if key == 'a' else key).$()", under="str."),
    **each("endswith startswith", "key.$('a')", "key.$(u)", under="str."),
    "set.add": ["c = set(others); c.add(key); len(c)"],
    "set.copy": ["c = set(keys); d = c.copy(); d.add('a'); len(c), len(d)"],
    **each(
        "difference intersection union", "sorted(set(keys).$(others))", "len(set(keys).$(set(others)))", under="set."
    ),
}

MATRICES = {
    "matrix.T": ["A.T.copy()", "A.T.sum(axis=dim)", "A.T @ B", "A.T[i].copy()"],
    "matrix.astype": ["A.astype(int)", "A.astype(dtype)", "np.asarray(A, dtype=dtype).copy()", "np.array(vectors)"],
    "matrix.clip": ["A.clip(0, 1)", "np.clip(A, u, v)", "np.maximum(A, B)", "np.where(A > x, A, a)", "np.sqrt(abs(A))"],
    "matrix.copy": [
        "A.copy()",
        "C = A.copy(); C[i, j] = x; C",
        "C = A.copy(); D = C; D *= x; C",
        "A[i, j], A[:, j].copy(), A[i].copy(), A[i, :].sum()",
        "A[:, i:j].copy(), A[:, ::-1].sum(axis=0)",
        "A + B",
        "A / a",
        "A * a[:, None] - x",
        "A > x, -A, A ** 2",
        "[e.sum() for e in A], len(A)",
        "[sum(e) for e in vectors], vectors[i][j]",
        "np.zeros((i, j)), np.ones((i, j), dtype=dtype), np.zeros_like(A), np.ones_like(A, dtype=dtype)",
        "np.array([[1, 2], [3, i]]), np.array([[x, y]])",
    ],
    "matrix.dot": ["A.dot([1.0, 2.0])", "A @ B", "a @ A", "np.dot(A, xs)", "np.matmul(A, a)"],
    **each("flatten tolist", "np.sum(A.$())", "A.$()", "np.array(A.$())", under="matrix."),
    "matrix.mean": [
        "A.mean(axis=1) if A.shape[1] > 0 else 0",
        "A.mean(axis=dim)",
        "np.mean(vectors, axis=0)",
        "A.mean(dim, keepdims=True).copy()",
    ],
    **each("argmax argmin max min", "A.$(axis=1)", "A.$(dim)", "np.$(A * 2, axis=dim)", under="matrix."),
    **each("column_stack concatenate hstack", "np.$([a, a * 2])", "np.$((xs, ys))", under="numpy."),
    "selection of rows.sum": [
        "A[A.sum(axis=1) > 0].sum(axis=0)",
        "np.sum(abs(A[A[:, 0] > x]) * y, dim)",
        "A[a].sum(0)",
    ],
    "selection of rows.clip": ["A[A.sum(axis=1) > 0].clip(0, 1).sum(0)", "np.maximum(A[A[:, 0] > x], y).sum(0)"],
    "selection of rows.shape": ["A[A.sum(axis=1) > 0].shape", "len(A[A[:, 0] > x])"],
    "matrix.ndim": ["A.ndim * len(A)"],
    "matrix.ravel": ["A.ravel().copy()", "np.ravel(A.T).copy()"],
    "matrix.reshape": ["A.reshape(-1).copy()", "A.reshape(i, j).copy()", "np.reshape(A, (-1, 1)).copy()"],
    "matrix.round": ["A.round()", "np.round(A, small)"],
    **each("shape size", "A.$", "np.shape(A.T)", under="matrix."),
    "matrix.sum": [
        "A.sum(axis=0)",
        "A.sum(), np.sum(A * 2)",
        "A.sum(dim), np.sum(A, axis=dim, keepdims=True).copy()",
        "np.sum(vectors, axis=0)",
        "sum(vectors)",
        "np.sum([e * x for e in A], axis=0)",
        "np.stack([e - 1 for e in A])",
        "np.vstack(vectors)",
    ],
    "matrix.transpose": ["A.transpose().copy()", "np.transpose(A).copy()"],
    "ndarray.reshape": ["a.reshape(-1, 1).copy()", "a.reshape(i, j).copy()", "a.reshape((1, 1, i)).copy()"],
    "numpy.reshape": ["np.reshape(a, -1).copy()", "np.reshape(xs, (i, j)).copy()"],
    "numpy.histogram2d": [
        "np.histogram2d(a, a * 2, bins=2, range=[[0, 2], [-1, 4]])[0]",
        "np.histogram2d(xs, ys, [[0, 1, 2], a])[0].shape",
        "np.histogram2d(xs, ys, (i, 2), ((x, y), (0, 2)))",
    ],
    **each("inner matmul outer", "np.$(a, a)", "np.$(xs, ys)", under="numpy."),
    "numpy.linalg.norm": [
        "np.linalg.norm(a)",
        "np.linalg.norm(xs, small)",
        "np.linalg.norm(A), np.linalg.norm(A, 1, dim)",
        "np.linalg.norm(A, ord=small, axis=1, keepdims=True).copy()",
    ],
}

TOWNS, BY_TOWN = "df.town.value_counts()", "df.groupby('town')"
SERIES = {
    **each(
        "abs round copy dropna drop_duplicates head",
        "(s.$() + 0).tolist()",
        f"{TOWNS}.$()",
        "counts.$()",
        under="Series.",
    ),
    **each("isna isnull notna notnull", "s.$().tolist()", "df.town.$().sum()", under="Series."),
    **each("add div mul sub truediv", "s.$(2).tolist()", "df.age.$(df.pay).tolist()", "counts.$(u)", under="Series."),
    **each("ge gt le lt", "s.$(1).tolist()", "df.age.$(df.pay).tolist()", "s.$(u).tolist()", under="Series."),
    **each("eq ne", "s.$(1).tolist()", "df.town.$(key).tolist()", "df.age.$(df.pay).tolist()", under="Series."),
    **each("all any", "(s > 0).$()", "df.ill.$()", under="Series."),
    **each(
        "count max mean min nunique sum",
        "s.$()",
        "(s > x).$()",
        f"{TOWNS}.$()",
        "counts.$()",
        "np.$(s)",
        under="Series.",
    ),
    **each("empty shape size", "s.$", "s[s > x].$", f"{TOWNS}.$", under="Series."),
    **each("to_list tolist to_numpy", "(s + 0).$()", f"{TOWNS}.$()", "(s[s > x] * y).$()", under="Series."),
    **each(
        "apply map",
        "s.$(lambda e: 0.5 if e > 1 else 2.0).tolist()",
        "s.$(lambda e: min(max(e, x), y)).sum()",
        "df.town.$({'a': 1.5, 'b': x}).tolist()",
        "df.town.$(lambda e: e == 'a').sum()",
        f"{TOWNS}.$(lambda e: e / 2)",
        under="Series.",
    ),
    "Series.astype": ["(s > 0).astype(int).tolist()", "s.astype(dtype).tolist()", "df.ill.astype(float).sum()"],
    "Series.between": ["s.between(0, 1).tolist()", "s.between(x, y, inclusive='left').tolist()"],
    "Series.clip": [
        "s.clip(0, 1).tolist()",
        "s.clip(x, y).tolist()",
        "s.clip(upper=x).sum()",
        "np.clip(s, x, y).sum()",
    ],
    "Series.fillna": ["s.fillna(3).tolist()", "s.fillna(x).tolist()", "df.town.fillna('a').value_counts()"],
    "Series.get": [f"{TOWNS}.get('a', 0)", "counts.get(key)", "s.value_counts().get(x * 1, y)"],
    "Series.groupby": ["df.age.groupby(df.town).sum()", "df.age.groupby(df.pay > x, sort=False).count()"],
    "Series.idxmax": ["counts.idxmax()", f"{TOWNS}.idxmax()"],
    "Series.index": [f"list({TOWNS}.index)", "len(counts.index), [counts[e] for e in counts.index]"],
    "Series.isin": ["df.town.isin(['a', 'b']).tolist()", "s.isin(keys).tolist()", "df.town.isin({'a', key}).sum()"],
    "Series.items": [f"list({TOWNS}.items())", "{e: n + 1 for e, n in counts.items()}"],
    "Series.loc": ["s.loc[s > 0].sum()", f"{TOWNS}.loc[key]", "counts.loc['a'], key in counts"],
    "Series.reindex": [
        f"{TOWNS}.reindex(['b', 'a'], fill_value=0)",
        f"{TOWNS}.reindex(keys).fillna(0).astype(float)",
        "counts.reindex(keys, fill_value=x)",
        "s.value_counts().reindex(range(3), fill_value=0)",
    ],
    "Series.sort_index": [f"{TOWNS}.sort_index()", "counts.sort_index()"],
    "Series.to_dict": [f"{TOWNS}.to_dict()", "counts.to_dict()", f"{BY_TOWN}.age.sum().to_dict().get(key, x)"],
    "Series.unique": ["len(s.unique())", "list(df.town.dropna().unique())"],
    "Series.value_counts": [
        TOWNS,
        "df.town.value_counts(sort=False)",
        "(s > x).value_counts()",
        f"c = {TOWNS}; c[c > 1]",
    ],
    "Series.values": ["(s + 0).values.sum()", "np.array(s + 0), np.histogram(s.dropna(), 2, (0, 2))[0]"],
    "Series.where": ["s.where(s > 0, 7).tolist()", "s.where(s > x).tolist()", "np.where(s > x, s, y)"],
    **each("isna isnull notna notnull", "pd.$(s).tolist()", "pd.$(u)", "[pd.$(e) for e in df.town]", under="pandas."),
    "pandas.Series": [
        "pd.Series(a * 1) * 1",
        "pd.Series(xs, index=keys) * 1",
        "pd.Series(table)",
        "pd.Series({'a': x, 'b': y})",
    ],
    "pandas.cut": [
        "pd.cut(s, [0, 1, 2], labels=['low', 'high']).value_counts()",
        "pd.cut(s, [x, y, 3], right=False).value_counts(sort=False).tolist()",
        "pd.cut(s, [0, 1, 2], include_lowest=True).value_counts().sort_index().tolist()",
        "df.groupby(pd.cut(df.age, [0, 1, 2], labels=['z', 'a']), observed=False).pay.sum()",
        "df.groupby(pd.cut(df.age, [0, 1, 2], labels=['z', 'a'])).size()",
    ],
    "Series.operators": [
        "(s + x).tolist(), (y / s).tolist(), (-s).tolist()",
        "(s // x).tolist(), (s % 2).tolist(), (s ** 2).tolist()",
        "((df.age > x) & ~df.ill | (df.town != key)).tolist()",
        "c = s * 1; c += x; c.sum()",
        "counts + a",
        "np.minimum(s, x).tolist(), np.log(s).tolist()",
        "[e for e in s + 0], len(s), sum(s)",
    ],
}

FRAMES = {
    "DataFrame.apply": ["df.apply(lambda e: (e['age'] + e.pay) / 2, axis=1).sum() if len(df) else 0.0"],
    "DataFrame.assign": ["df.assign(age=df.pay * 2, z=lambda e: e.age + 1).z.sum()", "df.assign(z=x).z.sum()"],
    **each("abs", "df[['age', 'pay']].$().pay.sum()", under="DataFrame."),
    "DataFrame.clip": ["df[['age', 'pay']].clip(0, 1).sum()", "df[['pay']].clip(x, upper=y).pay.sum()"],
    "DataFrame.fillna": ["df[['age', 'pay']].fillna(2).sum()", "df[['pay']].fillna(x).pay.sum()"],
    **each("count sum", "df[['pay', 'age']].$()", "df.assign(z=df.ill * 1)[['age', 'z']].$()", under="DataFrame."),
    "DataFrameGroupBy.cumcount": [
        f"len(df[{BY_TOWN}.cumcount() < 1])",
        f"df.loc[{BY_TOWN}.cumcount() <= i, 'age'].sum()",
    ],
    "DataFrame.columns": ["df.columns; len(df)"],
    "DataFrame.copy": [
        "c = df.copy(); c['age'] = 1; c.age.sum(), df.age.sum()",
        "c = df[df.ill]; d = c; d['age'] = c.pay; c.age.sum()",
        "c = df[df.ill]; c['age'] = df.pay; c.age.sum()",
        "c = df[df.ill]; c['age'] = a; c.age.sum(), len(c)",
        "c = df.copy(); e = c.age; c['age'] = c.age * x; e.sum(), c[['age', 'pay']].age.sum()",
    ],
    "DataFrame.drop_duplicates": [
        "df.drop_duplicates('town').age.sum()",
        "len(df.drop_duplicates(subset=['town', 'age'], keep='first'))",
    ],
    "DataFrame.dropna": ["len(df.dropna())", "df.dropna(subset=['town']).age.sum()", "len(df[['age']].dropna())"],
    "DataFrame.empty": ["df.empty", "df[df.age > x].empty"],
    "DataFrame.groupby": [
        f"[(e, len(g)) for e, g in {BY_TOWN}]",
        f"len({BY_TOWN}), df.groupby(df.age > x).size()",
        "df[df.ill].groupby('town', sort=False)['pay'].sum()",
    ],
    "DataFrame.head": ["df.head(2).age.sum()", "c = df[df.ill].head(i); c[c.age > 0].pay.sum()"],
    "DataFrame.iterrows": ["[e['age'] + 0 for _, e in df.iterrows()]", "sum(e.town == key for _, e in df.iterrows())"],
    "DataFrame.itertuples": [
        "[e.age + 0 for e in df.itertuples()]",
        "[1 for e in df.itertuples(index=False) if e.ill]",
    ],
    "DataFrame.loc": [
        "df.loc[df.ill, 'age'].sum()",
        "df.loc[lambda e: e.age > x].pay.sum(), len(df[lambda e: e.ill])",
        "len(df.loc[df.age > x]), df.loc[:, 'pay'].max()",
        "c = df.copy(); c.loc[c.age > x, 'pay'] = i; c.pay.sum()",
    ],
    "DataFrame.reset_index": ["df[df.ill].reset_index(drop=True).age.sum()"],
    "DataFrame.shape": ["df.shape[0]", "df[df.town == key].shape[0]"],
    "DataFrameGroupBy.head": [f"{BY_TOWN}.head(1).age.sum()", "len(df.groupby('age').head(i))"],
    "DataFrameGroupBy.ngroups": [f"{BY_TOWN}.ngroups"],
    "DataFrameGroupBy.size": [f"{BY_TOWN}.size()", f"{BY_TOWN}.size().clip(upper=i).sum()"],
    **each("count mean size sum", f"{BY_TOWN}.age.$()", "(df.age > x).groupby(df.town).$()", under="SeriesGroupBy."),
    **each("agg aggregate", f"{BY_TOWN}['age'].$('sum')", f"{BY_TOWN}['age'].$('mean').sum()", under="SeriesGroupBy."),
    "SeriesGroupBy.head": [f"{BY_TOWN}.age.head(1).sum()"],
}


def function_and_method(names, *arguments):
    """Each text holds the arguments of a call, of which the first is the tensor."""
    methods = ("{}.$({})".format(*each.partition(", ")[::2]) for each in arguments)
    return each(names, *(f"torch.$({each})" for each in arguments), under="torch.") | each(
        names, *methods, under="Tensor."
    )


TORCH = {
    **function_and_method("abs ceil clone exp flatten floor log relu sqrt square max min", "t", "M"),
    **function_and_method("isfinite isnan", "t.log()", "M"),
    **function_and_method("sigmoid tanh", "t", "M"),
    **function_and_method("add div mul sub", "t, 2", "t, r", "M, t", "t, x"),
    **function_and_method("maximum minimum", "t, t * 2", "t, r", "M, t"),
    **function_and_method("dot matmul", "t, t", "t, r", "M, t"),
    **function_and_method("clamp clip", "t, 0, 1", "M, x, y", "t, max=x", "t, r"),
    **function_and_method("clamp_max clamp_min", "t, 1", "M, x"),
    **function_and_method("mean sum", "t", "M, dim", "M, dim=dim, keepdim=True", "t, 0"),
    **function_and_method("norm", "t", "M", "M, small, dim", "M, p=1, dim=1, keepdim=True", "t, small"),
    **function_and_method("pow", "t, 2", "t, i"),
    **each("norm vector_norm", "torch.linalg.$(t)", "torch.linalg.$(M, small, dim)", under="torch.linalg."),
    **each("as_tensor from_numpy", "torch.$(a) * 1", "c = torch.$(a); a[0] = 1; c.sum()", under="torch."),
    **each("ones zeros", "torch.$(len(t))", "torch.$(i, j)", "torch.$((i,), dtype=torch.double)", under="torch."),
    **each("ones_like zeros_like", "torch.$(t)", "torch.$(M), torch.$(t.sum())", under="torch."),
    **each("cpu detach double float", "t.$() * 1", "c = t.clone(); d = c.$(); d += 1; c", under="Tensor."),
    **each("numel size", "t.$()", "M.$()", under="Tensor."),
    "torch.Size": ["torch.Size([len(t)])[0]"],
    "torch.tensor": ["torch.tensor(a)", "torch.tensor(u)", "torch.tensor(A)"],
    "torch.unsqueeze": ["torch.unsqueeze(t, 1) * 1", "torch.unsqueeze(t, dim) * 1"],
    "torch.where": ["torch.where(t > 0, t, 0)", "torch.where(M > x, t, y)"],
    "Tensor.T": ["M.T * 1"],
    "Tensor.item": ["t.sum().item()", "t.item()", "float(t.max()), int(t.sum()), bool(t.min())"],
    "Tensor.numpy": ["(t * 1).numpy()"],
    "Tensor.reshape": ["t.reshape(-1, 1) * 1", "M.reshape(i, j) * 1"],
    "Tensor.shape": ["t.shape[0]", "len(M), M.size(i)"],
    "Tensor.tolist": ["t.tolist()", "t.sum().tolist()"],
    "Tensor.unsqueeze": ["t.unsqueeze(0) * 1"],
    "Tensor.operators": [
        "t + x, y - t, t * r",
        "t / x, t / r, -t, abs(t), t ** 2",
        "t > x, (t == r) | ~(t < 1)",
        "t[i].item(), t[t > x].sum(), M[i].sum(), t[:, None] * 1",
        "c = t.clone(); c *= x; c",
        "[e.sum().item() for e in M], M @ t",
    ],
}

TEMPLATES = MAPPINGS | MATRICES | SERIES | FRAMES | TORCH
