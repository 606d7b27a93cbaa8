"""From files of trades and quotes to a tape of buys, sells and no-trades."""
