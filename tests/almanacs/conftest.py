"""Small files of every format, written here from the formats' definitions and not with the product's writers."""

import json
import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

MU, RATE, WEEK_S = 3.986005e14, 7.2921151467e-5, 604_800
ROOT, TILT = 5153.6, 0.96


class Samples:
    """Every GPS sample describes one sky, `truth_m`, on 2025-01-01: the Wednesday of week 2347."""

    at = datetime(2025, 1, 1, tzinfo=UTC)
    week, toa_s = 2347, 259_200
    midnight_gps_s = week * WEEK_S + toa_s
    """Midnight by GPS time, 18 s before that by UTC."""
    motion = math.sqrt(MU / ROOT**6)

    def __init__(self, folder):
        self.folder, self.count = folder, 0

    def save(self, content, name=None):
        self.count += 1
        path = self.folder / (name or f"file{self.count}")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return str(path)

    def truth_m(self, prn, gps_s):
        since_s = np.asarray(gps_s, float) - self.midnight_gps_s
        along = prn * 0.1 + self.motion * since_s
        level = np.cos(along) + 1j * np.sin(along) * math.cos(TILT)
        level = level * np.exp(1j * (prn * 0.09 - RATE * (since_s + self.toa_s)))
        return ROOT**2 * np.stack([level.real, level.imag, np.sin(along) * math.sin(TILT)], axis=-1)

    def yuma(self, prns=(1, 2, 3), week=299, sick=(), days=0, shift=0.0):
        blocks = []
        for prn in prns:
            anomaly = math.remainder(prn * 0.1 + shift + self.motion * days * 86_400, math.tau)
            blocks.append(
                f"******** Week {week} almanac for PRN-{prn:02} ********\n"
                f"ID:                         {prn:02}\n"
                f"Health:                     {63 if prn in sick else 0:03}\n"
                "Eccentricity:               0.0000000000E+000\n"
                f"Time of Applicability(s):  {self.toa_s + days * 86_400}.0000\n"
                f"Orbital Inclination(rad):   {TILT}\n"
                "Rate of Right Ascen(r/s):   0.0000000000E+000\n"
                f"SQRT(A)  (m 1/2):           {ROOT}\n"
                f"Right Ascen at Week(rad):   {prn * 0.09:.10E}\n"
                "Argument of Perigee(rad):   0.000000000\n"
                f"Mean Anom(rad):            {anomaly: .10E}\n"
                "Af0(s):                     0.0000000000E+000\n"
                "Af1(s/s):                   0.0000000000E+000\n"
                f"week:                        {week}\n"
            )
        return "\n".join(blocks)

    def sem(self, prns=(1, 2, 3), sick=()):
        return f"{len(prns)}  CURRENT.ALM\n 299 {self.toa_s}\n" + "".join(
            f"\n{prn}\n{60 + prn}\n0\n 0.00000000000000E+00 {TILT / math.pi - 0.3:.14E} 0.00000000000000E+00\n"
            f" {ROOT:.14E} {prn * 0.09 / math.pi:.14E} 0.00000000000000E+00\n"
            f" {prn * 0.1 / math.pi:.14E} 0.00000000000000E+00 0.00000000000000E+00\n{63 * (prn in sick)}\n11\n"
            for prn in prns
        )

    def almanac(self, kind, orbits, week=2347):
        """Any orbits, by ID. Each gives `root` and `i0`, and may give `e`, `node`, `node_rate`, `w` and `m0`."""
        records = []
        for prn, given in orbits.items():
            values = {"health": 0, "e": 0.001, "node": prn * 0.01, "node_rate": -8e-9, "w": 0.5, "m0": prn * 0.005}
            records.append(getattr(self, f"_{kind}_record")(prn, week, **values | given))
        if kind == "trimble":
            blocks = (zip(*records[first : first + 6], strict=True) for first in range(0, len(records), 6))
            return "".join("".join("".join(row) + "\n" for row in block) + "\n" for block in blocks)
        return (f"{len(records)} CURRENT.ALM\n{week} {self.toa_s}\n" if kind == "sem" else "") + "".join(records)

    def _yuma_record(self, prn, week, health, root, e, i0, node, node_rate, w, m0):
        labels = [line.partition(":")[0] for line in self.yuma((1,)).splitlines()[1:]]
        values = (prn, health, e, self.toa_s, i0, node_rate, root, node, w, m0, 0, 0, week)
        lines = "".join(f"{label}: {value}\n" for label, value in zip(labels, values, strict=True))
        return f"******** Week {week} almanac for PRN-{prn:02} ********\n{lines}\n"

    def _sem_record(self, prn, week, health, root, e, i0, node, node_rate, w, m0):
        i0, node, node_rate, w, m0 = (each / math.pi for each in (i0, node, node_rate, w, m0))
        return f"\n{prn}\n61\n0\n{e} {i0 - 0.3} {node_rate}\n{root} {node} {w}\n{m0} 0 0\n{health}\n11\n"

    def _agp_record(self, prn, week, health, root, e, i0, node, node_rate, w, m0):
        orbit = (node / math.pi, i0 / math.pi, w / math.pi, e, root, m0 / math.pi)
        return (
            f"01 01 2025   10000\n{prn:2} {health:5} {week:6} {self.toa_s:7}   01 01 2025      0.000"
            f"  0.00000000E+00  0.00000000E+00 {node_rate / math.pi: .12E}\n"
            + " ".join(f"{each: .12E}" for each in orbit)
            + "\n"
        )

    def _trimble_record(self, prn, week, health, root, e, i0, node, node_rate, w, m0):
        i0, node, node_rate, w, m0 = map(math.degrees, (i0, node, node_rate, w, m0))
        values = (prn, health, e, root, node, w, m0, self.toa_s, i0 - 54, node_rate * 1000, 0, 0, week)
        return [f"{value:10.{digits}f}" for value, digits in zip(values, "0061333047120", strict=True)]

    def elements(self):
        rows = (
            f"G{prn:02},A{prn},{ROOT**2:.4f},{math.degrees(TILT):.10f},"
            f"{math.degrees(prn * 0.09 - RATE * self.toa_s):.10f},{math.degrees(prn * 0.1):.10f},true\n"
            for prn in (1, 2, 3)
        )
        head = "satellite,slot,semi_major_axis_m,inclination_deg,node_longitude_deg,mean_anomaly_deg,healthy\n"
        return "# epoch: 2024-12-31T23:59:42Z\n" + head + "".join(rows)

    def galileo(self, statuses=((0, 0, 0), (0, 0, 0))):
        satellites = "".join(
            f"<svAlmanac><SVID>{number:02}</SVID>\n<almanac><aSqRoot>0</aSqRoot><ecc>0</ecc><deltai>0</deltai>\n"
            f"<omega0>0.25</omega0><omegaDot>0</omegaDot><w>0</w><m0>{number / 2}</m0>\n"
            "<t0a>259200</t0a><wna>3</wna></almanac>\n"
            f"<svFNavSignalStatus><statusE5a>{e5a}</statusE5a></svFNavSignalStatus>\n<svINavSignalStatus>"
            f"<statusE5b>{e5b}</statusE5b><statusE1B>{e1}</statusE1B></svINavSignalStatus></svAlmanac>\n"
            for number, (e5a, e5b, e1) in enumerate(statuses, 1)
        )
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n<signalData><header><issueDate>2025-01-01T09:39:18.0Z</issueDate>'
            f"</header>\n<body><Almanacs>\n{satellites}</Almanacs></body></signalData>\n"
        )

    def agl(self):
        return "".join(
            f"01 01 2025   5940{slot}\n {slot}  -4  {2 - slot}  01 01 2025  0.144000000E+05  0.000000000E+00"
            "  0.000000000E+00 -0.100000000E-04\n"
            f" 0.{slot * 25}00000E+00  0.1000000E-01  0.1000000E+00  0.1000000E-02 -0.2656000E+04  0.1000000E-02\n"
            for slot in (1, 2)
        )

    def tle(self, title="GPS BIIF-1  (PRN 25)", catalogue="90001", anomaly=10.0, epoch="25001.00000000"):
        lines = (
            f"1 {catalogue}U 10022A   {epoch} -.00000010  00000+0  00000+0 0  999",
            f"2 {catalogue}  55.0000 100.0000 0100000  50.0000 {anomaly:8.4f}  2.00560000 1000",
        )
        sums = (sum(int(each) if each.isdigit() else each == "-" for each in line) % 10 for line in lines)
        return f"{title}\n" + "".join(f"{line}{total}\n" for line, total in zip(lines, sums, strict=True))

    def omm(self, form, **changes):
        fields = {
            "OBJECT_NAME": "GPS BIIF-1  (PRN 25)",
            "EPOCH": "2025-01-01T00:00:00.000000",
            "MEAN_MOTION": "2.0056",
            "ECCENTRICITY": ".01",
            "INCLINATION": "55",
            "RA_OF_ASC_NODE": "100",
            "ARG_OF_PERICENTER": "50",
            "MEAN_ANOMALY": "10",
            "NORAD_CAT_ID": "90001",
            "BSTAR": "0",
            "MEAN_MOTION_DOT": "-.1E-6",
        } | changes
        tags = "".join(f"<{key}>{value}</{key}>\n" for key, value in fields.items())
        return {
            "json": json.dumps([fields]),
            "kvn": "CCSDS_OMM_VERS = 2.0\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()),
            "xml": f'<ndm><omm version="2.0"><body>\n{tags}</body></omm></ndm>',
            "csv": ",".join(fields) + "\n" + ",".join(fields.values()) + "\n",
        }[form]

    def record(self, name, hours, rows, version):
        date = self.at + timedelta(hours=hours)
        if version < 3:
            head = f"{int(name[1:]):2}{date: %y}{date.month:3}{date.day:3}{date.hour:3}{date.minute:3}  0.0"
        else:
            head = f"{name} {date:%Y %m %d %H %M %S}"
        lines = ["".join(f"{value:19.12E}" for value in row) for row in [(0, 0, 0), *rows]]
        kind = {"R": "FDMA", "E": "INAV", "C": "D1", "S": "SBAS"}.get(name[0], "LNAV")
        indent = "\n" + " " * (3 if version < 3 else 4)
        return (f"> EPH {name} {kind}\n" if version >= 4 else "") + head + indent.join(lines) + "\n"

    def ephemeris(self, name="G01", hours=0, health=0, orbit_of=None, version=3.04, sources=1, week=None, sent_h=None):
        prn = orbit_of or int(name[1:])
        weeks, toe_s = divmod(self.toa_s + hours * 3600, WEEK_S)
        sent_s = toe_s + 3600 * ((hours - 2 if sent_h is None else sent_h) - hours)
        rows = [
            (1, 0, 0, math.remainder(prn * 0.1 + self.motion * hours * 3600, math.tau)),
            (0, 0, 0, ROOT),
            (toe_s, 0, math.remainder(prn * 0.09 - RATE * WEEK_S * weeks, math.tau), 0),
            (TILT, 0, 0, 0),
            (0, sources, week or self.week + weeks, 0),
            (2, health, 0, 1),
            (sent_s, 4),
        ]
        return self.record(name, hours, rows, version)

    def glonass(self, version=3.04, flags=3):
        rows = [(14_000, -0.5, 0, 0), (-15_000, 2.2, 0, 1), (15_100, 2.65, 0, 0)]
        return self.record("R01", 0, [*rows, (179, 0, 2, flags)] if version > 3.04 else rows, version)

    def rinex(self, *records, version=3.04, kind="N: GNSS NAV DATA", header=""):
        records = records or [
            self.ephemeris(f"G0{prn}", hours, version=version) for prn in (1, 2, 3) for hours in (0, 2)
        ]
        first = f"{version:9.2f}{'':11}{kind:40}RINEX VERSION / TYPE\n"
        return first + header + f"{'':60}END OF HEADER\n" + "".join(records)

    def sp3(self, quarters=range(12), scale="GPS", ahead_s=0, change=lambda prn, quarter, km: km):
        """`ahead_s` is GPS time less the file's own."""
        text = f"#dP2025  1  1  0  0  0.00000000 {len(quarters):7} ORBIT IGS20 FIT TEST\n## 2347 259200.00000000\n"
        text += f"+    3   G01G02G03\n%c G  cc {scale} ccc cccc\n/* made up\n"
        for quarter in quarters:
            date = self.at + timedelta(minutes=15 * quarter)
            text += f"*  {date.year} {date.month:2} {date.day:2} {date.hour:2} {date.minute:2}  0.00000000\n"
            for prn in (1, 2, 3):
                km = change(prn, quarter, self.truth_m(prn, self.midnight_gps_s + 900 * quarter + ahead_s) / 1e3)
                text += f"PG{prn:02}" + "".join(f"{each:14.6f}" for each in (*km, 0)) + "\n"
        return text + "EOF\n"

    def nanu(self, serial, kind, start=None, stop=None, refers=None, prn=1, svn=80):
        """Times are hours from 2025-01-01."""

        def lines(which, hours):
            if hours is None:
                values = ("UFN", "N/A", "N/A")
            else:
                date = self.at + timedelta(hours=hours)
                values = (f"{date:%j}", f"{date:%H%M}", f"{date:%d %b %Y}".upper())
            labels = ("JDAY", "TIME ZULU", "CALENDAR DATE")
            return "".join(f"       {which} {label}: {value}\n" for label, value in zip(labels, values, strict=True))

        times = lines("START", start) + lines("STOP", stop)
        if kind == "DECOM":
            times = lines("UNUSABLE START", start) + lines("DECOMMISSIONING START", stop)
        return (
            f"NOTICE ADVISORY TO NAVSTAR USERS (NANU) 2025{serial:03}\nSUBJ: SVN{svn} (PRN{prn:02})\n"
            f"1.     NANU TYPE: {kind}\n       NANU NUMBER: 2025{serial:03}\n       NANU DTG: 010000Z JAN 2025\n"
            f"       REFERENCE NANU: {f'2025{refers:03}' if refers else 'N/A'}\n"
            f"       SVN: {svn}\n       PRN: {prn:02}\n{times}\n2.  CONDITION: AS ABOVE.\n\n"
        )

    def sof(self):
        def times(which, day, hour):
            parts = {"YEAR": 2025, "DOY": f"{day:03}", "HR": hour, "MIN": "00", "SEC": "00"}
            return " ".join(f'{which}_{key}="{value}"' for key, value in parts.items())

        return (
            '<?xml version="1.0"?>\n<!DOCTYPE GPSISFILE [<!ELEMENT GPSISFILE ANY>]>\n<GPSISFILE FILEID="SOF">\n'
            '<CREATION YEAR="2025" DOY="003"/>\n'
            f'<HISTORICAL SVID="1" TYPE="UNUSABLE" REFERENCE="2025005" {times("START", 1, 10)}'
            f" {times('END', 1, 14)}/>\n"
            f'<CURRENT SVID="2" TYPE="UNUSUFN" REFERENCE="2025006" {times("START", 2, 0)}/>\n'
            f'<PREDICTED SVID="3" TYPE="FCSTDV" REFERENCE="2025007" {times("START", 4, 0)} {times("END", 4, 12)}/>\n'
            "</GPSISFILE>\n"
        )

    def advisory(self):
        return (
            "UNCLASSIFIED\nGPS OPERATIONAL ADVISORY        002.OA1\n\n2. CURRENT ADVISORIES AND FORECASTS :\n"
            "A. FORECASTS:\nNANU          MSG DATE/TIME       PRN  TYPE         SUMMARY\n"
            "2024090       281200Z DEC 2024    04   FCSTDV       366/2200-001/1000\n\nB. ADVISORIES:\n"
            "2025004       011005Z JAN 2025    01   UNUSUFN      001/1000-/\n\n3. REMARKS:\nA. NONE\n"
        )

    def orbit_files(self):
        plain = {name: getattr(self, name)() for name in ("yuma", "sem", "elements", "galileo", "agl", "sp3")}
        seven = {prn: {"root": ROOT, "i0": TILT} for prn in range(1, 8)}
        plain |= {kind: self.almanac(kind, seven) for kind in ("agp", "trimble")}
        plain["tle"] = self.tle() + self.tle("GPS (PRN 26)", "90002", 80)
        rinex = {f"rinex{version:.0f}": self.rinex(version=version) for version in (2.11, 3.04, 4.0)}
        rinex["glonass"] = self.rinex(self.glonass())
        return plain | rinex | {f"omm-{form}": self.omm(form) for form in ("json", "kvn", "xml", "csv")}

    def notice_files(self):
        return {
            "nanu": self.nanu(1, "FCSTDV", 10, 20) + self.nanu(2, "UNUSUFN", 30, prn=2),
            "sof": self.sof(),
            "advisory": self.advisory(),
            "table": "satellite,start,end\nG01,2025-01-01T10:00Z,2025-01-01T12:00Z\nG02,2025-01-02T00:00Z,\n",
        }


@pytest.fixture
def samples(tmp_path):
    return Samples(tmp_path)
