"""MATLAB files that hold one ECG."""

from bspm_misplace.core import NotAnECGError
from bspm_misplace.io.formats.arrays import mat_file
from bspm_misplace.io.source import Recording, Source


def claims(source: Source) -> bool:
    return mat_file.is_mat(source.head)


def read(source: Source) -> Recording:
    from bspm_misplace.io.formats.arrays.variables import from_variables
    from bspm_misplace.io.maps import IS_A_MAP, matlab

    variables = mat_file.load(source)
    if matlab.subjects_in(variables):
        raise NotAnECGError(IS_A_MAP)
    return from_variables(list(mat_file.leaves(variables)))
