"""`python -m bspm_misplace` is the `bspm-misplace` command."""

from bspm_misplace.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
