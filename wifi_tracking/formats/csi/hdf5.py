"""The arrays of an HDF5 file, such as MATLAB 7.3 writes, as `scipy.io.loadmat` would give them."""

from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from wifi_tracking.errors import require

_NODE_VALUES = 64  # what opening a group or a dataset counts as, so that loops of links end


def read_hdf5(file: BinaryIO, check_size: Callable[[int], None]) -> dict[str, Any]:
    """Groups become dictionaries and cell arrays lists. `check_size` sees the values so far."""
    h5py, values = require("h5py", "pip install h5py"), 0

    def read(node: Any) -> Any:
        nonlocal values
        check_size(values := values + _NODE_VALUES + (getattr(node, "size", 0) or 0))
        if isinstance(node, h5py.Group):  # MATLAB keeps the contents of cells under "#refs#"
            own = (name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink))
            return {name: read(node[name]) for name in own if not name.startswith("#")}
        if not isinstance(node, h5py.Dataset) or not node.size or node.external or node.is_virtual:
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [read(node.file[one]) for one in np.ravel(node[()]) if one]
        kind, paired = node.attrs.get("MATLAB_class"), node.dtype.names == ("real", "imag")
        if kind in (b"char", "char") or "MATLAB_empty" in node.attrs:
            return None
        if node.dtype.kind not in "biufc" and not paired:
            return None
        array = np.asarray(node[()])
        array = array["real"] + 1j * array["imag"] if paired else array
        return array if kind is None else array.T.squeeze()  # MATLAB's axes are stored reversed

    with h5py.File(file, "r") as content:
        return dict(read(content))
