"""From any file or object to a table whose rows can be named in an error."""
