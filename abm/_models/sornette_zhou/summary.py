from abm._report import price_summary

PRESENTER = price_summary.PRESENTER
