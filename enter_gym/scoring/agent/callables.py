"""A user's function or method as an agent: how to hand it an observation, and read its answer."""

import copy
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from enter_gym.model import checks
from enter_gym.model.arrays import Array
from enter_gym.scoring import batches
from enter_gym.scoring.agent import distributions, torch_modules
from enter_gym.scoring.agent.actions import action_of, as_action
from enter_gym.scoring.agent.kinds import AgentInput
from enter_gym.scoring.agent.signatures import Keywords, Role
from enter_gym.scoring.agent.unused import Unused
from enter_gym.scoring.env.driver import Driver
from enter_gym.scoring.errors import OWN_LOOP, AmbiguousError, Request, agent_error
from enter_gym.scoring.libraries import is_module, to_numpy


class Form(NamedTuple):
    """One way to hand over an observation, and how a user would write it."""

    present: Callable[[object], object]
    is_batch: bool
    text: str


_AS_GIVEN = Form(lambda observation: observation, False, "o")
_IN_A_BATCH = Form(lambda observation: batches.stack([observation]), True, "o[None]")
_WRONG_TYPE = (TypeError, AttributeError)
_KEYS = ("key", "rng", "rng_key", "prng_key")
_WITHOUT_A_KEY = (
    ". One fixed key would not be the policy, so return the likeliest action or the whole "
    "distribution, as distrax's or as probabilities with deterministic=False"
)


def _holds_something(extra: object) -> bool:
    return any(each is not None for each in (extra if isinstance(extra, list) else [extra]))


class Call:
    """Calls one function. The first observation settles the form in which it takes them."""

    def __init__(
        self,
        function: Callable[..., object],
        role: Role,
        keywords: Keywords,
        driver: Driver,
        request: Request,
        name: str,
        expression: str,
    ) -> None:
        self._function, self._role, self.keywords = function, role, keywords
        self._driver, self._request = driver, request
        self._name, self._expression = name, expression
        self.form, self.unused = _AS_GIVEN, Unused()
        self.reset: Callable[[], object] | None = None  # is called before a run's first decision
        self.gives_distribution, self._rng = False, np.random.default_rng(0)
        if keywords.unknown:
            lacking = keywords.unknown[0]
            raise ValueError(
                f"{name} needs the argument {lacking!r} besides the observation; pass a function "
                f"of the observation alone{_WITHOUT_A_KEY * (lacking in _KEYS)}"
            )

    def settled(self, view: AgentInput) -> list["Call"]:
        """A copy for each form that gives an action for `view`; or raise what the first form did.

        The observation as it is comes first and alone, since a plain loop would pass that. A tensor
        may be meant with an axis for the batch or without, so those are two candidates.
        """
        failures: list[Exception] = []

        def working(forms: Iterable[Form]) -> list[Call]:
            found = []
            for form in forms:
                call = copy.copy(self)
                call.form, call.unused = form, Unused(parameters=self.keywords.defaults)
                if self.reset is None:
                    call.unused.explicit = self.keywords.as_lambda(self._expression, form.text)
                try:
                    call._try(view)
                    found.append(call)
                except Exception as error:  # each library fails in its own way
                    failures.append(error)
            return found

        found = working([_AS_GIVEN]) or working([_IN_A_BATCH])
        owner = getattr(self._function, "__self__", None)
        wants_tensors = is_module(owner) or isinstance(next(iter(failures), None), _WRONG_TYPE)
        if not found and wants_tensors and "torch" in sys.modules:
            found = working(Form(*each) for each in torch_modules.tensor_forms(owner)[::-1])
        reset = getattr(owner, "reset", None)
        lacks_attribute = failures and isinstance(failures[0], AttributeError)
        if not found and lacks_attribute and callable(reset) and self.reset is None:
            self.reset = reset  # which may be what creates its memory
            with suppress(Exception):
                return self.settled(view)
        if found:
            return found
        raise next((each for each in failures if isinstance(each, AmbiguousError)), failures[0])

    def _try(self, view: AgentInput) -> None:
        action, _ = self._split(self._answer(view))
        self.gives_distribution = distributions.is_distribution(action) or self._are_probabilities(
            action
        )
        if not self.gives_distribution:
            self._check(action)

    def _are_probabilities(self, answer: object) -> bool:
        """Whether probabilities were asked for, and `answer` has one for each numbered action."""
        space = self._driver.action_space
        if not self._request.deterministic and isinstance(space, spaces.Discrete):
            row = to_numpy(answer)
            fits = row.size == space.n > 1 and row.dtype.kind == "f"
            return bool(fits and row.min() >= 0 and abs(row.sum() - 1) < 1e-5)
        return False

    def decide(self, view: AgentInput) -> tuple[object, object]:
        """The action, and the new memory."""
        action, memory = self._split(self._answer(view))
        if distributions.is_distribution(action):
            action = distributions.pick(action, None if self._request.deterministic else self._rng)
        elif self.gives_distribution:
            row = to_numpy(action).astype(float).ravel()
            drawn = self._rng.choice(len(row), p=row / row.sum())
            action = action_of([drawn], self._driver.action_space)
        return action, memory

    def probabilities(self, batch: object, masks: object) -> Array:
        """Of a function that returns a distribution, for each observation of `batch`."""
        rows = []
        for k, observation in enumerate(batches.items(batch)):
            view = AgentInput(observation, None if masks is None else to_numpy(masks)[k])
            law, _ = self._split(self._answer(view))
            if distributions.is_distribution(law):
                law = distributions.probabilities_of(law)
            rows.append(to_numpy(law).ravel())
        return np.array(rows)

    def _answer(self, view: AgentInput) -> object:
        if self.form.is_batch and view.mask is not None:
            view = view._replace(mask=to_numpy(view.mask)[None])
        try:
            if self.reset and view.is_first:
                self.reset()
            return self._function(self.form.present(view.observation), **self.keywords.of(view))
        except Exception as error:
            doing = f"for the observation {checks.show(view.observation)}"
            raise agent_error(self._name, doing, error) from error

    def _split(self, answer: object) -> tuple[object, object]:
        """The action and the memory, without such extras as a log-probability or a value."""
        if type(answer) is int:
            return answer, None
        shape, keywords = self._driver.action_space.shape, self.keywords
        if shape is not None and isinstance(answer, Mapping) and "action" in answer:
            answer = (answer["action"], *(v for key, v in answer.items() if key != "action"))
            is_pair, place = False, '["action"]'
        elif not isinstance(answer, tuple) or not answer:
            return answer, None
        elif shape is None and not (self._role is Role.PREDICT and len(answer) == 2):
            return answer, None  # an action of a `Tuple` space
        elif shape == (len(answer),) and all(map(np.isscalar, answer)):
            return answer, None  # one flag for each type
        else:
            is_pair, place = len(answer) == 2, "[0]"
        action, *extras = answer
        if keywords.memory and is_pair:
            return action, extras[0]
        if not self.unused.drops_values and any(map(_holds_something, extras)):
            unset = set(keywords.unset) - {"action"} and not distributions.is_distribution(action)
            if keywords.memory or unset:
                raise AmbiguousError(
                    f"{self._name} returns more than an action, which may be a memory that it "
                    "wants back; give simulate an object whose predict(observation, state=None) "
                    "returns (action, state), or pass a function that returns the action alone. "
                    + OWN_LOOP
                )
            self.unused.drops_values = True
            self.unused.explicit += place * bool(self.unused.explicit)
        return action, None

    def _check(self, action: object) -> None:
        space = self._driver.action_space
        if space.shape is None:
            return
        array, call = to_numpy(action), f"{self._expression}({self.form.text})"
        can_be_called = not (self.keywords.required or self.keywords.fixed)
        if isinstance(space, spaces.Discrete) and space.n > 1 and array.size == space.n:
            lines = [("To play the largest", f"{call}.argmax()")] * hasattr(action, "argmax")
            if not self._request.deterministic:
                logits = f"torch.distributions.Categorical(logits=torch.as_tensor({call}))"
                lines = [("If they are logits", logits)]
            raise AmbiguousError(
                f"{self._name} gives {space.n} numbers where one action must be, and they may be "
                "values, probabilities or costs; pass a function that chooses",
                [(what, self._request.line(f"lambda o: {code}")) for what, code in lines]
                * can_be_called,
            )
        as_action(action, self._driver)
        # A function that fails on one observation is given a batch only if it answers as for one.
        if self.form is _IN_A_BATCH and array.shape[:1] != (1,):
            line = self._request.line(self.keywords.as_lambda(self._expression, self.form.text))
            raise AmbiguousError(
                f"{self._name} fails on one observation, and gives a batch a single action.",
                [("If it takes a batch of one", line)],
            )
