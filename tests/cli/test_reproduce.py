"""The oracle is Brown et al. 1993. The other papers' figures are tested where they are computed."""

import pandas as pd
import pytest

from gnssavail.reports.papers import volpe_availability


def test_every_cell_of_the_volpe_tables_is_compared():
    findings = volpe_availability.reproduce()
    cells = [sum(row.item.startswith(f"Table {n},") for row in findings.rows) for n in (2, 6, 9, 10, 11, 12)]
    assert (cells, len(findings.figures)) == ([8, 12, 12, 12, 12, 18], 10)
    assert all("Optimal 21" in row.basis for row in findings.rows if "21 SVs" in row.item)
    # The report calls its thresholds approximate, and three are off in their last digits.
    assert {row.item: row.computed - row.published for row in findings.rows if not row.within} == {
        f"Table 2, threshold for {count} measurements (m)": pytest.approx(difference_m, abs=1e-4)
        for count, difference_m in ((5, 0.001), (7, 0.0158), (9, -0.0014))
    }


def test_the_command_prints_and_stores_the_comparison(cli, tmp_path):
    answer = cli("reproduce", "rife", "--out", tmp_path)
    table = pd.read_parquet(tmp_path / "comparison.parquet")
    assert {"paper", "item", "published", "computed", "tolerance", "within", "basis"} <= set(table)
    assert table["within"].tolist() == (table["difference"].abs() <= table["tolerance"]).tolist()
    assert "2 of 3" in answer.out and "4.36251" in answer.out
    assert {"10", "11", "12"} <= {path.name.split("-")[2] for path in tmp_path.glob("rife-figure-*.png")}
    assert "--overwrite" in cli("reproduce", "rife", "--out", tmp_path).err
    assert "volpe" in cli("reproduce", "volp").err
