"""RDT, the resilient design tool."""
