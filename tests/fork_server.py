"""Runs `pumptest` once for each line of its input, each time in a fork that has the large libraries loaded.

No module of ours is loaded beforehand, so a command imports those as it always does. It also ends as it always does,
through the interpreter's own exit.
"""

import gc
import importlib
import json
import os
import runpy
import sys

LIBRARIES = ("matplotlib.figure", "pandas", "pydantic.main", "jinja2", "scipy.interpolate", "scipy.optimize")


def serve():
    """Answer each request with an exit status, until an empty line. Only a fork returns a request."""
    while line := sys.stdin.readline().strip():
        if not (child := os.fork()):
            return json.loads(line)
        os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    sys.exit()


def run(arguments, cwd, path, stdout, stderr):
    for number, file in enumerate((os.devnull, stdout, stderr)):
        opened = os.open(file, os.O_RDWR | os.O_APPEND)
        os.dup2(opened, number)
        os.close(opened)
    os.chdir(cwd)
    os.environ["PATH"] = path
    sys.path[0], sys.argv[1:] = cwd, arguments
    runpy.run_module("flopy_pumptest", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    for library in LIBRARIES:
        importlib.import_module(library)
    gc.freeze()  # so that no fork spends time on the libraries' objects
    run(**serve())
