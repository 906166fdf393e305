"""What every selector and wrapper gives for a paper."""

from abc import abstractmethod

import pandas as pd
from sklearn.base import BaseEstimator

from skfdr._reporting._findings import Findings
from skfdr._reporting._paragraph import Paragraph
from skfdr._reporting._tables import results_table


class Results(BaseEstimator):
    """A subclass supplies its findings and its sentences.

    The table, the volcano and the heat map need nothing but the findings.
    """

    @abstractmethod
    def _findings(self) -> Findings:
        """At the present ``alpha``. It raises if the estimator is not fitted."""

    @abstractmethod
    def _paragraph(self) -> Paragraph:
        """The same holds for this."""

    def results(self) -> pd.DataFrame:
        """Tabulate all that is known of each feature, best first: the table to publish.

        Returns
        -------
        DataFrame
            Indexed by feature name, with a row for each feature and effect. The columns
            are the same for every design, and NaN where the fit cannot know them.

            ``comparison``
                The direction of the effect, such as "AML - ALL".
            ``mean``, ``n_observed``
                The mean of the samples that the feature has, and their number.
            ``effect``, ``standard_error``
                In the units of X, less any baseline; or a log hazard ratio.
            ``lower``, ``upper``
                A 95% interval. Those of the selected features are widened for the
                selection, and the others are ordinary ones.
            ``shrunken_effect``
                The best guess of the true effect, given all the features.
            ``z``
                The effect over its error, on the normal scale: the signed statistic to
                rank by. A test without standard errors gives its p-value on that scale.
            ``pvalue``, and ``qvalue``, ``adjusted_pvalue``, ``lfdr`` or ``fdp_bound``
                The feature's test and the selector's error measure. With several
                effects the test is of them all, and each of their rows repeats it.
            ``evidence``
                Only with ``missing="informative"``: "values" or "gaps", whichever gave
                the smaller p-value. A class without values leaves the effect NaN, and
                the ``z`` of a single effect then has the direction of the gaps.
            ``selected``
                Whether ``transform`` keeps the feature. One that is kept with an error
                measure above ``alpha`` is outside the guarantee. In a
                :class:`ContrastSelector`, each row has its own test and its own call.

        Examples
        --------
        >>> from skfdr import BHSelector
        >>> from skfdr.datasets import load_golub
        >>> X, y = load_golub(return_X_y=True, as_frame=True)
        >>> table = BHSelector().fit(X, y.map({0: "ALL", 1: "AML"})).results()
        >>> table.iloc[0][["comparison", "n_observed", "selected"]].to_dict()
        {'comparison': 'AML - ALL', 'n_observed': 38, 'selected': True}
        """
        return results_table(self._findings())

    def describe(self) -> str:
        """Say what the fit did and found, as a paragraph for a paper's methods.

        It knows nothing of earlier steps, so add how X was normalised and filtered.

        Returns
        -------
        str
            The version, the samples, the design, the test, what the fit learnt, the
            level, the count and any warnings. The papers to cite follow, one a line.
        """
        return str(self._paragraph())


def findings_of(estimator: Results) -> Findings:
    """The one way to a fitted estimator's findings from outside this package."""
    return estimator._findings()
