"""statsmodels' REML fit of a linear model with cluster and cluster-period effects."""

import warnings
from dataclasses import dataclass

import numpy as np
from statsmodels.regression.mixed_linear_model import MixedLM, MixedLMParams, VCSpec
from statsmodels.tools.sm_exceptions import ModelWarning

from crxo_sace.arrays import Floats, Ints

# Of each variance to the error variance. statsmodels inverts these ratios, and near zero it
# either raises or treats the effect as a fixed one, which can give coefficients of zero.
_RATIO_RANGE = (1e-8, 1e6)


@dataclass(frozen=True)
class LinearMixedFit:
    """The fixed effects and the three variances."""

    coefficients: Floats
    error: float
    cluster: float
    cluster_period: float


class _EstimatesOnly(MixedLM):
    def hessian(self, params: MixedLMParams) -> tuple[Floats, bool]:
        """A stand-in: it serves only standard errors, which are not used, and can be singular."""
        return -np.eye(self.k_fe + self.k_re2 + self.k_vc), False


class _Guarded(_EstimatesOnly):
    def loglike(self, params: Floats, profile_fe: bool = True) -> float:
        # The search moves over the square roots of the ratios.
        return super().loglike(np.clip(np.abs(params), *np.sqrt(_RATIO_RANGE)), profile_fe)

    def get_fe_params(self, cov_re: Floats, vcomp: Floats) -> tuple[Floats, bool]:
        return super().get_fe_params(_in_range(cov_re), _in_range(vcomp))

    def get_scale(self, fe_params: Floats, cov_re: Floats, vcomp: Floats) -> float:
        return super().get_scale(fe_params, _in_range(cov_re), _in_range(vcomp))


def _in_range(ratios: Floats) -> Floats:
    return np.clip(ratios, *_RATIO_RANGE)


@dataclass(frozen=True)
class LinearMixedModel:
    """`y` on a `matrix` of full rank, with the rows sorted by cluster.

    No formula is built, so users' column names are never evaluated.
    """

    y: Floats
    matrix: Floats
    cluster: Ints
    period: Ints

    def default_fit(self) -> LinearMixedFit | None:
        """From statsmodels' own start and tolerance; may be wrong or None at a zero variance."""
        try:
            with np.errstate(all="ignore"):
                return self._fit(_EstimatesOnly)
        except np.linalg.LinAlgError:
            return None

    def guarded_fit(self, ratios: Floats, tolerance: float) -> LinearMixedFit:
        """From the cluster and cluster-period variances over the error's; sound at zero too."""
        ratios = _in_range(ratios)
        start = MixedLMParams.from_components(
            fe_params=np.zeros(self.matrix.shape[1]), cov_re=ratios[:1, None], vcomp=ratios[1:]
        )
        return self._fit(_Guarded, start_params=start, ftol=tolerance)

    def _fit(self, kind: type[MixedLM], **options: object) -> LinearMixedFit:
        periods = np.split(self.period, np.flatnonzero(np.diff(self.cluster)) + 1)
        indicators = [(each[:, None] == np.unique(each)).astype(float) for each in periods]
        names = [[str(column) for column in range(each.shape[1])] for each in indicators]
        model = kind(
            self.y,
            self.matrix,
            groups=self.cluster,
            exog_re=np.ones((self.y.size, 1)),
            exog_vc=VCSpec(["cluster_period"], [names], [indicators]),
        )
        with warnings.catch_warnings():
            # It warns of every variance below 0.01, which is an ordinary size here.
            warnings.simplefilter("ignore", ModelWarning)
            # The gradient methods can report convergence far from the maximum.
            fit = model.fit(reml=True, method="powell", **options)
        return LinearMixedFit(
            coefficients=np.asarray(fit.fe_params),
            error=float(fit.scale),
            cluster=float(np.asarray(fit.cov_re)[0, 0]),
            cluster_period=float(fit.vcomp[0]),
        )
