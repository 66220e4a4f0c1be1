"""Small files of each format, written without the package's own writers.

Each maker takes a path and whole microvolts, leads × samples at 500 Hz.
"""

import base64
import binascii
import struct

import numpy as np

from bspm_misplace.core import STANDARD_LEADS as LEADS

FS = 500
NAME, NUMBER = "Zyxwort", "90817263"
CODES = dict(zip(LEADS, [1, 2, 61, 62, 63, 64, 3, 4, 5, 6, 7, 8], strict=True))
EIGHT = [0, 1, 6, 7, 8, 9, 10, 11]


def microvolts(seconds=2.4, seed=0):
    """Twelve leads in whole µV that obey the limb identities exactly."""
    rng = np.random.default_rng(seed)
    phase = np.arange(round(seconds * FS)) / FS % 0.8
    waves = np.exp(
        -(((phase - np.c_[[0.15, 0.3, 0.33, 0.55]]) / np.c_[[0.03, 0.012, 0.01, 0.05]]) ** 2)
    )
    sizes = rng.uniform(0.4, 1, (8, 4)) * [100, 1500, -700, 400]
    one, two, *chest = 2 * np.rint((sizes @ waves + rng.normal(30, 6, (8, len(phase)))) / 2)
    limbs = [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    return np.array([*limbs, *chest]).astype(np.int64)


def _packed(row):
    return base64.b64encode(row.astype("<i2").tobytes()).decode()


def _save(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def wfdb(path, uv, leads=LEADS, gains=None):
    header = path.with_suffix(".hea")
    lines = [f"{path.stem} {len(uv)} {FS} {uv.shape[1]}"]
    for lead, gain in zip(leads, gains or ["1000/mV"] * len(uv), strict=True):
        lines.append(f"{path.stem}.dat 16 {gain} 16 0 0 0 0 {lead}")
    _save(path.with_suffix(".dat"), uv.T.astype("<i2").tobytes())
    return _save(header, "\n".join([*lines, f"# {NAME} {NUMBER}", ""]))


def muse_text(**strips):
    waveforms = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{FS}</SampleBase>"
        + "".join(
            f"<LeadData><LeadSampleCountTotal>{uv.shape[1]}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>1</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{LEADS[row]}</LeadID>"
            f"<WaveFormData>{_packed(uv[row])}</WaveFormData></LeadData>"
            for row in EIGHT
        )
        + "</Waveform>"
        for kind, uv in strips.items()
    )
    return f"<RestingECG><Patient>{NAME} {NUMBER}</Patient>{waveforms}</RestingECG>"


def muse(path, uv):
    return _save(path, muse_text(Median=uv[:, :300], Rhythm=uv))


def cardiosoft(path, uv, tag="StripData"):
    rows = "".join(
        f'<WaveformData lead="{lead}">{",".join(map(str, row))}</WaveformData>'
        for lead, row in zip(LEADS, uv, strict=True)
    )
    return _save(
        path,
        f"<CardiologyXML><PatientInfo>{NAME} {NUMBER}</PatientInfo><{tag}>"
        f'<SampleRate units="Hz">{FS}</SampleRate><Resolution units="uVperLsb">1</Resolution>'
        f"<ChannelSampleCountTotal>{uv.shape[1]}</ChannelSampleCountTotal>{rows}</{tag}>"
        "</CardiologyXML>",
    )


def aecg(path, uv):
    rows = "".join(
        f'<component><sequence><code code="MDC_ECG_LEAD_{lead.upper()}"/><value>'
        '<origin value="0.1" unit="mV"/><scale value="1" unit="uV"/>'
        f"<digits>{' '.join(map(str, row - 100))}</digits></value></sequence></component>"
        for lead, row in zip(LEADS, uv, strict=True)
    )
    return _save(
        path,
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{NAME} {NUMBER}</name><component><series>'
        '<code code="RHYTHM"/><component><sequenceSet><component><sequence>'
        '<code code="TIME_RELATIVE"/><value><increment value="2" unit="ms"/></value></sequence>'
        f"</component>{rows}</sequenceSet></component></series></component></AnnotatedECG>",
    )


def xli_chunk(codes, start=0):
    bits = "".join(f"{code:010b}" for code in [*codes, 1023])
    body = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8), "big")
    return struct.pack("<i2xh", len(body), start) + body


def philips(path, uv, packed=None):
    if packed is None:
        rows, packed = uv.copy(), b""
        rows[2:6] = 0  # Only what the limb leads differ by from their definitions is kept.
        for row in rows:
            bends = -np.diff(row, 2)
            words = np.concatenate([row[:2], bends[1:] + 64, [0]]).astype(">i2")
            packed += xli_chunk(words.view(np.uint8).reshape(-1, 2).T.ravel(), bends[0])
    return _save(
        path,
        f"<restingecgdata><patient>{NAME} {NUMBER}</patient><waveforms>"
        f'<parsedwaveforms dataencoding="Base64" compression="XLI" leadlabels="{" ".join(LEADS)}" '
        f'durationperchannel="{2 * uv.shape[1]}" samplespersecond="{FS}" resolution="1">'
        f"{base64.b64encode(packed).decode()}</parsedwaveforms></waveforms></restingecgdata>",
    )


def _item(**fields):
    from pydicom import Dataset

    item = Dataset()
    for keyword, value in fields.items():
        setattr(item, keyword, value)
    return item


def dicom_group(uv, leads=LEADS, **fields):
    channels = [
        _item(
            ChannelSourceSequence=[_item(CodeValue=f"5.6.3-9-{CODES[lead]}")],
            ChannelSensitivity=1,
            ChannelSensitivityUnitsSequence=[_item(CodeValue="uV")],
        )
        for lead in leads
    ]
    return _item(
        NumberOfWaveformChannels=len(uv),
        NumberOfWaveformSamples=uv.shape[1],
        SamplingFrequency=FS,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=uv.T.astype("<i2").tobytes(),
        **fields,
    )


def dicom(path, uv=None, groups=None, syntax="1.2.840.10008.1.2.1"):
    from pydicom.dataset import FileMetaDataset

    dataset = _item(
        SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1",
        SOPInstanceUID="1.2.3",
        PatientName=NAME,
        PatientID=NUMBER,
        WaveformSequence=groups or [dicom_group(uv)],
    )
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = syntax
    dataset.save_as(path, enforce_file_format=True)
    return path


def scp(path, uv, section=6, span=None):
    def wrap(number, body):
        rest = struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG") + body
        return struct.pack("<H", binascii.crc_hqx(rest, 0xFFFF)) + rest

    span = span or (1, uv.shape[1])
    differences = np.diff(uv, prepend=0).astype("<i2")
    bodies = {
        1: f"{NAME} {NUMBER}".encode(),
        3: bytes([12, 4]) + b"".join(struct.pack("<IIB", *span, CODES[lead]) for lead in LEADS),
        section: struct.pack("<HHBB12H", 1000, 2000, 1, 0, *[2 * uv.shape[1]] * 12)
        + differences.tobytes(),
    }
    pointers, at = struct.pack("<HII", 0, 56, 7), 63
    for number, body in bodies.items():
        pointers += struct.pack("<HII", number, 16 + len(body), at)
        at += 16 + len(body)
    sections = b"".join(wrap(*item) for item in ({0: pointers} | bodies).items())
    return _save(path, struct.pack("<HI", 0, at - 1) + sections)


def edf_header(labels, per_record, n_records, seconds="0.2", kind="", unit="uV", top=32767):
    start = [("0", 8), (f"{NUMBER} M X {NAME}", 80), ("", 80), ("01.01.2000.00.00", 16)]
    count = len(labels)
    start += [(256 * (count + 1), 8), (kind, 44), (n_records, 8), (seconds, 8), (count, 4)]
    common = [("", 80), (unit, 8), (-top - 1, 8), (top, 8), (-top - 1, 8), (top, 8), ("", 80)]
    fields = start + [(label, 16) for label in labels] + [f for f in common for _ in labels]
    fields += [(n, 8) for n in per_record] + [("", 32)] * count
    return "".join(str(value).ljust(width) for value, width in fields).encode("latin-1")


def edf(path, uv):
    records = uv.reshape(12, -1, 100).transpose(1, 0, 2).astype("<i2")
    header = edf_header([f"ECG {lead}" for lead in LEADS], [100] * 12, len(records), unit="µV")
    return _save(path, header + records.tobytes())


def ishne(path, uv, declared=None):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4I", header, 10, 0, declared or uv.shape[1], 522, 522)
    header[28:35], header[108:116] = NAME.encode(), NUMBER.encode()
    struct.pack_into("<37h", header, 156, 12, *range(5, 17), *[0] * 12, *[1000] * 12)
    struct.pack_into("<h", header, 272, FS)
    return _save(path, bytes(header) + uv.T.astype("<i2").tobytes())


def mfer(path, uv, preamble=True, channels=12):
    data = b"@ " + b"MFR Standard 12 leads ECG".ljust(32) if preamble else b""
    data += b"\x81\x07" + NAME.encode() + b"\x0b\x04\x01\xfd\x00\x02\x0c\x04\x00\xfa\x00\x01"
    data += b"\x05\x04" + channels.to_bytes(4, "big")
    data += b"".join(bytes([63, n, 3, 9, 1, CODES[lead]]) for n, lead in enumerate(LEADS))
    samples = uv.T.astype(">i2").tobytes()
    return _save(path, data + b"\x1e\x84" + len(samples).to_bytes(4, "big") + samples)


def matlab(path, uv, compress=False):
    from scipy.io import savemat

    ecg = {"data": uv.T / 1000, "Fs": FS, "units": "mV", "leads": np.array(LEADS, dtype=object)}
    savemat(path, {"name": NAME, "ECG": ecg}, appendmat=False, do_compression=compress)
    return path


def npy(path, uv):
    table = np.zeros(uv.shape[1], [("time", "f8"), *((lead, "f4") for lead in LEADS)])
    table["time"] = np.arange(uv.shape[1]) / FS
    for lead, row in zip(LEADS, uv, strict=True):
        table[lead] = row
    with path.open("wb") as file:
        np.save(file, table)
    return path


def rows_of(uv, header=LEADS):
    return [list(header), *uv.T.tolist()] if header else uv.T.tolist()


def text_of(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


_METADATA = [["Patient", NAME, NUMBER], ["Sampling rate (Hz)", FS], ["Units", "uV"]]


def table(path, uv):
    return _save(path, text_of(_METADATA + rows_of(uv)))


def xlsx(path, uv):
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for title, rows in (("About", _METADATA), ("ECG", rows_of(uv))):
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


FORMATS = (
    wfdb,
    muse,
    cardiosoft,
    philips,
    aecg,
    dicom,
    scp,
    edf,
    ishne,
    mfer,
    matlab,
    npy,
    table,
    xlsx,
)
