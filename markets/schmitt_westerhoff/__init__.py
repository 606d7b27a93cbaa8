"""Schmitt and Westerhoff (2017): herding behaviour and volatility clustering."""
