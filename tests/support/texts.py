"""The same samples, in each way in which people save them as text."""

import json
import re
from datetime import datetime, timedelta

import numpy as np

from tests.support.recordings import pulse_mv

MV = pulse_mv()
COUNTS = np.rint(MV * 340 + 512).astype(int)
TIMES = np.arange(len(MV)) / 250
NOON = datetime(2025, 3, 1, 12)


def rows(template, *header):
    cells = zip(TIMES, MV, COUNTS, strict=True)
    return [
        *header,
        *(
            template.format(
                i=i,
                t=t,
                ms=4 * i,
                v=v,
                uv=v * 1000,
                c=c,
                at=NOON + timedelta(seconds=t),
                seq=i % 16,
            )
            for i, (t, v, c) in enumerate(cells)
        ),
    ]


def commas(lines):
    return [line.replace(".", ",") for line in lines]


OPEN_SIGNALS = {
    "00:01": {
        "sensor": ["EDA", "ECG"],
        "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "sampling rate": 250,
    }
}
POLAR = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
WATCH = ("Name,Test patient", 'Device,"Watch5,1"', "Software Version,1.90")

IN_MILLIVOLTS = {
    "csv": rows("{t:.3f},{v}", "time (s),ECG (mV)"),
    "signal first": rows("{v},{t:.3f}", "ecg_mV,t"),
    "quoted": rows('"{t:.3f}", "{v}"', '"Time", "Lead II [mV]"'),
    "decimal commas": commas(rows("{t:.3f};{v}", "sep=;", "Zeit (s);EKG (mV)")),
    "quoted decimal commas": commas(rows('"{t:.3f}","{v}"', "tiempo,ECG mV")),
    "commas for everything": commas(rows("{t:.3f},{v:.3f}", "t,ecg (mV)")),
    "spaces": rows("  {t:8.3f}  {v:8.3f}", "% Time (s) ECG (mV)"),
    "negatives in brackets": [re.sub(r"-(.*)", r"(\1)", x) for x in rows("{ms},{v}", "ms,ecg_mV")],
    "true volts": rows("{t:.3f},{v:.3f}e-3", "time,voltage(V)"),
    "units in cells": rows("{ms} ms,{v} mV"),
    "title and remarks": rows("{t:.3f},{v},fine", "Ward report,,", ",,", "time,ecg_mv,remarks"),
    "rdsamp seconds": rows(
        "{t:15.3f}\t{v:7.3f}\t0.1", "   Elapsed time\t MLII\t V5", " (seconds)\t(mV)\t(mV)"
    ),
    "rdsamp clock": rows(
        "'0:{t:06.3f}',0.1,{v}", "'Elapsed time','V5','MLII'", "'hh:mm:ss.mmm','mV','mV'"
    ),
    "rdsamp date": rows(
        "'[{at:%H:%M:%S.%f %d/%m/%Y}]',{v}",
        "'Time and date','II'",
        "'hh:mm:ss.mmm dd/mm/yyyy','mV'",
    ),
    "rdsamp interval": rows("{i},{v}", "'sample interval','MLII'", "'0.004 sec','mV'"),
    "polar": rows("{at:%Y-%m-%dT%H:%M:%S}.000;599616000{ms:06}000000;{ms}.0;{uv:.0f}", POLAR),
    "commas within semicolons": rows("{at:%H:%M:%S};599,616,000,000,{ms:,};{ms}.0;{uv:.0f}", POLAR),
    "numbers in a quoted note": rows('{t:.3f},{v},"55 C, 2 mm, 22 kg, no 98"', "t,ecg mV,note"),
    "numbers in a bare note": rows("{t:.3f};{v};dose 5, 10, 20", "t;ecg mV;note"),
    "numbers in a quoted cell before it": rows('{t:.3f},"(1, {seq}, 9)",{v}', "t,acc,ecg mV"),
    "a note of two lines": rows('{t:.3f},"at 1,2\n3,4,5 ""odd""",{v}', "t,note,ecg mV"),
    "an arrow in a note": rows('{t:.3f},{v},"lying -> standing"', "t,ecg mV,note"),
    "beside the lead's status": rows("{ms},128,{v}", "t,ECG_Status,ECG_LL-RA", "ms,raw,mV"),
    "labelled, with exponents": rows("t={t:.3f} ecg={uv:.0f}e-3 mV"),
    "a dash among the units": rows("{t:.3f},{v},rest", "time (s),ECG (mV),note", "s,-,"),
    "watch": rows("{uv:.3f}", *WATCH, "Sample Rate,250 hertz", "", "Lead,Lead I", "Unit,µV", ""),
    "watch in Spanish": commas(
        rows("{uv:.1f}5", "Frecuencia de muestreo,250,00 hercios", "Unidad,µV")
    ),
    "watch in German": commas(rows("{uv:.3f}", 'Messrate,"250,000 Hertz"', "Einheit,µV")),
    "a month by name": rows("{at:%d %b %Y %H:%M:%S.%f},{v}", "time,ecg_mv"),
    "above a total": [*rows("{t:.3f},{v}", "t,ecg_mv"), "Total,139.5"],
    "data frame": rows("{i},{at:%Y-%m-%d %H:%M:%S.%f},{v}", ",timestamp,ecg_mv"),
}

TIMED_COUNTS = {
    "seconds, unnamed": rows("{t:.3f},{c}"),
    "milliseconds, unnamed": rows("{ms},{c}"),
    "microseconds, unnamed": rows("{ms}000\t{c}"),
    "Unix time": rows("17408300{t:06.3f},{c}"),
    "thousands commas": rows('"{ms:,}",{c}', "tempo_ms,valor"),
    "millions beside a tab": ["t (us)\tadc", *(f"{4000 * i:,}\t{c}" for i, c in enumerate(COUNTS))],
    "JSON lines": rows('{{"ts": {t:.3f}, "ecg": {c}}}'),
    "a stamp for each packet, NaN between": [
        "time (ms),adc",
        *(f"{'NaN' if i % 25 else 4 * i},{c}" for i, c in enumerate(COUNTS)),
    ],
    "a packet in each row": [
        "timestamp,samples",
        *(
            f'{1_740_830_400_000 + 80 * i},"{p.tolist()}"'
            for i, p in enumerate(COUNTS.reshape(-1, 20))
        ),
    ],
    "thousands points": [line.replace(",", ".") for line in rows("{ms:,};{c}", "ms;adc")],
    "counter, time and rate": rows("{i},{t:.3f},7{seq},{c}", "n,time,bpm,raw"),
    "header in a comment": rows("{i},{t:.3f},{c}", "# Format: n,time(s),adc", "# Duration: 12 s"),
    "Arduino IDE": rows("12:00:{t:06.3f} -> {c}"),
    "Arduino IDE with labels": rows("12:00:{t:06.3f} -> BPM:72,ECG:{c}"),
    "labelled time": rows("Time: {ms} ms  ECG: {c}"),
    "pairs on one line": ["".join(rows("{ms},{c};"))],
    "rate in a comment": rows("{c}.0", "# Sampling Rate (Hz):= 250.00", "# Labels:= ECG"),
    "rate as fs": rows("{c}", "fs=250"),
    "rate as an interval": rows("{c}", "# sample interval: 4 ms"),
    "rate beside a filter's": rows("{c}", "Low-pass 150 Hz", "ECG at 250Hz"),
    "rate above two columns": rows("{i},{c}", "Sample rate,250"),
    "OpenSignals": rows(
        "{seq}\t1\t{uv:.0f}\t{c}\t", f"# {json.dumps(OPEN_SIGNALS)}", "# EndOfHeader"
    ),
}

BARE_COUNTS = {
    "one a line": rows("{c}"),
    "named": rows("{c}", "ECG"),
    "trailing commas and blank lines": rows("{c},\n "),
    "after a greeting": rows("{c}", "ets Jun  8 2016 00:22:57", "Starting..."),
    "in a code fence": [*rows("{c}", "```"), "```"],
    "Python bytes": rows("b'{c}\\r\\n'"),
    "plotter labels": rows(">ecg:{c}"),
    "among status lines": [
        f"{c}\nBPM: 75" if i % 200 == 9 else f"{c}" for i, c in enumerate(COUNTS)
    ],
    "beside a counter": rows("{i},{c}"),
    "beside a wrapping counter": rows("{seq} 0 {c}"),
    "between fixed limits": rows("0 1023 {c}"),
    "ended by X": ["".join(rows("{c}X"))],
    "ended by X and a line end": rows("{c}X"),
    "before a power cut": [*rows("{c}"), "\0" * 4096],
    "one line of commas": [",".join(map(str, COUNTS))],
    "one line of spaces": ["ECG", " ".join(map(str, COUNTS))],
    "a JSON list": [json.dumps(COUNTS.tolist())],
    "decimal commas": rows("{c},00"),
}


UV = np.rint(pulse_mv() * 1000).astype(int)


def packed(values, day, cell='"{}"', separator=","):
    cells = [f"2025-03-0{day}T10:00:00+01:00", "Electrocardiogram", "61", "250"]
    return separator.join([*cells, cell.format(",".join(map(str, values))), "", ""])


PACKED = "date,type,heart rate,frequency,signal,doctor_assessment,doctor_name"


def long_table(header, ecg="ECG", other="Heart Rate", every=250):
    lines = [header] if header else []
    for i, value in enumerate(UV):
        lines += [f"{i / 250:.3f},{other},{i % 50 + 60}"] * (i % every == 0)
        lines.append(f"{i / 250:.3f},{ecg},{value}")
    return lines
