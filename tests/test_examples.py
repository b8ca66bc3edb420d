import hashlib
import socket

import pandas as pd
import pytest
from browser import serve

from discfa.data import _examples
from discfa.data._examples import example, locate, science_or_sample, simulated_science
from discfa.data._table import DataError

CONTENT = b"some answers"
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache, with no DISCFA_DATA and no address to download from."""
    monkeypatch.delenv("DISCFA_DATA")
    monkeypatch.setattr("pooch.os_cache", lambda name: tmp_path / "cache" / name)
    monkeypatch.setattr(_examples, "SCIENCE_URL", None)
    return tmp_path / "cache" / "discfa"


@pytest.fixture
def served(tmp_path):
    """A folder, and the address of a server on loopback that serves it."""
    folder = tmp_path / "served"
    folder.mkdir()
    with serve(folder) as url:
        yield folder, url


def test_science_is_the_level_numbers(science, data_dir):
    pd.testing.assert_frame_equal(example("science"), science)
    frame, is_real = science_or_sample()
    assert is_real and frame.equals(science)


def test_science_is_downloaded_once(science, data_dir, cache, served, monkeypatch):
    folder, url = served
    (folder / "Science.rda").write_bytes((data_dir / "Science.rda").read_bytes())
    monkeypatch.setattr(_examples, "SCIENCE_URL", f"{url}/Science.rda")
    assert example("science").equals(science)
    (folder / "Science.rda").unlink()
    assert example("science").equals(science)


def test_a_damaged_cache_is_replaced(cache, served):
    folder, url = served
    (folder / "file").write_bytes(CONTENT)
    locate("file", f"{url}/file", SHA256).write_bytes(b"damaged")
    assert locate("file", f"{url}/file", SHA256).read_bytes() == CONTENT


@pytest.mark.parametrize("name, cause", [("other", "wrong checksum"), ("absent", "HTTPError")])
def test_a_failed_download_says_where_to_put_the_file(cache, served, name, cause):
    folder, url = served
    (folder / "other").write_bytes(b"something else")
    with pytest.raises(DataError, match=cause) as caught:
        locate("file", f"{url}/{name}", SHA256)
    assert str(cache / "file") in str(caught.value)
    assert not list(cache.iterdir())


def test_a_silent_server_is_given_up_on(cache, monkeypatch):
    monkeypatch.setattr(_examples, "TIMEOUT", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}/file"
        with pytest.raises(DataError, match="Timeout"):
            locate("file", url, SHA256)


def test_a_named_folder_is_the_only_place_looked_in(tmp_path, served, monkeypatch):
    folder, url = served
    (folder / "file").write_bytes(CONTENT)
    monkeypatch.setenv("DISCFA_DATA", str(tmp_path))
    with pytest.raises(DataError, match="has no file"):
        locate("file", f"{url}/file", SHA256)


def test_a_wrong_file_is_refused_and_left_alone(tmp_path, monkeypatch):
    monkeypatch.setenv("DISCFA_DATA", str(tmp_path))
    (tmp_path / "Science.rda").write_bytes(CONTENT)
    with pytest.raises(DataError, match="wrong checksum"):
        science_or_sample()
    assert (tmp_path / "Science.rda").read_bytes() == CONTENT


def test_the_fallback_says_that_it_is_simulated(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DISCFA_DATA", str(tmp_path))
    frame, is_real = science_or_sample()
    assert not is_real and "simulated" in capsys.readouterr().out
    assert frame.shape == (392, 7) and set(frame.to_numpy().flat) == {1, 2, 3, 4}


def test_the_sample_is_laid_out_like_the_survey(science):
    pd.testing.assert_series_equal(simulated_science().dtypes, science.dtypes)


def test_bfi_has_its_items_and_gaps(bfi):
    assert bfi.shape == (2800, 25) and bfi.isna().sum().sum() == 508
    assert (bfi.min() == 1).all() and (bfi.max() == 6).all()


@pytest.mark.parametrize("name", ["car", None, ["bfi"]])
def test_an_unknown_name_lists_the_known_ones(name):
    with pytest.raises(DataError, match="science or bfi"):
        example(name)
