import pytest

from pricing_gym.data import read_sales


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        text = content if isinstance(content, str) else content.round(4).to_csv(index=False)
        (tmp_path / "sales.csv").write_text(text, encoding="utf-8")
        return read_sales(tmp_path / "sales.csv", **options)

    return read
