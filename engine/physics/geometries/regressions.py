"""The regressions behind a map. scikit-learn does the work; what it finds is kept as plain data.

Each takes points (a row each) and their values, and makes every choice, such as a kernel's width, from
those alone. Leaving a point out therefore keeps it out of those choices too.
"""

import numpy as np

from striation.engine.basics.arrays import Array
from striation.engine.physics.geometries.surfaces import Kernel, KernelSum, Network, kernel_basis

_HIDDEN_UNITS = 8
_MOST_CENTRES = 48
_PENALTIES = np.logspace(0, -6, 25)


def _standard(values: Array) -> tuple[Array, float, float]:
    middle, scale = float(values.mean()), max(float(values.std()), 1e-6)
    return (values - middle) / scale, middle, scale


def _centres(points: Array) -> Array:
    """The points, or of many those that lie furthest apart, since a fit's cost is cubic in the kernels."""
    if len(points) <= _MOST_CENTRES:
        return points
    chosen, gaps = [], np.linalg.norm(points - points.mean(axis=0), axis=1)
    for count in range(_MOST_CENTRES):
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(np.linalg.norm(points - chosen[-1], axis=1), gaps if count else np.inf)
    return np.array(chosen)


def _width(kernel: Kernel, points: Array, centres: Array, values: Array) -> float:
    """The width at which ridge regression predicts best, whose leave-one-out error has a closed form."""
    from sklearn.linear_model import RidgeCV

    def score(width: float) -> float:
        ridge = RidgeCV(alphas=np.logspace(-5, 1, 4))
        return float(ridge.fit(kernel_basis(kernel, width, points, centres), values).best_score_)

    extent = float(np.linalg.norm(np.ptp(points, axis=0)))
    spacing = extent / len(centres) ** (1 / points.shape[1])
    return float(max(np.geomspace(spacing, extent, 4), key=score))


def _lasso_path(basis: Array, values: Array) -> tuple[Array, Array]:
    """The intercept and a column of weights at each of `_PENALTIES`, exactly, by least-angle regression."""
    from sklearn.linear_model import lars_path

    middle = basis.mean(axis=0)
    penalties, _, path = lars_path(basis - middle, values - values.mean(), method="lasso")
    weights = np.array([np.interp(-_PENALTIES, -penalties, row) for row in path])
    return values.mean() - middle @ weights, weights


def lasso(points: Array, values: Array, kernel: Kernel) -> KernelSum:
    """LASSO on a kernel basis (Tibshirani, 1996), with its penalty set by five-fold cross-validation."""
    standard, middle, scale = _standard(values)
    centres = _centres(points)
    width = _width(kernel, points, centres, standard)
    basis, errors = kernel_basis(kernel, width, points, centres), np.zeros(_PENALTIES.size)
    # LassoLarsCV would do this, but it fails on a fold whose values are all equal.
    ranks = np.lexsort(points.T).argsort()
    folds = ranks % 5
    if points.shape[1] == 1:
        # The ends of a row are never held out: guessing them would outweigh every error between them.
        folds[(ranks == 0) | (ranks == ranks.size - 1)] = -1
    for held in folds == np.arange(5)[:, None]:
        intercepts, path = _lasso_path(basis[~held], standard[~held])
        errors += ((intercepts + basis[held] @ path - standard[held, None]) ** 2).sum(axis=0)
    intercept, weights = (each[..., errors.argmin()] for each in _lasso_path(basis, standard))
    kept = np.abs(weights) > 1e-12
    return KernelSum(
        kernel=kernel,
        width=width,
        centres=centres[kept].tolist(),
        weights=(scale * weights[kept]).tolist(),
        intercept=middle + scale * float(intercept),
        log_sd=0.0,
    )


def relevance_vectors(points: Array, values: Array, kernel: Kernel) -> KernelSum:
    """Tipping's (2001) relevance vector machine: automatic relevance determination on a kernel basis."""
    from sklearn.linear_model import ARDRegression

    standard, middle, scale = _standard(values)
    centres = _centres(points)
    width = _width(kernel, points, centres, standard)
    basis = np.column_stack([np.ones(len(points)), kernel_basis(kernel, width, points, centres)])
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
        centres=centres[kept].tolist(),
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
