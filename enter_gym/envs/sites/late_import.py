"""The loops that grant requests, imported when first used, as in `engine/late_import.py`."""

from functools import cache


class _Kernels:
    def __init__(self) -> None:
        from enter_gym.envs.sites import kernels

        self.grant_bids, self.grant_subsets = kernels.grant_bids, kernels.grant_subsets
        self.flags_of, self.bitmasks_of = kernels.flags_of, kernels.bitmasks_of


kernels = cache(_Kernels)
