"""Uses of each operator. `differential.py` says how a template is read."""

from differential import each

ARITHMETIC = "+ - * / // %"
LOGICAL = "& | ^"
IN_PLACE = ("alias = xs; xs $= u; alias", "a $= b; a", "alias = x; x $= y; x, alias", "a[i] $= x; a")

MODELLED = {
    **each(ARITHMETIC, "x $ y", "i $ j", "a $ u", "u $ xs"),
    **each(LOGICAL, "(a > x) $ (a < y)", "flag $ (x > 0)", "i $ j", "u $ xs"),
    "**": ["x ** 2", "u ** small", "i ** j", "u ** v"],
    **each(ARITHMETIC, *IN_PLACE, under="in-place "),
    **each(LOGICAL, "mask = alias = a > x; mask $= a < y; alias", *IN_PLACE[:3], under="in-place "),
    "in-place **": ["alias = a; a **= 2; alias", "alias = u; u **= small; u, alias", "a[i] **= x; a"],
    **each("- + not", "$ x", "$ u", "$ a", under="unary "),
    "unary ~": ["~(a > x)", "~u", "~a"],
    **each("< <= > >= == !=", "x $ y $ z", "x $ y", "a $ u", "u $ xs", "(x, y) $ (z, i)"),
    **each("and or", "x $ y", "xs $ u"),
    "in": ["x in xs", "u not in xs", "x in (y, z)", "x in [x]", "(i, x) in items"],
    "is": ["u is None", "u is not None", "x is True", "False is not x", "xs is ys"],
    "truth": ["1 if x else 0", "1 if u else 0", "1 if np.array([x]) else 0", "u if flag else v"],
    "repetition": ["items * i", "i * [x]", "items *= i; items", "row * i"],
    "concatenation": ["items + [x]", "row + (x,)", "items += items; items", "items += row; items"],
    "subscript": ["xs[i]", "xs[small]", "u[x]", "xs[-1]"],
    "slice": ["xs[i:j]", "xs[i:]", "xs[:j]", "xs[:]", "xs[::small]", "xs[i:j:small]", "xs[i:j:k]", "row[small:]"],
    "mask": ["a[a > x]", "a[b]", "a[~(a > x)]", "a[np.array([e > x for e in a])]", "xs[np.array(xs) > x]"],
    "store": ["xs[i] = u; xs", "a[0] = x; a", "items[i] = x; items", "xs[0], xs[-1] = xs[-1], xs[0]; xs"],
    "store under a mask": ["a[a > x] = y; a", "a[a > x] = u; a", "a[a > x] += y; a", "a[b] = x; a"],
    "unpacking": ["(p,) = xs; p", "p, q = u; q, p", "[p, q, n] = xs; n", "p, *q = xs; q", "[p + q for p, q in items]"],
    "display": ["[x, y]", "(u, v)", "np.array([x, y])", "[*xs, x]"],
}

UNMODELLED = {
    **each("<< >> @", "u $ v", "u $= v; u"),
    "store in a slice": ["xs[i:j] = u; xs"],
    "store through a view": ["view = a[i:]; view[0] = x; a", "view = a[::-1]; a[0] = x; view"],
    "deletion": ["del xs[i]; xs"],
}
"""Whatever is still taken to be known after one of these must be true."""

TEMPLATES = MODELLED | UNMODELLED
