"""Jobs for an executor carry their own files."""

import os
import tempfile

import numpy as np
import pytest
from hosts import small_host, small_site
from support import EXAMPLES, twin

import flopy_pumptest as pt

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::flopy_pumptest.PumpTestWarning")]


@pytest.fixture(scope="module")
def cluster(mf6):
    from distributed import Client, LocalCluster

    places = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(1, 2, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **places) as local,
        Client(local) as client,
    ):
        yield client.get_executor()


class WithoutSharedDisk:
    """No job may name a folder of this process, which a worker elsewhere could not reach."""

    def __init__(self, executor, scratch):
        self._executor, self._scratch, self.jobs = executor, scratch, 0

    def submit(self, job, *arguments):
        self.jobs += 1
        assert not any(isinstance(each, os.PathLike) or str(self._scratch) in str(each)[:999] for each in arguments)
        return self._executor.submit(job, *arguments)


@pytest.fixture
def executor(cluster, tmp_path, monkeypatch):
    (tmp_path / "ours").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "ours"))
    remote = WithoutSharedDisk(cluster, tmp_path / "ours")
    yield remote
    assert remote.jobs


def test_embed_and_a_host_fit_on_dask(executor, tmp_path):
    host = small_host(tmp_path / "host")
    here = pt.embed(small_site(), host, tmp_path / "a")
    assert pt.embed(small_site(), host, tmp_path / "b", executor=executor).equals(here)
    hosted = pt.in_host(small_site(), host)
    readings = twin(hosted, 1e-5, engine="mf6", zones=[{"name": "host", "kh_factor": {"start": 1.2}}])
    assert pt.fit(readings, executor=executor).parameters["value"]["host.kh_factor"] == pytest.approx(1, rel=1e-3)


def test_tomography_on_dask(executor):
    site = EXAMPLES / "tomography/site.toml"
    there = pt.tomography(site, "mf6", steady=True, executor=executor)
    assert there.engine == "mf6"
    np.testing.assert_allclose(there.rmse, pt.tomography(site, "mf6", steady=True).rmse)
