"""How everything above speaks to users: options, summaries, text and written files."""
