"""python train.py [key=value ...]: the same as `swipe-mosaic train`."""

import sys

from swipe_torch.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
