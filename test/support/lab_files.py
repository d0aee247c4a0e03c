"""Writers of labs' formats, each from its description."""

import datetime
import struct

import numpy as np
from pynwb import NWBHDF5IO, NWBFile
from pynwb.behavior import CompassDirection, Position, SpatialSeries
from pynwb.ecephys import LFP, ElectricalSeries

NEUROSCOPE = """<parameters><acquisitionSystem><nBits>16</nBits><nChannels>4</nChannels>
<samplingRate>20000</samplingRate><voltageRange>20</voltageRange><amplification>1000</amplification>
</acquisitionSystem><fieldPotentials><lfpSamplingRate>1250</lfpSamplingRate></fieldPotentials>
<anatomicalDescription><channelGroups><group>
<channel skip="0">2</channel><channel skip="1">1</channel>
<channel skip="0">0</channel></group></channelGroups></anatomicalDescription></parameters>"""


def whole(recording):
    return recording.signal.read(0, recording.signal.samples)


def trains(recording):
    pairs = zip(recording.channel_names, recording.signal.spikes, strict=True)
    return {name: train.round(6).tolist() for name, train in pairs}


def said(recording):
    return " ".join(recording.notices)


def write_phy(folder, samples, clusters, **tables):
    folder.mkdir(exist_ok=True)
    np.save(folder / "spike_times.npy", np.array(samples, np.uint64)[:, None])
    np.save(folder / "spike_clusters.npy", np.array(clusters, np.int32))
    (folder / "params.py").write_text("dat_path = r'D:\\my data\\a.bin'\nsample_rate = 1000.\n")
    for column, labels in tables.items():
        rows = "".join(f"{cluster}\t{label}\n" for cluster, label in labels.items())
        (folder / f"cluster_{column}.tsv").write_text(f"cluster_id\t{column}\n{rows}")
    return folder


def write_klusters(folder, shank, samples, clusters):
    (folder / "rat.xml").write_text(NEUROSCOPE)
    np.savetxt(folder / f"rat.res.{shank}", samples, "%d")
    np.savetxt(folder / f"rat.clu.{shank}", [len(set(clusters)), *clusters], "%d")


def write_tetrode(folder, number, stamps, clusters, cut="t_{}.cut"):
    (folder / "t.set").write_text("ADC_fullscale_mv 1500\n")
    header = (
        "num_chans 4\r\ntimebase 96000 hz\r\nsamples_per_spike 50\r\nbytes_per_sample 1\r\n"
        f"num_spikes {len(stamps)}   \r\ndata_start"
    )
    spikes = b"".join(4 * struct.pack(">I50x", stamp) for stamp in stamps)
    (folder / f"t.{number}").write_bytes(header.encode() + spikes + b"\r\ndata_end\r\n")
    lines = (" ".join(map(str, clusters[at : at + 25])) for at in range(0, len(clusters), 25))
    top = f"n_clusters: 30\r\n cluster: 0 center: 0 0\r\nExact_cut_for: t spikes: {len(clusters)}"
    (folder / cut.format(number)).write_text("\r\n".join([top, *lines]))


def write_spikeglx(path, counts, **meta):
    counts.astype("<i2").tofile(path)
    usual = {"typeThis": "imec", "imSampRate": 2500, "imAiRangeMax": 0.6}
    meta = usual | {"nSavedChans": counts.shape[1]} | meta
    lines = (f"{'~' * (key == 'imroTbl')}{key}={value}\r\n" for key, value in meta.items())
    path.with_suffix(".meta").write_text("".join(lines))


def write_ncs(path, start, rate, counts):
    header = (
        "######## Neuralynx Data File Header\r\n-FileType NCS\r\n-FileVersion 3.4\r\n"
        '-RecordSize 1044\r\n-ApplicationName Cheetah "6.3.2"\r\n'
        "-TimeCreated 2020/01/01 10:00:00\r\n-TimeClosed 2020/01/01 11:00:00\r\n"
        f"-AcquisitionSystem AcqSystem1 DigitalLynxSX\r\n-SamplingFrequency {rate}\r\n"
        f"-ADBitVolts 0.000001\r\n-AcqEntName {path.stem}\r\n-NumADChannels 1\r\n-ADChannel 0\r\n"
        "-InputRange 32767\r\n-InputInverted False\r\n"
    )
    records = (
        struct.pack("<Q3I", round(1e6 * (start + 512 * number / rate)), 0, rate, 512)
        + block.astype("<i2").tobytes()
        for number, block in enumerate(np.reshape(counts, (-1, 512)))
    )
    path.write_bytes(header.encode().ljust(16384, b"\0") + b"".join(records))


def write_rhd(path, first, counts):
    """Version 1.3, at 1 kHz, in blocks of 60 samples. The last channel is an auxiliary input."""

    def text(words):
        return struct.pack("<I", 2 * len(words)) + words.encode("utf-16-le")

    channels = [(f"A-{index:03}", 0) for index in range(counts.shape[1])] + [("A-AUX1", 1)]
    header = struct.pack("<I2hfh6fh2f", 0xC6912702, 1, 3, 1000, 0, *[1.0] * 6, 0, 1, 1)
    header += 3 * text("") + struct.pack("<3h", 0, 0, 1) + text("Port A") + text("A")
    header += struct.pack("<3h", 1, len(channels), counts.shape[1])
    for order, (name, kind) in enumerate(channels):
        header += 2 * text(name) + struct.pack("<10h2f", order, order, kind, 1, *[0] * 8)
    blocks = (
        np.arange(first + at, first + at + 60, dtype="<i4").tobytes()
        + (counts[at : at + 60].T.astype(int) + 32768).astype("<u2").tobytes()
        + bytes(2 * 15)
        for at in range(0, len(counts), 60)
    )
    path.write_bytes(header + b"".join(blocks))


def write_trodes(path, rows, scale="0"):
    header = (
        f"<Start settings>\nclockrate: 30000\npixel scale: {scale} pix/cm\nFields: <time uint32>"
        "<xloc uint16><yloc uint16><xloc2 uint16><yloc2 uint16>\n<End settings>\n"
    )
    path.write_bytes(header.encode() + b"".join(struct.pack("<I4H", *row) for row in rows))
    return path


def write_session(path, lfp=None, units=(), position=None, head=None, epochs=()):
    """NWB. Each series is its name and its keyword arguments; the LFP's name their electrodes."""
    file = NWBFile("test", "test", datetime.datetime(2020, 1, 1, tzinfo=datetime.timezone.utc))
    group = file.create_electrode_group("g", "g", "CA1", file.create_device(name="d"))
    for number in range(6):
        file.add_electrode(id=10 + number, group=group, location="CA1")
    module = file.create_processing_module("all", "")
    container = module.add(LFP()) if lfp else None
    for name, series in (lfp or {}).items():
        region = file.create_electrode_table_region(series["electrodes"], "some")
        container.add_electrical_series(ElectricalSeries(name, **series | {"electrodes": region}))
    if units:
        file.add_unit_column("quality", "the sorter's")
    for unit in units:
        file.add_unit(**unit)
    for kind, named in ((Position, position), (CompassDirection, head)):
        if named:
            series = [SpatialSeries(n, reference_frame="-", **own) for n, own in named.items()]
            module.add(kind(spatial_series=series))
    for start, end, tag in epochs:
        file.add_epoch(start, end, [tag])
    with NWBHDF5IO(str(path), "w") as io:
        io.write(file)
    return path
