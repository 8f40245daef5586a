"""Sample rates as people type them. A radio's is its master clock over a whole number."""

# Six digits, or UHD's print of a rate. The next rate that a radio can give is 1e-3 away or more.
_TYPED_ERROR = 6e-6


def same_rate(typed: float, true: float) -> bool:
    return abs(true / typed - 1) <= _TYPED_ERROR


def nearest_rate(typed: float, master_clock: float) -> float:
    return master_clock / max(round(master_clock / typed), 1)
