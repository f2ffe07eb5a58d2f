"""A script that ends one point's kernel and removes its scratch folder when its input closes.

The sweep closes that pipe when the point ends or is cancelled, and the operating system closes
it when the sweep is killed. So one mechanism cleans up after all three.
"""

import shutil
import sys
from contextlib import suppress
from pathlib import Path
from threading import Thread

import psutil


def kernels_in(folder: Path) -> set[psutil.Process]:
    found = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            inside = Path(process.cwd()).is_relative_to(folder)
            if inside and "ipykernel_launcher" in process.cmdline():
                found.add(process)
    return found


def watch(folder: Path) -> None:
    pipe = Thread(target=sys.stdin.buffer.read)
    pipe.start()
    kernels: set[psutil.Process] = set()
    while pipe.is_alive() and not kernels:  # find it early, as the notebook may change folder
        kernels = kernels_in(folder)
        pipe.join(0.1)
    pipe.join()
    for _ in range(2):  # a kernel may be starting just now, but none can once the folder is gone
        for kernel in kernels or kernels_in(folder):
            with suppress(psutil.Error):
                for process in [kernel, *kernel.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.kill()
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    watch(Path(sys.argv[1]))
