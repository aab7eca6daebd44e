"""The environments of one site as pure JAX functions. It needs the extra `jax`.

`reset` and `step` work under `jit`, `vmap` and `scan`, so a learner and its environments compile
into one program:

    params = functional.make_params("four-types", observation_mode="features")
    observation, state = functional.reset(key, params)
    observation, state, reward, info = functional.step(next_key, state, 0b0101, params)

They follow the law and the encodings of the Gymnasium environment with the same options, but not
its random stream. Score a trained agent on that twin, with `enter_gym.score`.
"""

from enter_gym._extras import needs_extra

with needs_extra("jax", "enter_gym.functional"):
    from enter_gym.functional.dynamics import State, reset, step
    from enter_gym.functional.making import make
    from enter_gym.functional.params import Params, make_params

__all__ = ["Params", "State", "make", "make_params", "reset", "step"]
