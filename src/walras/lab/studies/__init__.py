"""Many runs: on this machine's cores or a cluster, and resumed after an interruption."""
