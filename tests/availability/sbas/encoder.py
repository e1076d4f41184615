"""SBAS messages, written field by field from bit 14. It shares no layout, table or CRC with the product."""

from datetime import datetime, timedelta

T0 = 1_423_656_000
"""The GPS second 2025-02-15 12:00:00, which is a multiple of 3."""


def bits(*fields):
    """Each field is a value and its width. A negative value is in two's complement."""
    return "".join(format(int(value) % 2**width, f"0{width}b") for value, width in fields)


def message(kind, *parts):
    data = "".join(parts)
    assert len(data) <= 212
    return bits((kind, 6)) + data.ljust(212, "0")


def each(values, count, width, rest):
    return bits(*((value, width) for value in [*values, *[rest] * count][:count]))


def flags(numbers, count):
    return "".join("01"[number in numbers] for number in range(1, count + 1))


NULL, DO_NOT_USE = message(63), message(0)


def mask(prns=(1, 2, 131), iodp=0):
    return message(1, flags(prns, 210), bits((iodp, 2)))


def fast(iodf, udreis=(5, 5), iodp=0, kind=2):
    return message(kind, bits((iodf, 2), (iodp, 2)), each([], 13, 12, -9), each(udreis, 13, 4, 14))


def integrity(iodf, udreis):
    return message(6, each([iodf], 4, 2, 0), each(udreis, 51, 4, 14))


def factors(indicators=(9, 9), latency_s=2, iodp=0):
    """Indicator 9 is a = 0.0009 m/s2 and a time-out of 30 s."""
    return message(7, bits((latency_s, 4), (iodp, 2), (0, 2)), each(indicators, 51, 4, 0))


def parameters(rss_udre=0, rss_iono=0, c_ramp=0, c_cov=0):
    """B_rrc 0.1, C_lsb 0.08, C_v1 0.002, I_v1 100, C_v0 0.3, I_v0 150, C_er 1.5, C_step 0.25 and I_iono 200."""
    long_term = bits((50, 10), (40, 10), (40, 10), (100, 9), (150, 10), (150, 9), (-1, 29), (3, 6))
    return message(10, long_term, bits((250, 10), (200, 9), (c_ramp, 10), (rss_udre, 1), (rss_iono, 1), (c_cov, 7)))


def half(iode=7, iodp=0, slots=(1, 2), xyz=(0, 0, 0)):
    entries = (bits((slot, 6), (iode, 8), *((axis, 9) for axis in xyz), (-1, 10)) for slot in slots)
    return "0" + "".join(entries) + bits((iodp, 2), (0, 1))


def half_with_rates(t0_s, iode=7, xyz=(0, 0, 0), rates=(0, 0, 0)):
    offsets, rates = bits(*((axis, 11) for axis in (*xyz, -1))), bits(*((axis, 8) for axis in (*rates, -1)))
    return "1" + bits((1, 6), (iode, 8)) + offsets + rates + bits(((T0 + t0_s) % 86_400 // 16, 13), (0, 2))


def long_term(**fields):
    return message(25, half(**fields))


def mixed(iodf, udreis, block=0, **fields):
    head = bits((0, 2), (block, 2), (iodf, 2), (0, 4))
    return message(24, each([], 6, 12, -9), each(udreis, 6, 4, 14), head, half(**fields))


# Band 4 starts at 20 W, and its meridians have 27, 23, 27, 23, 27 + 1 and 23 points. These are the four corners of
# the cell from 10 N 0 E to 15 N 5 E, in the order SW, NW, SE, NE.
CELL_BITS = (116, 117, 142, 143)


def grid_mask(numbers=CELL_BITS, iodi=0, band=4):
    return message(18, bits((1, 4), (band, 4), (iodi, 2)), flags(numbers, 201))


def delays(giveis=(9, 9, 9, 9), iodi=0, values=(8,) * 15, band=4, block=0):
    entries = zip(values, [*giveis, *[15] * 15], strict=False)
    return message(26, bits((band, 4), (block, 4)), *(bits((a, 9), (b, 4)) for a, b in entries), bits((iodi, 2)))


def service(regions, inside, outside, iods=0, count=1, number=1, priority=0):
    head = ((iods, 3), (count - 1, 3), (number - 1, 3), (len(regions), 3), (priority, 2), (inside, 4), (outside, 4))
    return message(27, bits(*head), *(bits(*zip(region, (8, 9, 8, 9, 1), strict=True)) for region in regions))


def covariance(diagonal=(0, 0, 0, 64), above=(0,) * 6, exponent=0, slots=(1, 2), iodp=0):
    matrix = each(diagonal, 4, 9, 0) + each(above, 6, 10, 0)
    return message(28, bits((iodp, 2)), *(bits((slot, 6), (exponent, 3)) + matrix for slot in slots))


def geo_navigation(x_m, y_m):
    return message(9, bits((0, 8), (T0 % 86_400 // 16, 13), (0, 4), (x_m / 0.08, 30), (y_m / 0.08, 30)))


def geo_almanac(prn, x_m, y_m):
    return message(17, "0" * 67, bits((0, 2), (prn, 8), (0, 8), (x_m / 2600, 15), (y_m / 2600, 15)))


def framed(second, content):
    """64 hex digits. The CRC is by long division. Content that brings its own preamble gets none."""
    body = content if len(content) == 226 else bits(((0xC6, 0x53, 0x9A)[second % 3], 8)) + content
    rest = int(body, 2) << 24
    while rest.bit_length() > 24:
        rest ^= 0x1864CFB << (rest.bit_length() - 25)
    return f"{int(body + bits((rest, 24), (0, 6)), 2):064X}"


def _date(second):
    return f"{datetime(1980, 1, 6) + timedelta(seconds=T0 + second):%y %m %d %H %M %S}"


def ems(second, content, prn=131):
    return f"{prn} {_date(second)} {int(content[:6], 2)} {framed(second, content)}\n"


def rtklib(second, content, prn=131):
    week, of_week = divmod(T0 + second, 604_800)
    digits = f"{int(framed(second, content)[:58], 16) >> 6 << 6:058X}"
    return f"{week} {of_week} {prn} {int(content[:6], 2):2} : {digits}\n"


def on_l5(line, second, kind, stated_as_on_l1):
    """A line of `ems` or `rtklib` for a message on L5, whose preamble has four bits."""
    body = bits(((9, 3, 10, 5, 12, 6)[second % 6], 4), (kind, 6), (0x2A, 6)).ljust(226, "0")
    words = line(second, body).split()
    words[7 if line is ems else 3] = str(int(body[8:14], 2) if stated_as_on_l1 else kind)
    return " ".join(words) + "\n"


RINEX_HEADER = f"{'     2.10           B SBAS DATA':60}RINEX VERSION / TYPE\n{'':60}END OF HEADER\n"


def rinex_b(second, content, prn=131):
    pairs = bytes.fromhex(framed(second, content)).hex(" ").upper().split()
    head = f"{prn} {_date(second - 1)}.1  L1    32     0   SBA"
    return f"{head}\n{int(content[:6], 2):3}    {' '.join(pairs[:18])}\n       {' '.join(pairs[18:])}\n"


def schedule(length_s=200, last_s=None, **replaced):
    """Messages by second: fast corrections at each multiple of 6, and six others at 1 to 7, again every 60 s.

    `last_s` gives, by type, the last second at which it is sent. A keyword replaces one of the others.
    """
    slow = {"mask": mask(), "factors": factors(), "parameters": parameters(), "long_term": long_term()}
    slow |= {"grid_mask": grid_mask(), "delays": delays(), "extra": NULL}
    slow = dict(zip((1, 2, 3, 4, 5, 7, 8), (slow | replaced).values(), strict=True))
    sent = {t: slow.get(t % 60, NULL) if t % 6 else fast(t // 6 % 3) for t in range(length_s)}
    return {t: NULL if t > (last_s or {}).get(int(text[:6], 2), t) else text for t, text in sent.items()}


def write(path, messages, line=ems):
    """A message of None is lost."""
    lines = (line(second, content) for second, content in sorted(messages.items()) if content)
    path.write_text(RINEX_HEADER * (line is rinex_b) + "".join(lines))
    return path
