"""Pictures hold the result's own numbers, and save in each format."""

import sys

import numpy as np
import pytest
from samples import FIXTURES, counter, line, shop

import pyqueue as pq
from pyqueue._api.convergence import plot_convergence

# matplotlib's own dependencies warn of each other's deprecations.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
SHOP = FIXTURES / "format-1/machine-repair.toml"


@pytest.mark.parametrize(
    ("arguments", "name", "signature"),
    [
        (["solve", SHOP], "a.png", b"\x89PNG"),
        (["solve", FIXTURES / "format-1/no-waiting-tandem.toml"], "a.PDF", b"%PDF"),
        (["sweep", SHOP, "discount_rate", 1, 0.001], "a.svg", b"<?xml"),
        (["sweep", FIXTURES / "format-1/rate-control.toml", "capacity", 5, "inf"], "a.png", b"\x89PNG"),
        (["crews", SHOP], "a.png", b"\x89PNG"),
        (["reproduce"], "a.png", b"\x89PNG"),
    ],
)
def test_commands_save_pictures(cli, tmp_path, arguments, name, signature):
    assert cli(*arguments, "--plot", tmp_path / name).code == 0
    assert (tmp_path / name).read_bytes().startswith(signature)


def test_one_station(tmp_path):
    result = pq.solve(shop())
    policy, cost, steady = result.plot(tmp_path / "a.png").axes
    levels, edges, _ = policy.patches[0].get_data()
    assert np.array_equal(np.repeat(levels, np.diff(edges).astype(int)), result.policy)
    assert np.array_equal(cost.lines[0].get_ydata(), result.value)
    assert np.array_equal(steady.patches[0].get_data().values, result.steady_state.probabilities)


def test_two_stations_get_a_map_each(tmp_path):
    result = pq.solve(line(8, 6))
    for i, axes in enumerate(result.plot(tmp_path / "a.png").axes[:2]):
        assert np.array_equal(axes.images[0].get_array().T, result.policy[..., i])


@pytest.mark.parametrize("model", [line(9), line(3, 3, 3), counter(capacity=np.inf, arrival_rate=30)])
def test_without_a_path_the_figure_is_pyplots(model):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = pq.solve(model).plot()
    assert (pyplot.gcf(), len(figure.axes)) == (figure, 3)
    pyplot.close(figure)


def test_the_1982_comparison(tmp_path):
    improvement, approximation, policy, cap = plot_convergence(tmp_path / "a.png").axes[0].lines
    assert improvement.get_ydata()[2] < 1e-5
    assert (np.diff(approximation.get_ydata()) < 0).all()
    assert (policy.get_ydata() <= approximation.get_ydata()).all()
    assert 5e6 < cap.get_ydata()[0] < 6e6


def test_a_clear_message_without_matplotlib(cli, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    code, out, err = cli("solve", SHOP, "--plot", tmp_path / "a.png")
    assert (code, out) == (2, "")
    assert "pip install matplotlib" in err
    with pytest.raises(ImportError, match=r"\[plot\] extra"):
        pq.solve(shop()).plot()


def test_the_staircases_enclose_the_crews_that_are_kept(tmp_path):
    result = pq.solve(shop(start_cost=100))
    rule = result.plot(tmp_path / "a.png").axes[0]
    _, low, high = (patch.get_data().values for patch in rule.patches)
    assert np.array_equal(low + 0.5, result.policy[: len(low), 0])
    assert np.array_equal(high - 0.5, result.policy[: len(low), -1])
    time = rule.images[0].get_array().T
    assert np.allclose(time, 100 * result.steady_state.probabilities[: len(time), : time.shape[1]])
    assert time.sum() > 99.9
