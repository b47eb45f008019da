"""Progress bars."""

import threading

from tqdm import tqdm


class ProgressBar(tqdm):
    """A tqdm bar with a thread lock. Making tqdm's own, from multiprocessing, would fix the user's start method."""

    _lock = threading.RLock()
