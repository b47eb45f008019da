"""Progress bars."""

import threading

from tqdm import tqdm


class ProgressBar(tqdm):
    """tqdm's own lock is one of multiprocessing, and making it would fix the user's start method."""

    _lock = threading.RLock()
