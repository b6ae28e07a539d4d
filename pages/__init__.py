"""The dashboard's pages: short scripts over rdt_core."""
