"""``python -m phasebench``."""

from phasebench.cli import main

if __name__ == "__main__":
    main()
