"""Being here, this file makes pytest put its folder on the path, for `from support import ...`."""
