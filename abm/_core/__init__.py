"""What a model hands over, the list of models, and how any of them is run."""
