"""`python -m knapfold` is the command line."""

from knapfold.cli.main import main

if __name__ == "__main__":
    main()
