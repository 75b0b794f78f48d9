"""From what the user has to what a program needs: recordings, readers and lagged designs."""
