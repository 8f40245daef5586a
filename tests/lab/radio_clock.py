"""For the probes beside this file: the time on a radio's own clock."""

import time


def now(radio):
    return radio.get_time_now().get_real_secs()


def wait_until(radio, seconds):
    while now(radio) < seconds:
        time.sleep(0.01)
