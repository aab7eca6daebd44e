"""The forms that `ppo` and `thompson` take on a network of many sites."""
