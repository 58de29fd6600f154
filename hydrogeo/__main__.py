"""`python -m hydrogeo`, for when the command is not on the PATH."""

from hydrogeo.cli import main

if __name__ == "__main__":
    main()
