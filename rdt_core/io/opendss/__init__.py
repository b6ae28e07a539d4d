"""Reading OpenDSS scripts through a sandboxed engine, and writing designs as scripts."""
