"""Small files of each format, written without the package's own writers.

Each maker takes a path and whole microvolts, leads × samples at 500 Hz.
"""

# ruff: noqa: F401
from tests.io.makers.binary import (
    dicom,
    dicom_group,
    edf,
    edf_header,
    ishne,
    mfer,
    mfer_frame,
    scp,
    wfdb,
)
from tests.io.makers.documents import (
    aecg,
    cardiosoft,
    fhir,
    fhir_component,
    fhir_observation,
    fhir_xml,
    mortara,
    muse,
    muse_text,
    philips,
    sapphire,
    sapphire_group,
    schiller,
    schiller_text,
    xli_chunk,
)
from tests.io.makers.signals import CODES, EIGHT, FS, LEADS, NAME, NUMBER, microvolts
from tests.io.makers.tables import (
    bard,
    cardiolab,
    gzipped,
    hdf5,
    matlab,
    matlab_73,
    npy,
    parquet,
    rows_of,
    table,
    text_of,
    xlsx,
)

FORMATS = (
    wfdb, muse, cardiosoft, philips, aecg, schiller, sapphire, mortara, fhir, fhir_xml, dicom, scp,
    edf, ishne, mfer, bard, cardiolab, matlab, matlab_73, hdf5, npy, table, gzipped, parquet, xlsx,
)  # fmt: skip
