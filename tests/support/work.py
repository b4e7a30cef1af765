"""Work for executors. It lives here because a worker cannot import a test module."""

import os


def process_id(shared, task, tick):
    return os.getpid()
