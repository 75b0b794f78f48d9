import pytest

import cvxgranger as cg


@pytest.fixture
def read(tmp_path):
    def written_and_read(table, **options):
        text = table if isinstance(table, str) else table.to_csv(index=False)
        (tmp_path / "data.csv").write_text(text, encoding="utf-8")
        return cg.read(tmp_path / "data.csv", **options)

    return written_and_read
