"""The regressions behind a map. scikit-learn does the work; what it finds is kept as plain data.

Each takes points (a row each) and their values, and makes every choice, such as a kernel's width, from
those alone. Leaving a point out therefore keeps it out of those choices too.
"""

import numpy as np

from striation.engine.arrays import Array
from striation.engine.physics.geometries.surfaces import Kernel, KernelSum, Network, kernel_basis

_HIDDEN_UNITS = 8


def _standard(values: Array) -> tuple[Array, float, float]:
    middle, scale = float(values.mean()), max(float(values.std()), 1e-6)
    return (values - middle) / scale, middle, scale


def _width(kernel: Kernel, points: Array, values: Array) -> float:
    """The width at which ridge regression predicts best, whose leave-one-out error has a closed form."""
    from sklearn.linear_model import RidgeCV

    def score(width: float) -> float:
        ridge = RidgeCV(alphas=np.logspace(-5, 1, 4))
        return float(ridge.fit(kernel_basis(kernel, width, points, points), values).best_score_)

    extent = float(np.linalg.norm(np.ptp(points, axis=0)))
    spacing = extent / len(points) ** (1 / points.shape[1])
    return max(np.geomspace(spacing, extent, 4).tolist(), key=score)


def lasso(points: Array, values: Array, kernel: Kernel) -> KernelSum:
    """LASSO on a kernel about each point (Tibshirani, 1996), with its penalty set by cross-validation."""
    from sklearn.linear_model import LassoLarsCV
    from sklearn.model_selection import KFold

    standard, middle, scale = _standard(values)
    width = _width(kernel, points, standard)
    folds = KFold(min(5, len(points)), shuffle=True, random_state=0)
    fit = LassoLarsCV(cv=folds).fit(kernel_basis(kernel, width, points, points), standard)
    kept = fit.coef_ != 0
    return KernelSum(
        kernel=kernel,
        width=width,
        centres=points[kept].tolist(),
        weights=(scale * fit.coef_[kept]).tolist(),
        intercept=middle + scale * float(fit.intercept_),
        log_sd=0.0,
    )


def relevance_vectors(points: Array, values: Array, kernel: Kernel) -> KernelSum:
    """Tipping's (2001) relevance vector machine: automatic relevance determination on a kernel basis."""
    from sklearn.linear_model import ARDRegression

    standard, middle, scale = _standard(values)
    width = _width(kernel, points, standard)
    basis = np.column_stack([np.ones(len(points)), kernel_basis(kernel, width, points, points)])
    # Only under flat priors on the weights' precisions do irrelevant kernels drop out.
    fit = ARDRegression(fit_intercept=False, lambda_1=0.0, lambda_2=1e-12, tol=1e-4).fit(basis, standard)
    relevant = fit.lambda_ < fit.threshold_lambda
    variances, axes = np.linalg.eigh(fit.sigma_)
    root = np.zeros((len(variances), relevant.size))
    root[:, relevant] = scale * (axes * np.sqrt(np.maximum(variances, 0.0))).T
    kept = relevant[1:]
    return KernelSum(
        kernel=kernel,
        width=width,
        centres=points[kept].tolist(),
        weights=(scale * fit.coef_[1:][kept]).tolist(),
        intercept=middle + scale * float(fit.coef_[0]),
        log_sd=min(scale / float(np.sqrt(fit.alpha_)), 10.0),
        covariance_root=root[:, np.append(True, kept)].tolist(),
    )


def network(points: Array, values: Array) -> Network:
    """A neural network with one small hidden layer, as Corbetta et al. (2013, section 4.3.2) use for K."""
    from sklearn.neural_network import MLPRegressor

    standard, middle, scale = _standard(values)
    centre, spread = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-9)
    fit = MLPRegressor(
        hidden_layer_sizes=(_HIDDEN_UNITS,),
        activation="tanh",
        solver="lbfgs",
        alpha=1e-2,
        max_iter=300,
        tol=1e-5,
        random_state=0,
    ).fit((points - centre) / spread, standard)
    slopes = fit.coefs_[0].T / spread
    return Network(
        slopes=slopes.tolist(),
        biases=(fit.intercepts_[0] - slopes @ centre).tolist(),
        weights=(scale * fit.coefs_[1][:, 0]).tolist(),
        intercept=middle + scale * float(fit.intercepts_[1][0]),
        log_sd=0.0,
    )
