import pytest

from rig import Rig


@pytest.fixture
def rig():
    with Rig() as rig:
        yield rig
        output = rig.output()
        print(output)
        assert "panicked" not in output
