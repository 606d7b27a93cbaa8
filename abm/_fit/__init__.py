"""From a request to a stored record, and the estimators that suit any model of prices."""
