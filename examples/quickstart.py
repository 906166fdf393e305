"""
Quickstart
==========

List the genes that differ between two leukemias, in the data of Golub et al., at a
false discovery rate of 5%, with the table and the paragraph for a paper. Then train a
classifier on fourteen patients at a time, with each gene weighted by its evidence, and
test it on the others.
"""

from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from skfdr import EvidenceScaler, ODPSelector
from skfdr.datasets import load_golub

X, y = load_golub(return_X_y=True, as_frame=True)
y = y.map({0: "ALL", 1: "AML"})

selector = ODPSelector(alpha=0.05, random_state=0).fit(X, y)
print(f"{selector.get_support().sum()} of {X.shape[1]} genes at an FDR of 0.05\n")
columns = ["comparison", "effect", "lower", "upper", "z", "qvalue"]
print(selector.results()[columns].head(10).to_string(float_format="{:.3g}".format))
print(f"\n{selector.describe()}")

model = make_pipeline(EvidenceScaler(), LogisticRegression())
splits = StratifiedShuffleSplit(10, train_size=14, random_state=0)
accuracy = cross_val_score(model, X, y, cv=splits, scoring="balanced_accuracy")
print(f"\nBalanced accuracy on new patients: {accuracy.mean():.2f}")
