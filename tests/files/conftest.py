import pytest

from walras.files import InputError


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and give its path."""

    def save(content, name="file"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def complaint(save):
    """What a reader says of a file's content, without the file's name."""

    def complaint(read, content):
        path = save(content)
        with pytest.raises(InputError) as caught:
            read(path)
        assert str(caught.value).startswith(str(path))
        return str(caught.value).removeprefix(str(path)).lstrip(",: ")

    return complaint
