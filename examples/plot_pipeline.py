"""
A classifier on selected genes
==============================

A selector is a pipeline step like any other. This one keeps the genes that differ
between two kinds of leukemia, at a false discovery rate of 5%: of every hundred genes
kept, about five are expected to be there by chance. Had there been fewer than 20,
``min_features`` would have added the next best, so that the classifier has enough.
"""

import matplotlib.pyplot as plt
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skfdr import ODPSelector
from skfdr.datasets import load_golub
from skfdr.plot import VolcanoDisplay

X, y = load_golub(return_X_y=True, as_frame=True)
y = y.map({0: "ALL", 1: "AML"})
X_train, X_test, y_train, y_test = train_test_split(X, y, stratify=y, random_state=0)

pipeline = make_pipeline(
    ODPSelector(alpha=0.05, min_features=20, random_state=0),
    StandardScaler(),
    LogisticRegression(),
)
pipeline.fit(X_train, y_train)
print(f"Accuracy on {len(y_test)} new samples: {pipeline.score(X_test, y_test):.2f}")

# %%
# The fitted step lists the genes, best first.

selector = pipeline["odpselector"]
print(
    selector.results()[["comparison", "effect", "pvalue", "qvalue"]].head().to_string()
)

# %%
# The ODP's p-values come from resampling, so they have a floor. The strongest genes
# share it, and are ranked by their score.

VolcanoDisplay.from_estimator(selector)
plt.show()
