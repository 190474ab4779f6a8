"""Globals and class attributes that are there to be set from outside. The labels are model-labelled."""

from typing import Final

import numpy as np

from dpcheck import private, within

enabled = True
always: Final = True
options = (False, 1)
level = 0

# A boolean, None, an empty tuple or a tuple that holds one of these is an input, unless it is `Final`


# expect: rejected
@private("eps", x=within(1))
def noise_behind_a_global_switch(x: float, eps: float):
    is_noisy = enabled and eps > 0
    return x + np.random.laplace(0, 1 / eps) if is_noisy else x


# expect: proved
@private("eps", x=within(1))
def noise_behind_a_final_switch(x: float, eps: float):
    is_noisy = always and eps > 0
    return x + np.random.laplace(0, 1 / eps) if is_noisy else x


# expect: rejected
@private("eps", x=within(1))
def prints_by_a_switch_in_a_tuple(x: float, eps: float):
    debug, _ = options
    if debug:
        print(x)
    return x + np.random.laplace(0, 1 / eps)


class Mechanism:
    scale = None
    hooks = ()

    # expect: rejected
    @private("eps", x=within(1))
    def scale_that_may_be_overridden(self, x: float, eps: float):
        return x + np.random.laplace(0, self.scale or 1 / eps)

    # expect: rejected
    @private("eps", x=within(1))
    def calls_hooks_that_may_be_added(self, x: float, eps: float):
        for hook in self.hooks:
            hook(x)
        return x + np.random.laplace(0, 1 / eps)


# A default does not cut a chain of comparisons short


# expect: rejected
@private("eps", x=within(1))
def prints_at_some_levels(x: float, eps: float):
    if 0 < level <= 3:
        print(x)
    return x + np.random.laplace(0, 1 / eps)
