"""python infer.py video=PATH [key=value ...]: the same as `swipe-mosaic infer`."""

import sys

from swipe_torch.cli import main

if __name__ == "__main__":
    sys.exit(main(["infer", *sys.argv[1:]]))
