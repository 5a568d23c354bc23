import numpy as np
import pytest

from tests import plain_sv

pytestmark = pytest.mark.versioned


def test_the_posterior_is_that_of_kim_shephard_and_chib(real_data):
    """Their Table 5 gives means of 0.978, 0.158 and 0.647.

    Each may be missed by a fifth of its posterior s.d. (0.011, 0.031 and 0.10), which allows for
    both runs' Monte Carlo errors. exp(μ/2) has no mean under their flat prior for μ, since φ can be
    near 1, so we take the exponential of μ's mean.
    """
    posterior = plain_sv.sample(plain_sv.returns(real_data), 3000, 300, seed=1)["posterior"]
    mu, phi, sigma2 = (posterior[name].to_numpy().ravel() for name in ("mu", "phi", "sigma2"))
    weights = plain_sv.weights(phi)
    assert (weights * phi).mean() == pytest.approx(0.978, abs=0.0022)
    assert (weights * np.sqrt(sigma2)).mean() == pytest.approx(0.158, abs=0.0062)
    assert np.exp((weights * mu).mean() / 2) == pytest.approx(0.647, abs=0.02)
