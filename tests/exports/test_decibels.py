"""A slab's small numbers, decibels and phases, in tables and plots."""

import numpy as np
import pytest
from cli.driving import whom, write
from numpy.testing import assert_allclose
from plots.drawing import curves, draw, panel
from slabs import films

from whitneyhom.cli.slab_digits import figure_text, own_error, polar_texts

pytestmark = pytest.mark.usefixtures("empty_folder")
FILM = "layers: [{thickness: 1, material: 4+2e-6j}]\nincidence: {back: 2.25}\npolarization: Hz\nfrequency: "


def test_a_weak_reflection_keeps_the_digits_that_its_own_error_allows():
    error = own_error("R", {"R": np.array(0.004)}, np.array(0.01))
    assert figure_text(0.004, error) == "0.004" and polar_texts(0.063j, 0.01) == ["-24", "90"]
    assert figure_text(0.0002, 0.002) == "<0.003" and polar_texts(0.002, 0.01) == ["<-38", "–"]
    assert figure_text(1e-15, 1e-9) == "0"


def test_a_table_has_a_small_loss_and_the_decibels_of_power():
    r, t = films([(4 + 2e-6j, 1, 1)], 0.1, 0, "p", back=2.25)
    powers = np.abs([r, t]) ** 2 / [1, 1.5]
    printed = whom("slab", write(FILM + "0.1"), "-n", 1, "--real-only").stdout
    plain, polar = (line.split() for line in printed.splitlines() if line.startswith("0° p"))
    assert float(plain[7]) == pytest.approx(1 - powers.sum(), rel=0.1, abs=0)
    assert_allclose(np.array(polar[3::2], float), 10 * np.log10(powers), atol=0.005)
    assert_allclose(np.array(polar[4::2], float), np.angle([r, t], deg=True), atol=0.05)


def test_a_plot_has_decibels_and_phase():
    whom("slab", write(FILM + "[0.1, 0.2]"), "-n", 1, "-o", "cell.h5", "--jobs", 1)
    t = np.array([films([(4 + 2e-6j, 1, 1)], f, 0, "p", back=2.25)[1] for f in (0.1, 0.2)])
    figure = draw(entry=("t_dB", "t_phase"))
    assert_allclose(curves(panel(figure, "|t|, dB"))[0][:, 1], 10 * np.log10(np.abs(t) ** 2 / 1.5), atol=1e-6)
    assert_allclose(curves(panel(figure, "phase of t, °"))[0][:, 1], np.angle(t, deg=True), atol=1e-5)
