"""A video file, streamed."""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import av
import av.filter
from av.codec.hwaccel import HWAccel
from av.container import InputContainer

from swipe_torch.errors import Notice, SwipeError, explain_os_errors
from swipe_torch.helpers.parallel import ahead, queue_length

from .aperture import WHOLE, clean_aperture
from .frame import (
    MAX_ASPECT,
    MAX_VIDEO_PIXELS,
    MIN_SIDE,
    Frame,
    Selection,
    Size,
    check_count,
    check_size,
    selected,
    within,
)
from .hardware import Hardware
from .spheres import NOT_FLAT, is_spherical_frame
from .video_picture import Orientation, VideoPicture

# Playlists and other formats that open further files or addresses are left out on purpose.
_CONTAINERS = (
    "mov,matroska,avi,mpegts,mpeg,mpegvideo,gif,apng,mjpeg,jpeg_pipe,mpjpeg,flv,asf,ogg,dv,mxf,"
    "h264,hevc,m4v,ivf,obu,yuv4mpegpipe,mp3,wav,flac,aac"
)
_PACKETS_SAMPLED = 600
# Before PyAV 19, tags that are not UTF-8 raise unless it is told otherwise. Since then, being told raises.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.partition(".")[0]) < 19 else {}

TimedPictures = Generator[tuple[float, VideoPicture], None, None]


def _open(path: Path, engine: HWAccel | None = None) -> InputContainer:
    with explain_os_errors(path, "read it"), path.open("rb") as file:
        head = file.read(64)
    if not head:
        raise SwipeError(f"{path}: the file is empty")
    if head.lstrip(b"\xef\xbb\xbf \r\n").startswith((b"#EXTM3U", b"ffconcat", b"[playlist]")):
        raise SwipeError(f"{path}: this is a playlist; give the video file itself")
    options = {"protocol_whitelist": "file", "format_whitelist": _CONTAINERS, "max_pixels": str(4 * MAX_VIDEO_PIXELS)}
    # By its name alone FFmpeg would take a stream of JPEGs for one picture.
    container = "mjpeg" if head.startswith(b"\xff\xd8\xff") else None
    try:
        return av.open(f"file:{path.absolute()}", format=container, options=options, hwaccel=engine, **_LENIENT_TAGS)
    except av.FFmpegError as error:
        if engine:
            raise
        cause = "the MP4 is damaged or was never finished" if head[4:8] == b"ftyp" else "not a video, or damaged"
        raise SwipeError(f"{path}: {cause} ({error.strerror})") from error


def _video_stream(path: Path, container: InputContainer) -> av.VideoStream:
    moving = [s for s in container.streams.video if not s.disposition & av.stream.Disposition.attached_pic]
    if not moving:
        raise SwipeError(f"{path}: the file has no video, only audio or other data")
    # Players take the track that is marked as the default, and among equals the one that FFmpeg rates best.
    best = container.streams.best("video")
    stream = max(
        moving,
        key=lambda s: (bool(s.disposition & av.stream.Disposition.default), best is not None and s.index == best.index),
    )
    if stream.codec_context is None:
        raise SwipeError(f"{path}: no decoder for this video's codec")
    codec = stream.codec_context
    if codec.width and codec.height:
        check_size(path, (codec.width, codec.height), MAX_VIDEO_PIXELS)
    codec.options, codec.thread_type = {"max_pixels": str(2 * MAX_VIDEO_PIXELS)}, "AUTO"
    return stream


def _alpha_decoder(stream: av.VideoStream) -> Any:
    """WebM keeps transparency beside the picture, where only libvpx looks for it. None for any other video."""
    name = {"vp8": "libvpx", "vp9": "libvpx-vp9"}.get(stream.codec_context.name)
    has_alpha = any(key.lower() == "alpha_mode" and value == "1" for key, value in stream.metadata.items())
    if not (name and has_alpha):
        return None
    decoder = av.CodecContext.create(name, "r")
    decoder.options = {"max_pixels": str(2 * MAX_VIDEO_PIXELS)}
    return decoder


def _declared_seconds(container: InputContainer, stream: av.VideoStream) -> float | None:
    """The length of the video track, as far as the file says."""
    if container.format.name == "avi" and stream.frames and stream.average_rate:
        return float(stream.frames / stream.average_rate)
    if stream.duration and stream.time_base:
        return float(stream.duration * stream.time_base)
    start = float((stream.start_time or 0) * (stream.time_base or 0))
    try:
        hours, minutes, seconds = map(float, stream.metadata["DURATION"].split(":"))
        return 3600 * hours + 60 * minutes + seconds - start
    except (KeyError, ValueError):
        return container.duration / av.time_base - start if container.duration and len(container.streams) == 1 else None


def _deinterlaced(frames: Iterator[av.VideoFrame]) -> Iterator[av.VideoFrame]:
    graph, shape = None, None

    def drain(graph: av.filter.Graph | None, frame: av.VideoFrame | None) -> Iterator[av.VideoFrame]:
        if graph is None:
            return
        graph.vpush(frame)
        try:
            while True:
                yield graph.vpull()
        except (av.BlockingIOError, av.EOFError):
            return

    for frame in frames:
        if graph is not None and shape != (frame.width, frame.height, frame.format.name):
            yield from drain(graph, None)
            graph = None
        if graph is None and frame.interlaced_frame:
            graph, shape = av.filter.Graph(), (frame.width, frame.height, frame.format.name)
            source = graph.add_buffer(None, frame.width, frame.height, frame.format, time_base=frame.time_base)
            graph.link_nodes(source, graph.add("bwdif", "mode=send_frame:deint=interlaced"), graph.add("buffersink"))
            graph.configure()
        yield from drain(graph, frame) if graph else [frame]
    yield from drain(graph, None)


class VideoFile:
    def __init__(self, path: Path, selection: Selection) -> None:
        self.path, self._selection = path, selection
        self.notices: list[Notice] = []
        # How many frames came before the first damage. Decoding runs ahead, so it may lie past those that are used.
        self._sound_frames = math.inf
        with _open(path) as container:
            stream = _video_stream(path, container)
            self._seconds = _declared_seconds(container, stream)
            self.rate = float(stream.average_rate or stream.guessed_rate or 25)
            is_cut_transport_stream = container.format.name == "mpegts" and all(
                path.stat().st_size % packet for packet in (188, 192, 204)
            )
            is_mov, stored = "mov" in container.format.name, (stream.codec_context.width, stream.codec_context.height)
            self._aperture = clean_aperture(path, stream.index, stored) if is_mov else WHOLE
            self.count_hint = self._expected_count()
            first = self._first_picture(stream, container.demux(stream))
        if is_spherical_frame(first.frame):
            raise SwipeError(f"{path}: {NOT_FLAT}")
        self._ends_mid_packet = is_cut_transport_stream
        self.size: Size = first.size
        self._has_alpha = first.has_alpha
        check_size(path, self.size, MAX_VIDEO_PIXELS)
        # Colours that cannot be converted are refused now, and not after all the matching.
        first.rgb(within(self.size, MIN_SIDE * MAX_ASPECT))

    def _expected_count(self) -> int | None:
        if not self._seconds:
            return None
        start, end = self._selection.start or 0, self._selection.end
        seconds = min(self._seconds, self._seconds if end is None else end) - start
        count = round(seconds * self.rate / self._selection.stride)
        check_count(self.path, count)
        return count if count > 0 else None

    def _first_picture(self, stream: av.VideoStream, packets: Iterator[av.Packet]) -> VideoPicture:
        """The first packet is tried alone, as a decoder that is fed on starts several more frames before it answers."""
        for frames in (self._timed(stream, islice(packets, 1), strict=False), self._all_frames()):
            with closing(frames):
                for _, picture in frames:
                    return picture
        raise SwipeError(f"{self.path}: no frame could be decoded; the file is damaged or its codec unsupported")

    def has_several_frames(self) -> bool:
        with closing(self._all_frames()) as frames:
            return len(list(islice(frames, 2))) > 1

    def _decoded(self, stream: av.VideoStream, packets: Iterator[av.Packet], strict: bool) -> Iterator[av.VideoFrame]:
        """Damage is noted and passed over. If `strict` it raises, since it may be the decoder's fault."""
        self._sound_frames, count = math.inf, 0
        decoder = _alpha_decoder(stream) or stream.codec_context

        def note_damage() -> None:
            self._sound_frames = min(self._sound_frames, count)

        def readable() -> Iterator[av.Packet]:
            try:
                yield from (packet for packet in packets if packet.size)
            except (av.FFmpegError, IndexError):
                note_damage()

        for packet in chain(readable(), [None]):
            try:
                frames = decoder.decode(packet)
            except av.FFmpegError:
                if strict:
                    raise
                note_damage()
                continue
            if strict and any(frame.is_corrupt for frame in frames):
                raise ValueError("a frame came out damaged")
            if (packet and packet.is_corrupt) or any(frame.is_corrupt for frame in frames):
                note_damage()
            count += len(frames)
            for frame in frames:
                if stream.time_base:
                    frame.time_base = stream.time_base
                yield frame

    def _timed(self, stream: av.VideoStream, packets: Iterator[av.Packet], strict: bool) -> TimedPictures:
        """Each frame with its time, which starts at 0 and always rises."""
        pixel_aspect = float(stream.sample_aspect_ratio or 1)
        orientation, time, origin = None, -1 / self.rate, None
        for frame in _deinterlaced(self._decoded(stream, packets, strict)):
            orientation = orientation or Orientation.of(frame)
            if origin is None and frame.time is not None:
                origin = frame.time - (time + 1 / self.rate)
            stamped = None if origin is None or frame.time is None else frame.time - origin
            time = stamped if stamped is not None and stamped > time else time + 1 / self.rate
            self._last_duration = float((frame.duration or 0) * (frame.time_base or 0))
            yield time, VideoPicture(self.path, frame, orientation, pixel_aspect, self._aperture)

    def _all_frames(self, engine: HWAccel | None = None) -> TimedPictures:
        with _open(self.path, engine) as container:
            stream = _video_stream(self.path, container)
            if engine:
                # FFmpeg adds a surface for each thread, and NVDEC refuses more than 32.
                stream.codec_context.thread_count = 1
            yield from self._timed(stream, container.demux(stream), strict=engine is not None)

    def sample(self) -> tuple[VideoPicture, float]:
        """The first picture, and the bytes that a frame near the start takes on average."""
        opening, sizes = list[av.Packet](), []
        with _open(self.path) as container:
            stream = _video_stream(self.path, container)
            with suppress(av.FFmpegError, IndexError):
                for packet in islice(container.demux(stream), _PACKETS_SAMPLED):
                    opening = opening or [packet]
                    sizes.append(packet.size)
            return self._first_picture(stream, iter(opening)), sum(sizes) / max(len(sizes), 1)

    def frames(self, hardware: Hardware | None = None) -> Iterator[Frame]:
        self.notices = []
        # Hardware decoders drop transparency.
        decoded = hardware.frames(self._all_frames) if hardware and not self._has_alpha else self._all_frames()
        with closing(decoded), closing(ahead(decoded, queue_length(self.size))) as frames:
            self._report(*(yield from selected(self.path, frames, self._selection)))

    def _report(self, index: int, time: float, reached_the_end: bool) -> None:
        missing = (self._seconds or 0) - time - self._last_duration
        if reached_the_end and (missing > max(0.15, 3.5 / self.rate) or self._ends_mid_packet):
            declared = f" of {self._seconds:.2f} s" if missing > 0.15 else ""
            message = f"The video is cut short: it stops at frame {index}, {time:.2f} s{declared}."
            self.notices.append(Notice("cut_short", f"{message} The mosaic holds the readable part."))
        elif self._sound_frames <= index or (reached_the_end and self._sound_frames < math.inf):
            message = f"The video is damaged; frames up to frame {index} ({time:.2f} s) may be missing or marred."
            self.notices.append(Notice("damaged", message))
