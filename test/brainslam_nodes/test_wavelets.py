import inspect
import math

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import fftconvolve

from brainslam_nodes.decoding.wavelets import MorletBank
from brainslam_nodes.parameters import WaveletParameters

PARAMETERS = WaveletParameters(lowest=8.0)
NOISE = np.random.default_rng(0).standard_normal((19, 6000)).astype(np.float32)


def power(signal, rate=1000, bin_samples=100):
    return MorletBank(rate, len(signal), bin_samples, PARAMETERS).step(signal)


def pywavelets(sigma):
    if "precision" not in inspect.signature(pywt.cwt).parameters:
        pytest.skip("PyWavelets is too coarse an oracle before 1.9, which needs Python 3.11")
    wavelet = f"cmor2.0-{6 / math.tau:.10f}"
    coefficients = pywt.cwt(NOISE, [sigma], wavelet, method="fft", precision=16)[0][0]
    return 2 * math.sqrt(math.pi) * np.abs(coefficients) ** 2


def equation_1(sigma):
    """The wavelet averaged over each sample's period, at every sample."""
    reach = round(6 * sigma)
    t = (np.arange(-reach, reach + 1)[:, None] + np.linspace(-0.49, 0.49, 50)) / sigma
    taps = (math.pi**-0.25 * np.exp(6j * t - t**2 / 2)).mean(axis=1) / math.sqrt(sigma)
    return np.abs(fftconvolve(NOISE, taps[None], "same", axes=1)) ** 2


# PyWavelets centres a wavelet only to within half a sample, so it can judge wide bins alone.
@pytest.mark.parametrize(
    ("oracle", "rate", "bin_samples"),
    [(pywavelets, 1000, 100), (pywavelets, 2000, 250), (equation_1, 250, 25), (equation_1, 500, 1)],
)
def test_binned_power_agrees_with_a_full_transform(oracle, rate, bin_samples):
    bank = MorletBank(rate, len(NOISE), bin_samples, PARAMETERS)
    ours = bank.step(NOISE)
    for band, (frequency, delay) in enumerate(zip(bank.frequencies, bank.delays, strict=True)):
        lag = round(delay * rate)
        delayed = np.roll(oracle(6 * rate / (math.tau * frequency)), lag, axis=1)
        settled = 2 * lag // bin_samples + 1
        expected = delayed.reshape(len(NOISE), -1, bin_samples).mean(axis=2).T[settled:]
        assert np.linalg.norm(ours[settled:, :, band] - expected) < 0.01 * np.linalg.norm(expected)


@given(st.lists(st.integers(0, 6000), max_size=8))
def test_chunks_do_not_change_the_result(cuts):
    bank = MorletBank(1000, 3, 100, PARAMETERS)
    parts = [bank.step(chunk) for chunk in np.split(NOISE[:3], sorted(cuts), axis=1)]
    np.testing.assert_array_equal(np.concatenate(parts), power(NOISE[:3]))


def test_a_bin_uses_no_later_sample():
    changed = NOISE.copy()
    changed[:, 3000:] = 100
    np.testing.assert_array_equal(power(changed)[:30], power(NOISE)[:30])


def test_an_electrode_offset_adds_no_power():
    np.testing.assert_allclose(power(NOISE + 500), power(NOISE), rtol=0.01)


def test_a_nan_spoils_only_its_own_bin_and_channel():
    holed = NOISE.copy()
    holed[2, 3050] = np.nan
    assert np.argwhere(np.isnan(power(holed)[10:]).any(axis=2)).tolist() == [[20, 2]]
