"""The design methods and the layers of the default one."""
