import numpy as np
import pandas as pd

from noisemap.outputs.csv import write_csv


def test_plain_table_has_no_mark_and_empty_cells_for_nan(tmp_path):
    frame = pd.DataFrame({"id": ["a", None, "c"], "n": [1, 2, 3], "db": [-3.456, np.nan, -0.001]}, index=[5, 5, 1])
    write_csv(frame, tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == b"id,n,db\r\na,1,-3.46\r\n,2,\r\nc,3,0.00\r\n"


def test_japanese_gets_the_mark_that_excel_needs(tmp_path):
    write_csv(pd.DataFrame({"id": ["中央線"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_bytes() == "\ufeffid\r\n中央線\r\n".encode()


def test_text_cannot_become_a_formula(tmp_path):
    write_csv(pd.DataFrame({"=h": ["=1+1", "@a", "-2+3", "+x", "-2.5", "a=b"]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("ascii").split() == ["'=h", "'=1+1", "'@a", "'-2+3", "'+x", "-2.5", "a=b"]
