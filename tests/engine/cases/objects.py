"""Attributes, globals and the arguments of queries: how they are looked up, and what may change them."""

import functools
import time
from collections.abc import Callable
from typing import Final

import numpy as np

from dpcheck import add_remove_row, private, query, within

verbose = False
TRACE = False


def noise(scale):
    return np.random.laplace(0, scale)


# Queries


# expect: rejected DP301
@private("eps", db=add_remove_row(), loss=query(sensitivity=1))
def change_of_a_loss_over_a_step(db, model, loss, eps: float):
    before = loss(db, model)
    model.step()
    return loss(db, model) - before + noise(1 / eps)


# expect: proved
@private("eps", db=add_remove_row(), loss=query(sensitivity=1))
def change_of_a_loss_with_enough_noise(db, model, loss, eps: float):
    before = loss(db, model)
    model.step()
    return loss(db, model) - before + noise(2 / eps)


# expect: rejected DP302
@private("eps", db=add_remove_row(), count=query(sensitivity=1))
def query_on_a_changed_dictionary(db: list[int], count: Callable[[list[int], dict], int], where: dict, eps: float):
    everyone = count(db, where)
    where["min_age"] = 65
    return everyone - count(db, where)


# expect: rejected DP302
@private("eps", db=add_remove_row(), count=query(sensitivity=1))
def query_on_a_changed_list(db: list[int], count, allowed: list[int], eps: float):
    before = count(db, allowed)
    allowed.append(7)
    return count(db, allowed) - before


# expect: rejected DP302
@private("eps", db=add_remove_row(), count=query(sensitivity=1))
def query_on_a_changed_object(db: list[int], count, where, eps: float):
    before = count(db, where)
    where.min_age = 65
    return count(db, where) - before


# Settings


# expect: unsupported DP203
@private("eps", x=within(1))
def prints_if_a_setting_says_so(x: float, eps: float):
    if verbose:
        print(x)
    return x + noise(1 / eps)


# expect: proved
@private("eps", x=within(1))
def prints_if_a_constant_says_so(x: float, eps: float):
    if TRACE:
        print(x)
    return x + noise(1 / eps)


class Config:
    factor = 1.0

    @classmethod
    def set_factor(cls, factor):
        cls.factor = factor


# expect: rejected
@private("eps", x=within(1))
def class_method_changes_a_class_variable(x: float, eps: float):
    Config.set_factor(0.01)
    return x + noise(Config.factor / eps)


class Annealed:
    width = 1.0

    def cool(self):
        type(self).width /= 2

    # expect: rejected
    @private("eps", x=within(1))
    def class_variable_changed_through_its_type(self, x: float, eps: float):
        return x + noise(self.width / eps)


class Tunable:
    reach = 1.0

    # expect: rejected
    @private("eps", x=within(1))
    def default_that_a_caller_replaces(self, x: float, eps: float):
        return x + noise(self.reach / eps)


# expect: refuted DP301
@private("eps", x=within(1))
def replaces_its_callees_default(x: float, eps: float):
    mechanism = Tunable()
    mechanism.reach = 0.01
    return mechanism.default_that_a_caller_replaces(x, eps)


class Options:
    spread = 1.0

    def __init__(self, **options):
        self.__dict__.update(options)

    # expect: rejected
    @private("eps", x=within(1))
    def default_that_an_option_replaces(self, x: float, eps: float):
        return x + noise(self.spread / eps)


class Flags:
    debug = False
    AUDIT: Final = False

    # expect: unsupported DP203
    @private("eps", x=within(1))
    def default_decides_a_test(self, x: float, eps: float):
        quiet = not self.debug
        if not quiet:
            print(x)
        return x + noise(1 / eps)

    # expect: proved
    @private("eps", x=within(1))
    def final_decides_a_test(self, x: float, eps: float):
        if self.AUDIT:
            print(x)
        return x + noise(1 / eps)


# Lookup


class Aliased:
    def _add_noise(self, value, scale=1.0):
        return value + noise(scale)

    add_noise = _add_noise
    blur = lambda self, value, scale=1.0: value + noise(scale)  # noqa: E731

    # expect: refuted DP305
    @private("eps", x=within(1))
    def alias_of_a_method_is_bound(self, x: float, eps: float):
        return self.add_noise(x, eps)

    # expect: proved
    @private("eps", x=within(1))
    def alias_of_a_method_with_the_right_scale(self, x: float, eps: float):
        return self.add_noise(x, 1 / eps)

    # expect: rejected
    @private("eps", x=within(1))
    def lambda_in_a_class_is_bound(self, x: float, eps: float):
        return self.blur(x, eps)


class NonNegative:
    def __get__(self, instance, owner=None):
        return instance._value

    def __set__(self, instance, value):
        if value < 0:
            raise ValueError(value)
        instance._value = value


class Count:
    value = NonNegative()

    def __init__(self, value):
        self.value = value

    def noisy(self, eps):
        return self.value + noise(1 / eps)


# expect: unsupported DP203
@private("eps", x=within(1))
def descriptor_raises_with_the_secret(x: float, eps: float):
    return Count(x).noisy(eps)


class Checked:
    @property
    def level(self):
        return self._level

    @level.setter
    def level(self, value):
        assert value >= 0
        self._level = value


# expect: refuted DP309
@private("eps", x=within(1))
def setter_raises_on_the_secret(x: float, eps: float):
    box = Checked()
    box.level = x
    return box.level + noise(1 / eps)


class WithSetter:
    eps: float

    @property
    def scale(self):
        return 1 / self.eps

    @scale.setter
    def scale(self, scale):
        self.eps = 1 / scale

    # expect: proved
    @private("self.eps", x=within(1))
    def property_with_a_setter(self, x: float):
        return x + noise(self.scale)

    # expect: refuted
    @private("self.eps", x=within(1))
    def setter_changes_the_budget(self, x: float):
        self.scale = 0.001
        return x + noise(1 / self.eps)


class Plain:
    def draw(self, eps):
        return noise(1 / eps)

    # expect: unsupported
    @private("eps", x=within(1))
    def overridden_by_a_mixin(self, x: float, eps: float):
        return x + self.draw(eps)


class Silent:
    def draw(self, eps):
        return 0.0


class DryRun(Silent, Plain):
    pass


class Wide:
    def breadth(self):
        return 1.0


class Left(Wide):
    def breadth(self):
        return super().breadth()


class Right(Wide):
    def breadth(self):
        return 0.01


class Diamond(Left, Right):
    pass


# expect: refuted DP301
@private("eps", x=within(1))
def super_leads_to_a_sibling(x: float, eps: float):
    return x + noise(Diamond().breadth() / eps)


# expect: proved
@private("eps", x=within(1))
def super_leads_to_the_base(x: float, eps: float):
    return x + noise(Left().breadth() / eps)


class Calibrated:
    FACTOR = 1.0

    @classmethod
    def scale_for(cls, eps):
        return cls.FACTOR / eps

    # expect: rejected
    @private("eps", x=within(1))
    def constant_overridden_through_cls(self, x: float, eps: float):
        return x + noise(self.scale_for(eps))


class Sharp(Calibrated):
    FACTOR = 0.01


# What unknown code can reach


class Decaying:
    def __init__(self, size: float, limit: float, weights: list[float]):
        self.size, self.limit, self.weights = size, limit, weights
        self.step = self._shrink

    def _shrink(self, by=100):
        self.size /= by
        self.weights[0] *= by

    shrink_a_lot = functools.partialmethod(_shrink, 1000)

    # expect: rejected
    @private("1 / self.size", x=within(1))
    def stored_method_changes_an_attribute(self, x: float):
        self.step()
        return x + noise(self.size)

    # expect: rejected
    @private("1 / self.size", x=within(1))
    def partial_method_changes_an_attribute(self, x: float):
        self.shrink_a_lot()
        return x + noise(self.size)

    # expect: rejected
    @private("eps", x=within(1), requires="len(self.weights) > 0 and self.weights[0] == 1")
    def stored_method_changes_a_list(self, x: float, eps: float):
        self.step()
        return self.weights[0] * x + noise(1 / eps)

    # expect: rejected
    @private("1 / self.size", x=within(1))
    def callback_may_be_a_method(self, x: float, callback):
        callback()
        return x + noise(self.size)

    # expect: proved
    @private("1 / self.limit", x=within(1))
    def nothing_assigns_this_attribute(self, x: float, callback):
        callback()
        return x + noise(self.limit)

    # expect: proved
    @private("1 / self.size", x=within(1))
    def library_runs_none_of_the_project(self, x: float):
        time.sleep(0.1)
        return x + noise(self.size)
