"""One module per executable: `NAME_node.py` is installed as `NAME_node`."""
