"""`python -m tui` is the `sferic` command."""

from tui.cli import main

if __name__ == "__main__":
    main()
