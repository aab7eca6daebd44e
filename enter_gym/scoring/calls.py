"""A user's function or method as an agent: how to hand it an observation, and read its answer."""

import sys
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from enter_gym.model import checks
from enter_gym.model.rules import Array
from enter_gym.scoring import batches
from enter_gym.scoring.actions import fitted
from enter_gym.scoring.adapters import torch_modules
from enter_gym.scoring.harness import Harness
from enter_gym.scoring.libraries import is_module, to_numpy
from enter_gym.scoring.players import View
from enter_gym.scoring.refusal import AmbiguousError, Request, blamed
from enter_gym.scoring.signatures import Keywords, Role


class Form(NamedTuple):
    """One way to hand over an observation, and how a user would write it."""

    present: Callable[[object], object]
    is_batch: bool
    text: str


_AS_GIVEN = Form(lambda observation: observation, False, "o")
_IN_A_BATCH = Form(lambda observation: batches.stack([observation]), True, "o[None]")


class Call:
    """Calls one function. The first observation settles the form in which it takes them."""

    def __init__(
        self,
        function: Callable[..., object],
        role: Role,
        keywords: Keywords,
        harness: Harness,
        request: Request,
        name: str,
        expression: str,
    ) -> None:
        self._function, self._role, self.keywords = function, role, keywords
        self._harness, self._request = harness, request
        self._name, self._expression = name, expression
        self._form = _AS_GIVEN
        self.gives_law = False
        if keywords.unknown:
            raise ValueError(
                f"{name} needs the argument {keywords.unknown[0]!r} besides the observation; "
                "pass a function of the observation alone"
            )

    def settle(self, view: View) -> None:
        """Find the form that gives an action for `view`, or raise what the first form did."""
        failures: list[Exception] = []
        owner = getattr(self._function, "__self__", None)
        forms = [_AS_GIVEN, _IN_A_BATCH]
        for self._form in forms:
            try:
                action, _ = self._split(self._answer(view))
                self.gives_law = torch_modules.is_distribution(action)
                if not self.gives_law:
                    self._check(action)
                return
            except Exception as error:  # each library fails in its own way
                failures.append(error)
            may_want_tensors = is_module(owner) or isinstance(
                failures[0], TypeError | AttributeError
            )
            if len(failures) == 1 and "torch" in sys.modules and may_want_tensors:
                forms += [Form(*each) for each in torch_modules.tensor_forms(owner)]
        raise next((each for each in failures if isinstance(each, AmbiguousError)), failures[0])

    def decide(self, view: View) -> tuple[object, object]:
        """The action, and the new memory."""
        action, memory = self._split(self._answer(view))
        if self.gives_law:
            action = torch_modules.pick(action, self._request.deterministic)
        return action, memory

    def probabilities(self, batch: object, masks: object) -> Array:
        """Of a function that returns a distribution, for each observation of `batch`."""
        rows = []
        for k, observation in enumerate(batches.items(batch)):
            view = View(observation, None if masks is None else to_numpy(masks)[k])
            rows.append(torch_modules.probabilities_of(self._split(self._answer(view))[0]))
        return np.array(rows)

    def _answer(self, view: View) -> object:
        if self._form.is_batch and view.mask is not None:
            view = view._replace(mask=to_numpy(view.mask)[None])
        try:
            return self._function(self._form.present(view.observation), **self.keywords.of(view))
        except Exception as error:
            doing = f"for the observation {checks.show(view.observation)}"
            raise blamed(self._name, doing, error) from error

    def _split(self, answer: object) -> tuple[object, object]:
        """The action and the memory, without such extras as a log-probability or a value."""
        if type(answer) is int:
            return answer, None
        shape, keywords = self._harness.action_space.shape, self.keywords
        if shape is not None and isinstance(answer, Mapping) and "action" in answer:
            answer = (answer["action"], *(v for key, v in answer.items() if key != "action"))
            is_pair = False
        elif not isinstance(answer, tuple) or not answer:
            return answer, None
        elif shape is None and not (self._role is Role.PREDICT and len(answer) == 2):
            return answer, None  # an action of a `Tuple` space
        elif shape == (len(answer),) and all(map(np.isscalar, answer)):
            return answer, None  # one flag for each type
        else:
            is_pair = len(answer) == 2
        action, *extras = answer
        if keywords.memory and is_pair:
            return action, extras[0]
        takes_more = keywords.memory or [name for name in keywords.unset if name != "action"]
        if takes_more and any(each is not None for each in extras):
            raise AmbiguousError(
                f"{self._name} returns more than an action, which may be a memory that it wants "
                "back; give simulate an object whose predict(observation, state=None) returns "
                "(action, state), or pass a function that returns the action alone"
            )
        return action, None

    def _check(self, action: object) -> None:
        space = self._harness.action_space
        if space.shape is None:
            return
        array = to_numpy(action)
        if isinstance(space, spaces.Discrete) and space.n > 1 and array.size == space.n:
            call = f"{self._expression}({self._form.text})"
            line = self._request._replace(deterministic=True).line(f"lambda o: {call}.argmax()")
            plain = not self.keywords.required and self._role is not Role.PREDICT
            raise AmbiguousError(
                f"{self._name} gives {space.n} numbers where one action must be, and they may be "
                "values, probabilities or costs; pass a function that chooses",
                [("To play the largest", line)] * (plain and hasattr(action, "argmax")),
            )
        # A function that fails on one observation is given a batch only if it answers as for one.
        if self._form is _IN_A_BATCH and array.shape != (1, *space.shape):
            raise ValueError(f"{self._name} does not answer a batch")
        fitted(action, self._harness)
