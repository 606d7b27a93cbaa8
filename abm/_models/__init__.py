"""A folder for each built-in model. `abm._core.model` says what its files hand over."""
