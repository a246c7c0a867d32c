"""What a job costs, in whole hundredths of the network's currency."""

from maas_schemas.messages.eligibility import ratio


def job_price(hourly_rate: float, minutes: int, plain_setup: int, size: int, parts: int) -> int:
    """The job's minutes and its lot's share of one plain set-up, rounded up once.

    The lot has `size` of the order's `parts`. A job of no minutes has no set-up, and costs nothing.
    """
    return price_by_ratio(ratio(hourly_rate), minutes, plain_setup, size, parts)


def price_by_ratio(rate: tuple[int, int], minutes: int, plain_setup: int, size: int, parts: int) -> int:
    """`job_price` for many calls: the rate is given as its `ratio`. The products can pass 64 bits, so pass `int`s."""
    return -(-5 * rate[0] * (minutes * parts + size * plain_setup) // (3 * rate[1] * parts)) if minutes else 0
