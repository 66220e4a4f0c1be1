"""Binary formats of devices."""

import binascii
import struct

import numpy as np

from tests.io.makers.signals import CODES, FS, LEADS, NAME, NUMBER, save


def wfdb(path, uv, leads=LEADS, gains=None):
    header = path.with_suffix(".hea")
    lines = [f"{path.stem} {len(uv)} {FS} {uv.shape[1]}"]
    for lead, gain in zip(leads, gains or ["1000/mV"] * len(uv), strict=True):
        lines.append(f"{path.stem}.dat 16 {gain} 16 0 0 0 0 {lead}")
    save(path.with_suffix(".dat"), uv.T.astype("<i2").tobytes())
    return save(header, "\n".join([*lines, f"# {NAME} {NUMBER}", ""]))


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


def scp(path, uv, section=6, span=None, fields=b""):
    def wrap(number, body):
        rest = struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, b"SCPECG") + body
        return struct.pack("<H", binascii.crc_hqx(rest, 0xFFFF)) + rest

    span = span or (1, uv.shape[1])
    differences = np.diff(uv, prepend=0).astype("<i2")
    bodies = {
        1: fields + f"{NAME} {NUMBER}".encode(),
        3: bytes([12, 4]) + b"".join(struct.pack("<IIB", *span, CODES[lead]) for lead in LEADS),
        section: struct.pack("<HHBB12H", 1000, 2000, 1, 0, *[2 * uv.shape[1]] * 12)
        + differences.tobytes(),
    }
    pointers, at = struct.pack("<HII", 0, 56, 7), 63
    for number, body in bodies.items():
        pointers += struct.pack("<HII", number, 16 + len(body), at)
        at += 16 + len(body)
    sections = b"".join(wrap(*item) for item in ({0: pointers} | bodies).items())
    return save(path, struct.pack("<HI", 0, at - 1) + sections)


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
    return save(path, header + records.tobytes())


def ishne(path, uv, declared=None):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4I", header, 10, 0, declared or uv.shape[1], 522, 522)
    header[28:35], header[108:116] = NAME.encode(), NUMBER.encode()
    struct.pack_into("<37h", header, 156, 12, *range(5, 17), *[0] * 12, *[1000] * 12)
    struct.pack_into("<h", header, 272, FS)
    return save(path, bytes(header) + uv.T.astype("<i2").tobytes())


def mfer_frame(uv, leads=LEADS, pointer=None, channels=None):
    data = b"\x05\x04" + (channels or len(leads)).to_bytes(4, "big")
    data += b"".join(bytes([63, n, 3, 9, 1, CODES[lead]]) for n, lead in enumerate(leads))
    data += b"" if pointer is None else b"\x07\x04" + pointer.to_bytes(4, "big")
    samples = uv.T.astype(">i2").tobytes()
    return data + b"\x1e\x84" + len(samples).to_bytes(4, "big") + samples


def mfer(path, uv=None, preamble=True, channels=12, frames=()):
    data = b"@ " + b"MFR Standard 12 leads ECG".ljust(32) if preamble else b""
    data += b"\x81\x07" + NAME.encode() + b"\x0b\x04\x01\xfd\x00\x02\x0c\x04\x00\xfa\x00\x01"
    return save(path, data + b"".join(frames or [mfer_frame(uv, channels=channels)]))
