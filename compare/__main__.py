"""`python -m compare` is the `containable` command."""

import os
import sys

if __name__ == "__main__":
    # `-m` searches the current folder first, where a user's own scenarios.py or random.py would hide the real one.
    if not sys.flags.safe_path and sys.path[0] != os.path.dirname(os.path.dirname(__file__)):
        del sys.path[0]

    from compare.cli import main

    main()
