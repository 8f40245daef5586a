import numpy as np
from gnuradio.twrelay import design
from precoding.links import power_used, rayleigh


def test_zero_forcing_swaps_the_streams_and_leaves_no_echo(rng):
    link = rayleigh(rng, 1, 2, 5)[0]
    result = design(link, "relay-zf")
    whole = np.vstack([link.g1, link.g2]) @ result.ar @ np.hstack([link.h1, link.h2])
    np.testing.assert_allclose(whole / whole[0, 2], np.roll(np.eye(4), 2, axis=1), atol=1e-9)
    np.testing.assert_allclose(result.a1, np.sqrt(50) * np.eye(2))
    np.testing.assert_allclose(power_used(link, result), 1)


def test_mmse_filters_tend_to_zero_forcing_as_the_noise_fades(rng):
    link = rayleigh(rng, 5, 2, 5, snr_db=70)
    zf, mmse = design(link, "relay-zf"), design(link, "relay-mmse")
    np.testing.assert_allclose(mmse.ar, zf.ar, atol=1e-4 * abs(zf.ar).max())
