import pytest

from tests.survey.support import read_rows


@pytest.fixture
def survey(cli, tmp_path):
    """Run a survey command on a sheet, given as text or a path, and read back what --out wrote as `rows`."""

    def call(command, sheet, *options, status=0):
        if isinstance(sheet, str):
            (tmp_path / "in.csv").write_text(sheet, encoding="utf-8")
            sheet = tmp_path / "in.csv"
        out = tmp_path / "out.csv"
        out.unlink(missing_ok=True)
        result = cli("survey", command, *([sheet] if sheet else []), "--out", out, *options)
        assert result.status == status, result.err
        assert out.exists() == (status == 0)
        result.rows = read_rows(out) if status == 0 else None
        return result

    return call
