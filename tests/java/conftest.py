import pytest

from agents.rts.java import JavaUnavailableError, peer


@pytest.fixture
def java():
    try:
        peer.start_jvm()
    except JavaUnavailableError as error:
        pytest.skip(str(error))
    return peer.java_class
