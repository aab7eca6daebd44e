"""`python -m enter_bench` is the same as `enter-gym`."""

from enter_bench.cli import main

if __name__ == "__main__":
    main()
