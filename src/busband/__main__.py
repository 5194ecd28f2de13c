"""`python -m busband`."""

from busband.cli import main

if __name__ == "__main__":
    main()
