"""XML and JSON files."""

import base64
import json
import struct

import numpy as np

from tests.io.makers.signals import CODES, EIGHT, FS, LEADS, NAME, NUMBER, save


def packed_text(row):
    return base64.b64encode(row.astype("<i2").tobytes()).decode()


def muse_text(**strips):
    waveforms = "".join(
        f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{FS}</SampleBase>"
        + "".join(
            f"<LeadData><LeadSampleCountTotal>{uv.shape[1]}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>1</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{LEADS[row]}</LeadID>"
            f"<WaveFormData>{packed_text(uv[row])}</WaveFormData></LeadData>"
            for row in EIGHT
        )
        + "</Waveform>"
        for kind, uv in strips.items()
    )
    return f"<RestingECG><Patient>{NAME} {NUMBER}</Patient>{waveforms}</RestingECG>"


def muse(path, uv):
    return save(path, muse_text(Median=uv[:, :300], Rhythm=uv))


def cardiosoft(path, uv, tag="StripData"):
    rows = "".join(
        f'<WaveformData lead="{lead}">{",".join(map(str, row))}</WaveformData>'
        for lead, row in zip(LEADS, uv, strict=True)
    )
    return save(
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
    return save(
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
    return save(
        path,
        f"<restingecgdata><patient>{NAME} {NUMBER}</patient><waveforms>"
        f'<parsedwaveforms dataencoding="Base64" compression="XLI" leadlabels="{" ".join(LEADS)}" '
        f'durationperchannel="{2 * uv.shape[1]}" samplespersecond="{FS}" resolution="1">'
        f"{base64.b64encode(packed).decode()}</parsedwaveforms></waveforms></restingecgdata>",
    )


def schiller_text(**blocks):
    resolution = (
        f"<resolution><samplerate><value>{FS}</value><exponent>1</exponent></samplerate>"
        "<yres><unitperbit>0.5</unitperbit><units>UV</units></yres></resolution>"
    )
    wavedata = "".join(
        f"<wavedata><type>{kind}</type>{resolution}"
        + "".join(
            f"<channel><name>{lead.upper()}</name><data>{','.join(map(str, 2 * row))},</data>"
            f"<datastype>COMMASEPARATE</datastype><samplecount>{len(row)}</samplecount></channel>"
            for lead, row in zip(LEADS, uv, strict=True)
        )
        + "</wavedata>"
        for kind, uv in blocks.items()
    )
    root = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI"
    patient = f"<patdata><id>{NUMBER}</id><lastname>{NAME}</lastname></patdata>"
    return f"<{root}>{patient}<eventdata><event>{wavedata}</event></eventdata></{root}>"


def schiller(path, uv):
    return save(path, schiller_text(ECG_AVERAGES=uv[:, :100], ECG_RHYTHMS=uv))


def sapphire_group(uv):
    leads = "".join(
        f'<ecgWaveform lead="{lead}" asizeVT="{len(row)}" U="uV" S="0.5" INV="-9999" '
        f'V="{" ".join(map(str, 2 * row))}"/>'
        for lead, row in zip(LEADS, uv, strict=True)
    )
    return f'<ecgWaveformMXG><sampleRate V="{FS}" U="Hz"/>{leads}</ecgWaveformMXG>'


def sapphire(path, uv, median=None):
    median = sapphire_group(uv[:, :100] if median is None else median)
    return save(
        path,
        f'<sapphire xmlns="urn:ge:sapphire:dcar_1"><name V="{NAME}"/><id V="{NUMBER}"/><ecg>'
        f"<var><medianTemplate>{median}</medianTemplate></var><wav>{sapphire_group(uv)}</wav>"
        "</ecg></sapphire>",
    )


def mortara(path, uv, median=None):
    settings = f'BITS="16" FORMAT="SIGNED" UNITS_PER_MV="2000" SAMPLE_FREQ="{FS}" ENCODING="BASE64"'
    beats = "".join(
        f'<TYPICAL_CYCLE_CHANNEL NAME="{lead}" DATA="{packed_text(2 * row)}"/>'
        for lead, row in zip(LEADS, uv[:, :100] if median is None else median, strict=True)
    )
    rhythm = "".join(
        f'<CHANNEL OFFSET="0" {settings} DURATION="{2 * len(row)}" NAME="{lead}" '
        f'DATA="{packed_text(2 * row)}"/>'
        for lead, row in zip(LEADS, uv, strict=True)
    )
    return save(
        path,
        f'<!DOCTYPE ECG [<!ELEMENT ECG ANY>]><ECG><SUBJECT LAST_NAME="{NAME}" ID="{NUMBER}"/>'
        f"<TYPICAL_CYCLE {settings}>{beats}</TYPICAL_CYCLE>{rhythm}</ECG>",
    )


def fhir_component(lead, row):
    """A lead by its MDC code alone."""
    sampled = {
        "origin": {"value": 100, "code": "uV"},
        "period": 1000 / FS,
        "factor": 0.5,
        "dimensions": 1,
        "data": " ".join(map(str, 2 * (row - 100))),
    }
    return {"code": {"coding": [{"code": str(131328 + CODES[lead])}]}, "valueSampledData": sampled}


def fhir_observation(uv, **fields):
    return {
        "resourceType": "Observation",
        "subject": {"reference": f"Patient/{NUMBER}", "display": NAME},
        "component": list(map(fhir_component, LEADS, uv)),
    } | fields


def fhir(path, uv):
    return save(path, json.dumps(fhir_observation(uv)))


def fhir_xml(path, uv):
    def element(name, value):
        if isinstance(value, list):
            return "".join(element(name, item) for item in value)
        if isinstance(value, dict):
            return f"<{name}>{''.join(map(element, value, value.values()))}</{name}>"
        return f'<{name} value="{value}"/>'

    text = element("Observation", fhir_observation(uv))
    return save(path, text.replace(">", ' xmlns="http://hl7.org/fhir">', 1))
