"""PEST's forward run. It uses whichever Python starts it, or else the one that wrote this folder."""
import os
import subprocess
import sys

here = os.path.dirname(os.path.abspath(__file__))
python, modflow = '', ''
if os.path.isfile(modflow):
    os.environ.setdefault("PUMPTEST_MF6", modflow)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
try:
    from flopy_pumptest.pest_forward import main
except ImportError:
    if "--again" in sys.argv or not os.path.isfile(python):
        sys.exit("flopy_pumptest is not installed for " + sys.executable + "; activate its environment")
    sys.exit(subprocess.call([python, os.path.join(here, "forward_run.py"), "--again"]))
main(here)
