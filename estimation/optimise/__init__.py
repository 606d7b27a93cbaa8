"""The one search that every estimator uses, and the errors around its optimum."""
