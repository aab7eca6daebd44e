"""The compiled loops, imported when first used: Numba is slow to load, and few programs need it.

An import statement inside a step would cost a microsecond each time.
"""

from functools import cache


class _Kernels:
    def __init__(self) -> None:
        from enter_gym.envs.engine import kernels

        self.play_slot, self.play_holds = kernels.play_slot, kernels.play_holds
        self.move_regimes, self.slot_regrets = kernels.move_regimes, kernels.slot_regrets
        self.play_steady_slot, self.add_regrets = kernels.play_steady_slot, kernels.add_regrets
        self.play_unseen_slot = kernels.play_unseen_slot


kernels = cache(_Kernels)
