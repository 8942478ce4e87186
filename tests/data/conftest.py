import pytest
from data.exports import patients, selected


@pytest.fixture(scope="session")
def tidy_cohort():
    return selected(patients())[0]


@pytest.fixture
def saved(tmp_path):
    """Write a DataFrame, text or bytes as a data file."""

    def save(content, name="trial.csv"):
        if hasattr(content, "to_csv"):
            content = content.to_csv(index=False)
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save
