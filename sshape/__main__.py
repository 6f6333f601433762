"""``python -m sshape``."""

import sys

from sshape._cli import run

if __name__ == "__main__":
    sys.exit(run())
