"""The index policies' compiled loop."""

import numpy as np

from enter_gym._compiled import compiled
from enter_gym.model.arrays import Bools, Floats
from enter_gym.model.objective import Objective

_FREE = 1e-300  # the spend of a step that costs nothing more, so that it comes first


@compiled
def step_up(
    objective: Objective, stakes: Floats, success: Floats, spend: Floats, flags: Bools, limit: float
) -> Bools:
    """From nobody anywhere, keep taking the step that gains most per unit of spend and fits.

    The sites play a knockout: `winners[node]` is the site with the best step beneath that node.
    """
    (lanes, sites), types = stakes.shape, flags.shape[2]
    chosen = np.empty((lanes, sites, types), np.bool_)
    ratios, steps = np.empty(sites), np.empty(sites, np.int64)
    winners = np.arange(-sites, sites)
    for lane in range(lanes):
        now, total, stale = np.zeros(sites, np.int64), 0.0, True
        while True:
            site = winners[1]
            for each in range(sites) if stale else range(site, site + 1):
                best, step = 0.0, 0
                for k in range(spend.shape[1]):
                    more = spend[each, k] - spend[each, now[each]]
                    safer = success[each, k] - success[each, now[each]]
                    if safer > 0 and total + more <= limit:
                        gain = -objective.action_loss(-safer, more, stakes[lane, each])
                        if gain > best * max(more, _FREE):
                            best, step = gain / max(more, _FREE), k
                ratios[each], steps[each] = best, step
            node = sites - 1 if stale else (sites + site) // 2
            while node:
                left, right = winners[2 * node], winners[2 * node + 1]
                ours, theirs = ratios[np.uint64(left)], ratios[np.uint64(right)]
                ahead = (ours > theirs) | ((ours == theirs) & (left < right))  # without a branch
                winners[node] = left if ahead else right
                node = node - 1 if stale else node // 2
            site = winners[1]
            if ratios[site] == 0:
                break
            more = spend[site, steps[site]] - spend[site, now[site]]
            stale = total + more > limit  # the budget has shrunk since that step was found
            if not stale:
                total, now[site] = total + more, steps[site]
        for site in range(sites):
            for n in range(types):
                chosen[lane, site, n] = flags[site, now[site], n]
    return chosen
