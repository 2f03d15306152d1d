"""Camera files written byte by byte from the formats' layouts, sharing no code with the readers."""

import struct

import numpy as np


def noise_frames(bits, count=4, shape=(6, 8), seed=0):
    frames = np.random.default_rng(seed).integers(0, 2**bits, (count, *shape))
    return frames.astype("u1" if bits <= 8 else "<u2")


def pack(samples, bits):
    """Most significant bit first."""
    return np.packbits([[int(v) >> k & 1 for k in reversed(range(bits))] for v in samples.ravel()]).tobytes()


def bitmap(frame):
    """Bottom row first, each padded to four bytes; colour is blue first."""
    rows = [(row[:, ::-1] if row.ndim == 2 else row).tobytes() for row in frame[::-1]]
    return b"".join(row + bytes(-len(row) % 4) for row in rows)


def write_cine(
    path, frames, *, bits=8, packed=False, rate=1000, times=None, old=False, kind=0, setup=(), exposure=2e-5
):
    """``setup`` holds further (offset, format, value) fields."""
    count, rows, columns = frames.shape[:3]
    camera = bytearray(732 if old else 10416)
    fields = [(0, "H", min(rate, 65535)), (2, "H", round(exposure * 1e6)), (140, "2s", b"ST")]
    fields += [(142, "H", len(camera))]
    if not old:
        fields += [(768, "I", rate), (896, "I", bits), (1568, "I", round(exposure * 1e9)), *setup]
    for at, code, value in fields:
        struct.pack_into("<" + code, camera, at, value)
    blocks = b""
    if times is not None:
        stamps = b"".join(struct.pack("<II", int(t % 1 * 2**32), 1_700_000_000 + int(t)) for t in times)
        blocks = struct.pack("<IHH", 8 + len(stamps), 1002, 0) + stamps
    images = [pack(frame, bits) if packed else bitmap(frame) for frame in frames]
    index_at = 84 + len(camera) + len(blocks)
    first = index_at + count * (4 if old else 8)
    index = [struct.pack("<I" if old else "<q", first + i * (8 + len(images[0]))) for i in range(count)]
    head = struct.pack("<2sHHHiIiIIII8x", b"CI", 44, kind, not old, 0, count, 0, count, 44, 84, index_at)
    depth = 8 * frames.itemsize * (3 if frames.ndim == 4 else 1)
    packing = {10: 256, 12: 1024}[bits] if packed else 0
    head += struct.pack("<IiiHHII16x", 40, columns, rows, 1, depth, packing, len(images[0]))
    body = b"".join(struct.pack("<II", 8, len(image)) + image for image in images)
    path.write_bytes(head + camera + blocks + b"".join(index) + body)
    return path


def write_photron(path, frames, *, bits=8, effective=None, side="Lower", step=1, kind="MRaw"):
    """The header, and beside it the frames if they are MRAW."""
    count, rows, columns = frames.shape[:3]
    total, colour = bits * (3 if frames.ndim == 4 else 1), "Color" if frames.ndim == 4 else "Mono"
    if path.suffix == ".cih":
        text = (
            f"#Camera Information Header\nComment Text : 気泡\nRecord Rate(fps) : 2000\n"
            f"Shutter Speed(s) : 1/50000\nTotal Frame : {count}\nSave Step : {step}\n"
            f"Image Width : {columns}\nImage Height : {rows}\nColor Type : {colour}\nColor Bit : {total}\n"
            f"File Format : {kind}\nEffectiveBit Depth : {effective or bits}\nEffectiveBit Side : {side}\n"
        )
        path.write_bytes(text.replace("\n", "\r\n").encode("cp932"))
    else:
        path.write_bytes(
            b"CIHX\0\xff\x01<?xml version='1.0'?>"
            + f"""<cih><recordInfo><recordRate>2000</recordRate><shutterSpeed>50000</shutterSpeed>
            </recordInfo><frameInfo><totalFrame>{count}</totalFrame><skipFrame>{step}</skipFrame></frameInfo>
            <imageFileInfo><fileFormat>{kind}</fileFormat></imageFileInfo><imageDataInfo><resolution>
            <width>{columns}</width><height>{rows}</height></resolution><colorInfo><type>{colour}</type>
            <bit>{total}</bit></colorInfo><effectiveBit><depth>{effective or bits}</depth><side>{side}</side>
            </effectiveBit></imageDataInfo></cih>""".encode()
        )
    if kind == "MRaw":
        path.with_suffix(".mraw").write_bytes(pack(frames, bits) if bits % 8 else frames.tobytes())
    return path


def write_seq(path, frames, *, bits=8, version=5, rate=500.0, times=None, promised=None):
    count, rows, columns = frames.shape[:3]
    size, colour = frames[0].nbytes, frames.ndim == 4
    pitch = (size + 8 + 511) // 512 * 512
    head = bytearray(8192 if version >= 5 else 1024)
    struct.pack_into("<I24sii", head, 0, 0xFEED, "Norpix seq".encode("utf-16-le"), version, 1024)
    struct.pack_into(
        "<9Id", head, 548, columns, rows, 8 * size // rows // columns, bits, size, 200 if colour else 100,
        count if promised is None else promised, 0, pitch, rate,
    )  # fmt: skip
    for frame, t in zip(frames, np.arange(count) / rate if times is None else times, strict=True):
        seconds, micro = divmod(round(t * 1e6), 10**6)
        stamp = struct.pack("<IHH", 1_700_000_000 + seconds, *divmod(micro, 1000))
        head += ((frame[..., ::-1] if colour else frame).tobytes() + stamp).ljust(pitch, b"\0")
    path.write_bytes(head)
    return path


def write_packed_tiff(path, frame, bits):
    """Each row starts on a byte (TIFF 6.0, section 3)."""
    data = b"".join(pack(row, bits) for row in frame)
    tags = {256: frame.shape[1], 257: frame.shape[0], 258: bits, 259: 1, 262: 1, 273: 8, 279: len(data)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + len(data)) + data + b"\7\0" + entries + bytes(4))
    return path


def write_avi(path, frames, rate=25):
    def chunk(name, data):
        return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)

    count, rows, columns = frames.shape[:3]
    depth = 24 if frames.ndim == 4 else 8
    palette = b"" if depth == 24 else b"".join(bytes([v, v, v, 0]) for v in range(256))
    stream = chunk(b"strh", struct.pack("<4s16xIIII20x", b"vids", 1, rate, 0, count))
    stream += chunk(b"strf", struct.pack("<IiiHH24x", 40, columns, rows, 1, depth) + palette)
    head = chunk(b"LIST", b"hdrl" + chunk(b"avih", bytes(56)) + chunk(b"LIST", b"strl" + stream))
    movie = chunk(b"LIST", b"movi" + b"".join(chunk(b"00db", bitmap(frame)) for frame in frames))
    path.write_bytes(chunk(b"RIFF", b"AVI " + head + movie))
    return path


def write_movie(path, frames, codec, layout, options=None):
    """Encoded by FFmpeg, at 30 frames a second."""
    import av

    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, 30, options or {})
        codec_context = stream.codec_context
        codec_context.height, codec_context.width, codec_context.pix_fmt = *frames.shape[1:], layout
        for frame in frames:
            picture = frame if frame.itemsize == 2 else np.dstack([frame] * 3)
            kind = "gray16le" if frame.itemsize == 2 else "rgb24"
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, kind)))
        container.mux(stream.encode())
    return path
