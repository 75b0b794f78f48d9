"""Speed beside CVXPY and other peers, whole jobs, and growth. Run it on an idle machine."""
