"""The peak memory of this process, on any system."""

import threading
import time

import psutil


class PeakMemory:
    """It watches from the moment that it is made."""

    def __init__(self):
        self.gibibytes = 0.0
        threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self):
        process = psutil.Process()
        while True:
            self.gibibytes = max(self.gibibytes, process.memory_info().rss / 2**30)
            time.sleep(0.05)
