"""`python -m cvxgranger` is the command line."""

from cvxgranger.cli import main

if __name__ == "__main__":
    main(prog_name="cvxgranger")
