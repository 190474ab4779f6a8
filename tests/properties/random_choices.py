"""Generates mechanisms that select, flip coins or make their own noise: mostly correct ones, with a few slips."""

import random

from random_mechanisms import Mutator

IMPORTS = """\
import bisect, heapq, itertools, math, random, secrets
from scipy.special import expit, logsumexp, softmax
from dpcheck import one_of
"""


class Chooser(Mutator):
    def unit(self):
        return self.any("random.random()", "np.random.rand()", "np.random.uniform(0, 1)", "random.uniform(0, 1)")

    def rate_of_scores(self):
        return self.slip("eps / 2", "eps", "eps / 4", "eps * 0.6", "1 / eps", "-eps / 2")

    def on_scores(self, body, extra="", requires=""):
        adjacency = self.slip("each_within(1)", "each_within(2)", "each_within(1, monotone=True)", "one_within(1)")
        return self.function(f"q={adjacency}", f"q: list[float]{extra}", body, f"len(q) >= 1{requires}")

    def weighted(self):
        logits = f"{self.rate_of_scores()} * {self.slip('np.array(q)', 'np.array(q) * 2', 'np.abs(q)', 'np.square(q)')}"
        weights = self.any("np.exp(z)", "np.exp(z - z.max())", "softmax(z)", "np.exp(z - logsumexp(z))")
        weights = self.slip(weights, "np.exp(z) + 1", "np.exp(z) * (z >= z[0])", "np.exp(z) ** 2", "np.abs(z) + 1")
        chosen = self.any(
            "np.random.choice(len(q), p=w / w.sum())",
            "random.choices(range(len(q)), weights=w)[0]",
            f"int(np.searchsorted(np.cumsum(w), {self.unit()} * {self.slip('w.sum()', 'w.max()', 'w.sum() / 2')}))",
            f"bisect.bisect(list(itertools.accumulate(w / w.sum())), {self.unit()})",
        )
        after = self.slip(self.any("i", "i > 0", "i + 1"), "i, w[i]", "q[i]", f"i, {chosen}", "i, q[i] > 0")
        return self.on_scores(f"z = {logits}\nw = {weights}\ni = {chosen}\nreturn {after}")

    def walk(self):
        body = f"""
            w = [math.exp({self.rate_of_scores()} * each) for each in q]
            u = {self.unit()} * {self.slip("sum(w)", "w[0]", "2 * sum(w)")}
            total = {self.slip("0.0", "1.0")}
            for i, each in enumerate(w):
                total {self.slip("+=", "=")} each
                if u {self.slip(self.any("<", "<="), ">")} total:
                    return {self.slip("i", "i, u", "i, total")}
            return {self.any("len(q) - 1", "None")}"""
        return self.on_scores(body)

    def top(self):
        scale = f"{self.slip('2 * k', '2', 'k', '4 * k')} / eps"
        noise = self.any("gumbel(0, {}, len(q))", "laplace(0, {}, len(q))", "exponential({}, len(q))").format(scale)
        noisy = f"np.array(q) {self.slip('+', '-')} np.random.{self.slip(noise, noise.replace(', len(q)', ''))}"
        best = self.any(
            "np.argsort(-y)[:k].tolist()",
            "np.argsort(y)[::-1][:k].tolist()",
            "sorted(range(len(q)), key=lambda i: y[i], reverse=True)[:k]",
            "heapq.nlargest(k, range(len(q)), key=lambda i: y[i])",
            "int(np.argmax(y))",
        )
        best = self.slip(best, "np.argsort(y)[:k].tolist()", "np.argsort(-y)[: k + 1].tolist()", f"{best}, y[0]")
        return self.on_scores(f"y = {noisy}\nreturn {best}", ", k: int", " and k >= 1")

    def flips(self):
        body = f"""
            best = {self.slip("max(q)", "min(q)", "max(q) + 1", "q[0]")}
            for i in {self.slip("np.random.permutation(len(q))", "range(len(q))", "np.random.permutation(len(q))[1:]")}:
                if {self.unit()} {self.slip("<=", ">")} math.exp({self.rate_of_scores()} * (q[i] - best)):
                    return {self.slip("i", "i, best", "q[i]")}"""
        return self.on_scores(body)

    def rounds(self):
        """What is drawn before the loop is the same in each round."""
        drawn, chosen = self.any(
            ("np.random.gumbel(0, 1, len(q))", "int(np.argmax(z + r))"),
            ("np.random.laplace(0, 1, len(q))", "int(np.argsort(z + r)[-1])"),
            (self.unit(), "int(np.searchsorted(np.cumsum(softmax(z)), r))"),
        )
        places = self.slip(("pass", f"r = {drawn}"), (f"r = {drawn}", "pass"), (f"r = {drawn}", "pass"))
        body = f"""
            z = {self.rate_of_scores()} / {self.slip("k", "1", "2")} * np.array(q)
            out = []
            {places[0]}
            for _ in range(k):
                {places[1]}
                out.append({chosen})
                {self.any("pass", "z = -z")}
            return out"""
        return self.on_scores(body, ", k: int", " and k >= 1")

    def coin(self, chance):
        return self.any(
            f"{self.unit()} < {chance}",
            f"{self.unit()} > 1 - {chance}",
            f"np.random.binomial(1, {chance}) == 1",
            f"np.random.choice(2, p=[{chance}, 1 - {chance}]) == 0",
        )

    def response(self):
        chance = self.any("math.exp(eps) / (1 + math.exp(eps))", "1 / (1 + math.exp(-eps))", "expit(eps)")
        chance = self.slip(chance, "expit(2 * eps)", "expit(eps / 2)", "0.75", "1 - math.exp(-eps)")
        lie = self.slip("not x", "False", "random.random() < 0.5", "bool(secrets.randbelow(2))", "int(not x)")
        result = self.slip(
            f"x if kept else {lie}", "x == kept, kept", "x and kept", f"x == kept, x == ({self.coin('p')})"
        )
        return self.function("x=any_value()", "x: bool", f"p = {chance}\nkept = {self.coin('p')}\nreturn {result}")

    def of_many(self):
        other = self.any(
            "(x + random.randint(1, k - 1)) % k",
            "random.choice([v for v in range(k) if v != x])",
            "(x + 1 + int(np.random.randint(k - 1))) % k",
        )
        other = self.slip(other, "random.randrange(k)", "(x + 1) % k", "x + random.randint(1, k - 1)")
        chance = f"math.exp(eps) / (math.exp(eps) + {self.slip('k - 1', '1', 'k', 'k - 2')})"
        adjacency = self.slip('one_of("range(k)")', 'one_of("range(k + 1)")')
        body = f"p = {chance}\nreturn x if {self.coin('p')} else {other}"
        return self.function(f"x={adjacency}", "x: int, k: int", body, "k >= 2")

    def unary(self):
        chance = f"expit({self.slip('eps / 2', 'eps', 'eps / 3')})"
        shared = self.slip(self.unit(), "u")
        body = f"u = {self.unit()}\np = {chance}\nreturn [int((v == x) == ({shared} < p)) for v in range(k)]"
        return self.function('x=one_of("range(k)")', "x: int, k: int", body, "k >= 2")

    def hand_made(self):
        width, size = f"{self.slip('1', '0.5', '2', '0.9')} / eps", "np.random.exponential(b)"
        lean = self.slip("0.5", "0.4", "0.75")
        noise = self.any(
            f"-b * np.sign(u - {lean}) * np.log(1 - {self.slip('2', '1')} * abs(u - 0.5))",
            f"b * math.log(2 * u) if u < {lean} else -b * math.log(2 * (1 - u))",
            f"b * math.log(u / {self.slip(self.unit(), 'u', '0.5')})",
            f"({size} if u < {lean} else -{self.slip(size, f'2 * {size}', '0.0')})",
            f"random.choice({self.slip('[-1, 1]', '[-1, 0, 1]', '[1, 1]', '[-1, 2]')}) * {size}",
            f"{size} - {self.slip(size, 'np.random.exponential(b / 2)', 'b')}",
        )
        result = self.slip("x + n", "x + n, u", "x + n, n > 0", "x + abs(n)", "x + n + n", "x + n, x - n")
        return self.function("x=within(1)", "x: float", f"b = {width}\nu = {self.unit()}\nn = {noise}\nreturn {result}")

    def geometrics(self):
        chance = f"1 - math.exp({self.slip('-eps', '-2 * eps', '-eps / 2')})"
        second = self.slip("np.random.geometric(p)", "g", "np.random.geometric(p / 2)")
        body = f"p = {chance}\ng = np.random.geometric(p)\nreturn {self.slip('x', '2 * x')} + g - {second}"
        return self.function("x=within(1)", "x: int", body)


def mechanism(seed: int) -> str:
    m = Chooser(random.Random(seed))
    kinds = m.weighted, m.response, m.hand_made, m.top, m.of_many, m.walk, m.flips, m.unary, m.geometrics, m.rounds
    return IMPORTS + kinds[seed % len(kinds)]()
