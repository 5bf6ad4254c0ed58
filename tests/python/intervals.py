"""Checks of intervals against exact answers."""

import numpy

SMALL = ") with (sample_bytes = 50000"


def holds(answer, truth):
    return round(answer.low) <= truth <= round(answer.high) and (not answer.exact or answer.estimate == truth)


def check(pairs, most_width):
    """Nine in ten intervals hold, and the median one is at most this share of the truth wide."""
    assert numpy.mean([holds(answer, truth) for answer, truth in pairs]) >= 0.9
    assert all(answer.estimate == truth for answer, truth in pairs if answer.exact)
    assert numpy.median([(answer.high - answer.low) / truth for answer, truth in pairs]) <= most_width


def by_group(answers, truths):
    assert len(answers) == len(truths)
    return [(answer, truths[int(answer.each)]) for answer in answers]
