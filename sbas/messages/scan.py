"""The kernel that turns the text of a log into messages. It tells the three formats apart line by line."""

import numpy as np
from numpy.typing import NDArray

from ...geometry.compiled import kernel
from ...inputs.arrays import Integers

Bytes = NDArray[np.uint8]

# What a record can turn out to be. The first three are good messages.
EMS, RINEX_B, RTKLIB, DAMAGED, BAD_CRC, OTHER_SIGNAL, OUTCOMES = range(7)
PREAMBLES = (0xC6, 0x53, 0x9A)
"""By the tag modulo 3."""
L5_PREAMBLES = (0x5, 0xC, 0x6, 0x9, 0x3, 0xA)
"""A message on L5 has a preamble of four bits, so its type stands four bits earlier than on L1."""
_LAST_L1_TYPE = 28
FIRST_PRN, LAST_PRN = 120, 158
CRC_POLYNOMIAL = 0x1864CFB
_MOST_WORDS = 24
_SHORTEST_RECORD = 58
_LAST_TAG_S = 2**32 - 2**20


def _crc_of_byte(byte: int) -> int:
    crc = byte << 16
    for _ in range(8):
        crc = (crc << 1) ^ (CRC_POLYNOMIAL if crc & 0x800000 else 0)
    return crc


CRC_TABLE = np.array([_crc_of_byte(byte) for byte in range(256)], np.int64)
_DIGITS = np.array([int(chr(code), 16) if chr(code) in "0123456789abcdefABCDEF" else -1 for code in range(256)])
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@kernel
def _split(text: Bytes, at: int, words: Integers) -> tuple[int, int]:
    """Put the start and end of each word of a line into `words`. Gives their number, and where the next line begins."""
    count = 0
    while at < text.size and text[at] != 10:
        if text[at] <= 32:
            at += 1
            continue
        slot = min(count, _MOST_WORDS - 1)
        words[slot, 0] = at
        while at < text.size and text[at] > 32:
            at += 1
        words[slot, 1] = at
        count += 1
    return count, at + 1


@kernel
def _whole(text: Bytes, start: int, end: int) -> int:
    """The whole part of a decimal number, or -1."""
    value, in_fraction = 0, False
    for at in range(start, end):
        if text[at] == ord(".") and not in_fraction:
            in_fraction = True
        elif not ord("0") <= text[at] <= ord("9") or end - start > 14:
            return -1
        elif not in_fraction:
            value = 10 * value + int(text[at]) - ord("0")
    return value


@kernel
def _hex(text: Bytes, start: int, end: int, message: Bytes, digit: int) -> bool:
    """Write hex digits into a zeroed message from its `digit`-th on. Those past its end are only checked."""
    for at in range(start, end):
        value = _DIGITS[text[at]]
        if value < 0:
            return False
        if digit < 64:
            message[digit >> 1] |= value if digit & 1 else value << 4
        digit += 1
    return True


@kernel
def _dated_s(numbers: Integers) -> int:
    """GPS seconds from a PRN and then year, month, day, hour, minute and second; -1 if that is no date."""
    year, month, day, hour, minute, second = numbers[1], numbers[2], numbers[3], numbers[4], numbers[5], numbers[6]
    if numbers.min() < 0 or not 1 <= month <= 12 or hour > 23 or minute > 59 or second > 60:
        return -1
    year += 0 if year > 99 else 1900 if year >= 80 else 2000
    leap = year % 4 == 0
    length = _DAYS_BEFORE_MONTH[month] - _DAYS_BEFORE_MONTH[month - 1] + (1 if leap and month == 2 else 0)
    if not (1980 <= year <= 2099 and 1 <= day <= length):
        return -1
    leap_days = (year - 1977) // 4 + (1 if leap and month > 2 else 0)
    # GPS time began on 6 January 1980.
    days = 365 * (year - 1980) + leap_days + _DAYS_BEFORE_MONTH[month - 1] + day - 6
    return ((days * 24 + hour) * 60 + minute) * 60 + second


@kernel
def _is_on_l5(message: Bytes, stated_type: int) -> bool:
    """Whether the type that a record states fits the layout of L5, and not that of L1.

    The first byte cannot tell: types 40 to 43 on L5 can begin with 9A, which is a preamble of L1.
    """
    l1_type, l5_type = message[1] >> 2, (message[0] & 0xF) << 2 | message[1] >> 6
    if message[0] in PREAMBLES and stated_type == l1_type and l1_type <= _LAST_L1_TYPE:
        return False
    return message[0] >> 4 in L5_PREAMBLES and stated_type == l5_type


@kernel
def _checked(form: int, prn: int, tag_s: int, stated_type: int, message: Bytes) -> int:
    """What a record turns out to be. It clears the bits after the data."""
    if not (prn > 0 and 0 < tag_s < _LAST_TAG_S):
        return DAMAGED
    if form == RTKLIB:
        message[28] &= 0xC0
    else:
        # With its own CRC and zero padding after it, a sound message leaves no remainder.
        message[31] &= 0xC0
        crc = 0
        for byte in message:
            crc = ((crc << 8) & 0xFFFFFF) ^ CRC_TABLE[(crc >> 16) ^ byte]
        if crc:
            return BAD_CRC
        message[28] &= 0xC0
    message[29:] = 0
    if _is_on_l5(message, stated_type):
        return OTHER_SIGNAL
    # With no CRC, the type that the line states is the only check on its bits.
    if form == RTKLIB and (stated_type != message[1] >> 2 or message[0] >> 4 not in L5_PREAMBLES):
        return DAMAGED
    if message[0] not in PREAMBLES:
        return OTHER_SIGNAL
    return form if FIRST_PRN <= prn <= LAST_PRN else OTHER_SIGNAL


@kernel
def scan(text: Bytes) -> tuple[Bytes, Integers, Bytes, Integers, Integers]:
    """The good messages' PRNs, tags and [message, 32] bytes; and for each outcome its count and its first line."""
    most = text.size // _SHORTEST_RECORD + 1
    prns, tags_s, messages = np.empty(most, np.uint8), np.empty(most, np.int64), np.empty((most, 32), np.uint8)
    counts, first_lines = np.zeros(OUTCOMES, np.int64), np.zeros(OUTCOMES, np.int64)
    words, numbers = np.empty((_MOST_WORDS, 2), np.int64), np.empty(7, np.int64)
    at = line = found = 0
    while at < text.size:
        count, at = _split(text, at, words)
        line += 1
        if count == 0 or text[words[0, 0]] == ord("#") or text[words[0, 0]] == ord("%"):
            continue
        for word in range(min(count, 7)):
            numbers[word] = _whole(text, words[word, 0], words[word, 1])
        message, outcome, prn, tag_s, first_line = messages[found], DAMAGED, numbers[0], -1, line
        message[:] = 0
        start, end = words[min(count, _MOST_WORDS) - 1, 0], words[min(count, _MOST_WORDS) - 1, 1]
        has_band = count >= 9 and text[words[7, 0]] == ord("L") and words[7, 1] - words[7, 0] == 2
        if has_band and numbers[0] >= 0:
            on_l1, digit, skip, sound = text[words[7, 0] + 1] == ord("1"), 0, 1, True
            size = _whole(text, words[8, 0], words[8, 1]) if end - start < 63 else 0
            # The bytes follow on lines of their own, the first of which begins with the message type.
            while digit < 2 * min(size, 72) and at < text.size:
                count, after = _split(text, at, words)
                if count > 19 or (count > 7 and text[words[7, 0]] == ord("L")):
                    break
                at, line = after, line + 1
                for word in range(skip, count):
                    sound &= words[word, 1] - words[word, 0] == 2
                    sound &= _hex(text, words[word, 0], words[word, 1], message, digit)
                    digit += 2
                skip = skip if count == 0 else 0
            if not on_l1:
                outcome = OTHER_SIGNAL
            elif sound and digit >= 64:
                tag_s = _dated_s(numbers) + 1
                outcome = _checked(RINEX_B, prn, tag_s, -1, message)
        elif count == 9 and 63 <= end - start <= 64 and _hex(text, start, end, message, 0):
            tag_s = _dated_s(numbers)
            outcome = _checked(EMS, prn, tag_s, _whole(text, words[7, 0], words[7, 1]), message)
        elif count == 6 and text[words[4, 0]] == ord(":") and end - start == 58 and _hex(text, start, end, message, 0):
            prn, tag_s = numbers[2], min(numbers[0], 10_000) * 604_800 + numbers[1]
            if numbers[0] >= 0 and 0 <= numbers[1] <= 604_800:
                outcome = _checked(RTKLIB, prn, tag_s, numbers[3], message)
        if counts[outcome] == 0:
            first_lines[outcome] = first_line
        counts[outcome] += 1
        if outcome <= RTKLIB:
            prns[found], tags_s[found] = prn, tag_s
            found += 1
    return prns[:found].copy(), tags_s[:found].copy(), messages[:found].copy(), counts, first_lines
