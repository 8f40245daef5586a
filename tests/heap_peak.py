"""`python heap_peak.py SCRIPT ARGS...` runs a script, then prints the most bytes it had in use.

Resident size would also count what malloc has freed and kept, which differs by 20 MB between
runs of a flowgraph on a busy machine. Set PYTHONMALLOC=malloc so that small objects count too.
"""

import ctypes
import runpy
import sys
import threading

FIELDS = "arena ordblks smblks hblks hblkhd usmblks fsmblks uordblks fordblks keepcost"


class Mallinfo(ctypes.Structure):
    _fields_ = tuple((name, ctypes.c_size_t) for name in FIELDS.split())


def main():
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Mallinfo
    in_use, finished = [], threading.Event()

    def watch():
        while not finished.wait(0.05):
            heap = mallinfo()
            in_use.append(heap.uordblks + heap.hblkhd)

    threading.Thread(target=watch, daemon=True).start()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
    finished.set()
    print(max(in_use))


if __name__ == "__main__":
    main()
