"""Writes channels as MATLAB and Octave do. The layouts follow files that Octave 7.3 saved."""

import h5py
import numpy as np
from scipy.io import savemat


def matlab_axes(array):
    """(realisation, subcarrier, rx, tx) as MATLAB holds it, without trailing singleton axes."""
    array = np.transpose(array, {2: (0, 1), 3: (1, 2, 0), 4: (2, 3, 1, 0)}[array.ndim])
    while array.ndim > 2 and array.shape[-1] == 1:
        array = array[..., 0]
    return array


def _hdf5_values(array):
    if not np.iscomplexobj(array):
        return array.T
    parts = np.empty(array.T.shape, [("real", float), ("imag", float)])
    parts["real"], parts["imag"] = array.T.real, array.T.imag
    return parts


def save_v73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in variables.items():
            dataset = file.create_dataset(name, data=_hdf5_values(array), compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(124) + b"\0\2IM")


def save_octave_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        for name, array in variables.items():
            file[f"{name}/type"] = np.bytes_("complex " * np.iscomplexobj(array) + "matrix")
            file[f"{name}/value"] = _hdf5_values(array)


def octave_text(variables):
    text = "# Created by Octave 7.3.0, Thu Dec 24 12:00:00 2026 UTC <user@host>\n"
    for name, array in variables.items():
        is_complex = np.iscomplexobj(array)
        entry = " ({0.real:.17g},{0.imag:.17g})" if is_complex else " {0:.17g}"
        text += f"# name: {name}\n# type: {'complex ' * is_complex}matrix\n"
        if array.ndim == 2:
            text += "# rows: {}\n# columns: {}\n".format(*array.shape)
            rows = array
        else:
            text += f"# ndims: {array.ndim}\n {' '.join(map(str, array.shape))}\n"
            rows = array.ravel("F")[:, None]
        text += "".join("".join(map(entry.format, row)) + "\n" for row in rows) + "\n\n"
    return text


# Each takes a path and variables in MATLAB's axis order.
MAT_WRITERS = {
    "v5": savemat,
    "v7": lambda path, variables: savemat(path, variables, do_compression=True),
    "v7.3": save_v73,
    "octave": lambda path, variables: path.write_text(octave_text(variables)),
    "octave-hdf5": save_octave_hdf5,
}
