"""What a panel and a scaler compute: the order, the weights and the check of new X."""

import sys

from skfdr._prediction import _resemblance, _scaling

# Released pickles look for these modules' classes in their former package.
sys.modules["skfdr.preprocessing._resemblance"] = _resemblance
sys.modules["skfdr.preprocessing._scaling"] = _scaling
