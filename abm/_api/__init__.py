"""The functions and result objects that join each piece of work to its report."""
