"""`python -m valuation`."""

from valuation.cli import main

if __name__ == "__main__":
    main()
