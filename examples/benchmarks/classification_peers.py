"""The rivals in classification.py that select genes by a model of their own."""

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.feature_selection import RFE
from sklearn.linear_model import LogisticRegression, lars_path
from sklearn.metrics import pairwise_distances_argmin
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import NearestCentroid
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC


class ShrunkenCentroids(ClassifierMixin, BaseEstimator):
    """Tibshirani's, which scikit-learn's leaves unscaled if the priors are equal."""

    def __init__(self, threshold):
        self.threshold = threshold

    def fit(self, X, y):
        self.model_ = NearestCentroid(shrink_threshold=self.threshold).fit(X, y)
        deviations = self.model_.within_class_std_dev_
        self.scales_ = deviations + np.median(deviations)
        return self

    def predict(self, X):
        centroids = self.model_.centroids_ / self.scales_
        return self.model_.classes_[
            pairwise_distances_argmin(X / self.scales_, centroids)
        ]


def shrunken_centroids():
    return [ShrunkenCentroids(threshold) for threshold in (None, 0.5, 1, 1.5, 2, 3)]


def lassos():
    """Logistic regression with an L1 penalty of each strength."""
    models = (
        LogisticRegression(C=C, l1_ratio=1, solver="liblinear", random_state=0)
        for C in (100, 10, 1, 0.3)
    )
    return [make_pipeline(StandardScaler(), OneVsRestClassifier(m)) for m in models]


def lasso_order(X, y, size):
    """The genes as they enter the path of any class against the rest."""
    entries, classes = np.zeros(X.shape[1]), np.unique(y)
    for label in classes[: 1 if classes.size == 2 else None]:
        target = (y == label) - np.mean(y == label)
        penalties, _, path = lars_path(X, target, method="lasso", max_iter=3 * size)
        active = path != 0
        entry = active.any(axis=1) * penalties[active.argmax(axis=1) - 1]
        entries = np.maximum(entries, entry)
    return np.argsort(-entries, kind="stable")[:size]


def rfe_order(X, y, size):
    """A linear SVM drops half of the genes at a time, and the last few one by one."""
    model, kept = SVC(kernel="linear"), np.arange(X.shape[1])
    while kept.size > 2 * size:
        weights = np.sum(model.fit(X[:, kept], y).coef_ ** 2, axis=0)
        kept = kept[np.argsort(-weights)[: max(kept.size // 2, 2 * size)]]
    ranking = RFE(model, n_features_to_select=1).fit(X[:, kept], y).ranking_
    return kept[np.argsort(ranking)[:size]]
