"""
Quickstart
==========

List the genes that differ between two leukemias, in the data of Golub et al., at a
false discovery rate of 5%. Then train a classifier on fourteen patients at a time, with
each gene weighted by its evidence, and test it on the others.
"""

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skfdr import EvidenceScaler, ODPSelector
from skfdr.datasets import load_golub

X, y = load_golub(return_X_y=True, as_frame=True)

selector = ODPSelector(alpha=0.05, random_state=0).fit(X, y)
print(f"{selector.get_support().sum()} of {X.shape[1]} genes at an FDR of 0.05\n")
print(selector.effect_summary().head(10).round(2).to_string())

model = make_pipeline(EvidenceScaler(), LogisticRegression())
splits = StratifiedShuffleSplit(10, train_size=14, random_state=0)
accuracy = cross_val_score(model, X, y, cv=splits, scoring="balanced_accuracy")
print(f"\nBalanced accuracy on new patients: {accuracy.mean():.2f}")
