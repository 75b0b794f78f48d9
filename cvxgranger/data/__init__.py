"""From what the user has to what a program needs: recordings, readers and lagged designs."""

from cvxgranger._moved import keep_old_paths

keep_old_paths(__name__)
