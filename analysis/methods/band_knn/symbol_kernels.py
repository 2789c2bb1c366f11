"""Compiled measures of symbol sequences: Lempel-Ziv parses, entropies and edit distances."""

import numpy as np
from numba import njit

from analysis.arrays import Floats, Ints, Mask

_ZERO, _ONE, _TOP = np.uint64(0), np.uint64(1), np.uint64(63)


@njit(cache=True, nogil=True)
def _longest_repeats(bits: Mask, states: Ints, repeats: Ints) -> None:
    """For each prefix, the length of its longest suffix that also ends earlier.

    A suffix automaton gives them in linear time. A state's row holds where 0 and 1 lead, its
    suffix link and its length. State 0 means none, and state 1 is the empty word.
    """
    link, length = 2, 3
    states[:] = 0
    last, free = 1, 2
    for i in range(len(bits)):
        bit, state, last = int(bits[i]), last, free
        free += 1
        states[last, length] = i + 1
        while state and not states[state, bit]:
            states[state, bit] = last
            state = states[state, link]
        suffix = states[state, bit] if state else 1
        if state and states[suffix, length] != states[state, length] + 1:
            longer, suffix = suffix, free
            free += 1
            for column in range(length):
                states[suffix, column] = states[longer, column]
            states[suffix, length] = states[state, length] + 1
            states[longer, link] = suffix
            while state and states[state, bit] == longer:
                states[state, bit] = suffix
                state = states[state, link]
        states[last, link] = suffix
        repeats[i] = states[suffix, length]


@njit(cache=True, nogil=True)
def lempel_ziv_counts(bits: Mask) -> Ints:
    """(rows, samples) to (rows, 2): components of the exhaustive and of the primitive parse.

    A prefix's eigenvalue is its length less its longest repeated suffix. A primitive component
    ends where that grows, an exhaustive one where it passes the end of the component before.
    An unfinished last component counts.
    """
    rows, samples = bits.shape
    counts = np.zeros((rows, 2), dtype=np.int64)
    states, repeats = np.empty((2 * samples + 2, 4), np.int32), np.empty(samples, np.int32)
    for row in range(rows):
        _longest_repeats(bits[row], states, repeats)
        exhaustive = primitive = ended = before = 0
        for i in range(samples):
            eigenvalue, is_last = i + 1 - repeats[i], i == samples - 1
            primitive += (eigenvalue > before) | is_last
            before = eigenvalue
            if eigenvalue > ended or is_last:
                exhaustive, ended = exhaustive + 1, i + 1
        counts[row, 0], counts[row, 1] = exhaustive, primitive
    return counts


@njit(cache=True, nogil=True)
def entropies(first: Ints, second: Ints, alphabet: int) -> Floats:
    """Two (rows, samples) of symbols below `alphabet` to (rows, 3) bits: of each, and joint."""
    rows, samples = first.shape
    shares = np.arange(1, samples + 1) / samples
    terms = np.concatenate((np.zeros(1), -shares * np.log2(shares)))
    bits = np.zeros((rows, 3))
    counts = np.zeros(alphabet, np.int32)
    # Chaining the places of each symbol spares a table of all pairs.
    latest, previous = np.full(alphabet, -1, np.int32), np.empty(samples, np.int32)
    for row in range(rows):
        a, b = first[row], second[row]
        of_a = of_b = joint = 0.0
        for i in range(samples):
            counts[b[i]] += 1
            previous[i] = latest[a[i]]
            latest[a[i]] = i
        for i in range(samples):
            of_b += terms[counts[b[i]]]
            counts[b[i]] = 0
        for i in range(samples):
            if latest[a[i]] != i:
                continue
            latest[a[i]], place, seen = -1, i, 0
            while place >= 0:
                counts[b[place]] += 1
                place, seen = previous[place], seen + 1
            of_a += terms[seen]
            place = i
            while place >= 0:
                joint += terms[counts[b[place]]]
                counts[b[place]] = 0
                place = previous[place]
        bits[row, 0], bits[row, 1], bits[row, 2] = of_a, of_b, joint
    return bits


@njit(cache=True, nogil=True)
def edit_measures(first: Ints, second: Ints, alphabet: int) -> Ints:
    """As `entropies`, to (rows, 2): longest common subsequence and Levenshtein distance.

    Both tables are filled in strips of 64 rows, with a column's differences in one word (after
    Hyyrö and Myers). What leaves the foot of a strip is carried into the next.
    """
    rows, samples = first.shape
    measures = np.empty((rows, 2), dtype=np.int64)
    places = np.zeros(alphabet, np.uint64)
    carried = np.empty((samples, 3), np.uint64)
    for row in range(rows):
        a, b = first[row], second[row]
        carried[:, 0], carried[:, 1], carried[:, 2] = _ZERO, _ONE, _ZERO
        common, distance = 0, samples
        for top in range(0, samples, 64):
            height = min(64, samples - top)
            for i in range(height):
                places[a[top + i]] |= _ONE << np.uint64(i)
            unmatched, up, down = ~_ZERO, ~_ZERO, _ZERO
            for j in range(samples):
                equal = places[b[j]]
                carry, rise_in, fall_in = carried[j, 0], carried[j, 1], carried[j, 2]

                matched = unmatched & equal
                total = unmatched + matched + carry
                carried[j, 0] = (matched | (unmatched & ~total)) >> _TOP
                unmatched = total | (unmatched & ~equal)

                vertical, equal = equal | down, equal | fall_in
                level = (((equal & up) + up) ^ up) | equal
                rise, fall = down | ~(level | up), up & level
                carried[j, 1], carried[j, 2] = rise >> _TOP, fall >> _TOP
                rise, fall = (rise << _ONE) | rise_in, (fall << _ONE) | fall_in
                up, down = fall | ~(vertical | rise), rise & vertical
            for i in range(height):
                places[a[top + i]] = _ZERO
                bit = _ONE << np.uint64(i)
                common += (unmatched & bit) == _ZERO
                distance += int((up & bit) != _ZERO) - int((down & bit) != _ZERO)
        measures[row, 0], measures[row, 1] = common, distance
    return measures
