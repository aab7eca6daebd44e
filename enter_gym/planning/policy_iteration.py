"""Policy iteration on the untruncated chain.

Given an average loss `g`, let `h(s)` be the least expected sum of `u - g` from age `s` until the
next update. What an update saves at age `s` is its stake

    W(s) = beta unit (f(s + 1) - f(1)) + h(s + 1),

where `f` is the penalty on the age. The stake rises with `s`.
The next action of the frontier is better exactly when the stake is above its
price, `(1 - beta) gamma`. So walk back from the endless last segment, finding where each action
starts; evaluate that policy for a new `g`; and repeat until the policy repeats.

Every cycle pays at least the first action's price for its one update. That part is left out of all
spends and prices. It changes no choice, and where cycles are very long it would drown the rest.
"""

from collections.abc import Callable

from enter_gym.model.actions import Outcome
from enter_gym.model.frontier import Frontier
from enter_gym.model.objective import Objective
from enter_gym.model.policy import OLDEST_THRESHOLD
from enter_gym.model.sums import above_least, segment_value
from enter_gym.planning.cycle import Evaluation, evaluate_cycle

TIE = 1e-12  # a stake this near its price is a tie, which goes to the cheaper action

_WALK = 12  # so many single ages cost less than one search by closed forms

Plan = list[tuple[int, int]]  # (first age, position in the frontier), by rising age


def policy_iteration(frontier: Frontier, objective: Objective) -> tuple[Plan, Evaluation, int]:
    """The optimal plan, its evaluation and the number of rounds."""
    guess = objective.rough_loss(frontier.marginal_cost[0], frontier.success[-1])
    plan = improve(frontier, objective, guess)
    result = evaluate_plan(frontier, objective, plan)
    rounds = 1
    while True:
        rounds += 1
        better = improve(frontier, objective, -result.payoff)
        if better == plan:
            return plan, result, rounds
        found = evaluate_plan(frontier, objective, better)
        if found.payoff < result.payoff * (1 + TIE):  # rounding has made it worse
            return plan, result, rounds
        previous, plan, result = result, better, found
        if result.payoff <= previous.payoff:  # only ties, or ages out of reach, have moved
            return plan, result, rounds


def evaluate_plan(frontier: Frontier, objective: Objective, plan: Plan) -> Evaluation:
    """The exact long-run averages of a plan."""
    outcomes = [(frontier.success[k], frontier.miss[k], frontier.spend[k]) for _, k in plan]
    return evaluate_cycle(objective, [age for age, _ in plan], outcomes)


def improve(frontier: Frontier, objective: Objective, loss: float, tie: float = TIE) -> Plan:
    """The best plan if the average loss were `loss`."""
    money, least = 1 - objective.beta, frontier.marginal_cost[0]
    plan: Plan = []
    end, value = 0, 0.0  # where the next segment starts (0: nowhere), and `h` there
    for k in range(last_action(frontier, objective), 0, -1):
        success, miss, cost = frontier.success[k], frontier.miss[k], frontier.marginal_cost[k - 1]
        spend, price = above_least(money, least, success, frontier.spend[k], cost, loss, tie)
        start, walked = end, 0
        # The stake at age `start - 1`, for as long as it pays for this action.
        while start > 1 and objective.stake(start - 1.0, value) > price and walked < _WALK:
            start -= 1
            walked += 1
            value = objective.slot_loss(start, miss, spend) - loss + miss * value
        if end == 0 or (walked == _WALK and start > 1):
            start, value = _cross((success, miss, spend), objective, loss, price, start, value)
        if start != end:
            plan.append((start, k))
            end = start
        if end == 1:
            return plan[::-1]
    return [(1, 0), *reversed(plan)]


def last_action(frontier: Frontier, objective: Objective) -> int:
    """The last action that pays at an age which a `Policy` can hold.

    Under a linear penalty the last few of a long frontier may not. No cycle ever lasts that long.
    """
    most = objective.stake(float(OLDEST_THRESHOLD) / 8, 0.0)
    k = len(frontier.actions) - 1
    while k > 1 and (1 - objective.beta) * frontier.marginal_cost[k - 1] > most:
        k -= 1
    return k


def _cross(
    outcome: Outcome,
    objective: Objective,
    loss: float,
    price: float,
    end: int,
    end_value: float,
) -> tuple[int, float]:
    """Where an action starts if it is played up to age `end` (0: for ever), and `h` there."""
    success, miss, spend = outcome

    values: dict[int, float] = {}  # the search mostly meets the start on its way

    def pays(age: int) -> bool:
        if 0 < end <= age:
            return True
        ahead = segment_value(objective, loss, success, miss, spend, age + 1, end, end_value)
        values[age + 1] = ahead
        return objective.stake(age, ahead) > price

    # If the action never ended, the start would be where the mean penalty of the age at the next
    # update reaches this level. The wait for that update is geometric, with the mean `lag`.
    beta, lag = objective.beta, miss / success
    level = (price * success + loss - (1 - beta) * spend) / (beta * objective.unit)
    guess = int(objective.age_with_penalty(level, lag / success) - lag)
    start = _first(pays, 1 if guess < 1 else end if 0 < end < guess else guess)
    if start not in values:
        return start, segment_value(objective, loss, success, miss, spend, start, end, end_value)
    return start, values[start]


def _first(holds: Callable[[int], bool], guess: int) -> int:
    """The first age at which `holds` turns true, to the precision of a double."""
    step = guess >> 52 or 1
    if holds(guess):
        low, high = guess - step, guess
        while low > 0 and holds(low):
            step *= 2
            low, high = low - step, low
        low = max(low, 0)
    else:
        low, high = guess, guess + step
        while not holds(high):
            step *= 2
            low, high = high, high + step
    while high - low > (high >> 52 or 1):
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle, high)
    return high
