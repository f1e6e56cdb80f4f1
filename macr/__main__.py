import sys

from macr.cli import main

if __name__ == "__main__":
    sys.exit(main())
