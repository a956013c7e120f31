"""Every option, defined once with its default, help and range. The files in conf/ build on these."""

import json
import math
import re
from contextlib import suppress
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, TypeVar

from swipe_torch.errors import SwipeError

Settings = TypeVar("Settings")

SHAPES = ("flat", "turn", "orbit")
FORMATS = ("jpeg", "webp", "avif")
_WIDEST_CROP = 4


def option(default: Any, help: str, low: float = -math.inf, high: float = math.inf) -> Any:
    return field(default=default, metadata={"help": help, "range": (low, high)})


def _path(help: str, default: str | None = None, first: bool = False) -> Any:
    """An option whose text is taken as typed. One that is `first` leads the help."""
    return field(default=default, metadata={"help": help, "verbatim": True, "first": first})


@dataclass
class ForestSettings:
    trees: int = option(24, "number of trees", 1, 1000)
    depth: int = option(12, "greatest depth", 1, 30)
    features_tried: int = option(16, "features tried at each node", 1)
    min_leaf: int = option(1, "fewest training rows in a leaf", 1)


@dataclass
class Method:
    """How frames are compared and laid out. The peers differ from this only in name."""

    name: str = "ncc"
    width: int = option(256, "working size: as many pixels as a 16:9 frame this wide", 128, 1920)
    window: int = option(4, "compare each frame with this many that follow it", 1, 30)
    loop_closure: bool = option(False, "also compare frames that see the same place at different times")


@dataclass
class DefaultMethod(Method):
    name: str = "default"
    window: int = option(1, "compare each frame with this many that follow it", 1, 30)
    loop_closure: bool = option(True, "also compare frames that see the same place at different times")
    motion_prior: bool = option(True, "expect the camera to keep its velocity")
    use_forest: bool = option(True, "let the forest judge matches; turn off only to see what it adds")
    scenes: int = option(1600, "training scenes", 2)
    belief: ForestSettings = field(default_factory=lambda: ForestSettings(32, 14, 16, 12))
    error: ForestSettings = field(default_factory=lambda: ForestSettings(24, 12, 20, 12))
    outings: int = option(1400, "training scenes that slide, turn, orbit and walk forward", 2)
    shape: ForestSettings = field(default_factory=lambda: ForestSettings(24, 14, 30, 8))
    step: ForestSettings = field(default_factory=lambda: ForestSettings(32, 14, 30, 5))
    albums: int = option(300, "training sets of photos", 2)
    link: ForestSettings = field(default_factory=lambda: ForestSettings(48, 12, 6, 3))
    rings: int = option(400, "training sets of photos in wide steps", 2)
    pair: ForestSettings = field(default_factory=lambda: ForestSettings(48, 12, 10, 6))
    captures: int = option(256, "whole training captures, for the judge", 2)
    judge: ForestSettings = field(default_factory=lambda: ForestSettings(300, 14, 10, 1))
    judge_only: bool = option(False, "train only the judge, and take the other forests from the shipped model")


@dataclass
class PaperMethod(Method):
    name: str = "paper"
    loop_closure: bool = option(True, "also compare frames that see the same place at different times")
    loop_gap: int = option(25, "frames further apart than this can be loop points", 1)
    scenes: int = option(880, "training scenes for translation, ten pairs each", 2)
    rotation_scenes: int = option(200, "training scenes for rotation, two pairs each", 2)
    translation: ForestSettings = field(default_factory=lambda: ForestSettings(10, 12, 2000))
    rotation: ForestSettings = field(default_factory=lambda: ForestSettings(20, 12, 100))


@dataclass
class MicroSfmMethod(Method):
    name: str = "microsfm"
    width: int = option(640, "working size: as many pixels as a 16:9 frame this wide", 128, 1920)
    weighted: bool = option(True, "weight each pair by its share of inliers")


@dataclass
class CommonSettings:
    device: str = option("auto", "auto, cpu, cuda, cuda:N or mps")
    quiet: bool = option(False, "print only warnings and errors")


@dataclass(kw_only=True)
class JobSettings(CommonSettings):
    """The options that `infer` and `batch` share."""

    # What to read
    start: str | None = _path("first moment to use, in seconds or m:ss")
    end: str | None = _path("last moment to use, in seconds or m:ss")
    stride: int = option(1, "use every Nth frame", 1)
    drop: str | None = _path("frames to leave out, by name, number or range: [IMG_7.jpg,12,30-45]")
    keep: str | None = _path("photos that are not to be set aside, as for drop=; or all")
    # The map
    shape: str | None = option(None, "how it was filmed: flat (a slide), turn (on the spot) or orbit; auto to find out")
    reverse: bool | None = option(None, "true makes an orbit or a turntable turn the other way")
    closed: bool | None = option(None, "true joins a turn's or an orbit's ends, and false parts them")
    rings: int | None = option(None, "the photos are this many even rings of a spin, one after another", 1, 100)
    order: str | None = _path("the order of a spin's photos, as for drop=; they are then evenly spaced")
    mask: str | None = _path("an image shaped like the frames, black where they are to be ignored")
    poses: str | None = _path("lay out by camera poses: from COLMAP, nerfstudio, VisualSfM or TUM")
    method: Method = field(default_factory=DefaultMethod, metadata={"help": "one of {methods}"})
    model: str | None = _path("a model from `train`, in place of the shipped one")
    # The pictures
    steady: bool | None = option(None, "false saves the frames as they were filmed, with their wobble and flicker")
    crop: str | None = _path("the pictures' shape, such as 1:1 or 4:5; none for as much as can be kept")
    max_size: int | None = option(None, "longest side of the saved frames; full size if not given", 64, 65500)
    quality: int | None = option(None, "of the saved frames; what the source holds, up to 85, if not given", 1, 100)
    format: str | None = option(None, "of the saved frames: jpeg, webp or avif; jpeg unless background=none")
    background: str | None = _path("the colour of the page and under transparency, such as #fff; none to keep it")
    # The page
    title: str | None = _path("the page's title; the input's name if not given")
    description: str | None = _path("what it shows, for link previews and screen readers")
    url: str | None = _path("the address that the folder will be published at, for link previews")
    language: str | None = _path("of the page's own words: en, de, es, fr or it; or any other code, with words=")
    words: str | None = _path("a JSON file of words that replace the page's own")
    pins: str | None = _path("a JSON file of notes to fix to things in the scene")
    single_file: bool | None = option(None, "true also writes the whole mosaic as one HTML file")
    names: bool = option(False, "publish the frames' file names in mosaic.json")
    # The run
    keep_options: bool = option(True, "take the mends, and the pictures' and the page's options, from the last run")
    forget: str | None = _path("options of the last run that are not to be kept, such as [crop,closed]")
    unhide: str | None = _path("hidden things to show again, by their numbers in mosaic.json: [2], or all")
    diagnostics: bool = option(False, "also plot the path, the cameras, where the check failed, and one pair")
    pair: list[int] | None = option(None, "the two frames to plot, as [a,b]; the middle ones if not given")

    @property
    def page_language(self) -> str:
        return (self.language or "en").replace("_", "-")

    @property
    def page_colour(self) -> str | None:
        return self.background if self.background in (None, "none") else hex_colour(self.background)


@dataclass(kw_only=True)
class InferSettings(JobSettings):
    video: str | None = _path("a video, a folder of photos or of videos, or videos as [a.mp4,b.mp4]", first=True)
    out: str | None = _path("the folder to write; <name>_mosaic in the current folder if not given", first=True)


@dataclass(kw_only=True)
class BatchSettings(JobSettings):
    folder: str | None = _path("a folder with a subfolder or a video for each product", first=True)
    out: str | None = _path("the folder to write; <name>_mosaics in the current folder if not given", first=True)
    parts: int = option(1, "split the products into this many jobs", 1)
    part: int | None = option(None, "only make this share of them, counting from 0", 0)


@dataclass(kw_only=True)
class ExportSettings(CommonSettings):
    mosaic: str | None = _path("a mosaic folder", first=True)
    kind: str = option("video", "video, gif, stills, sheet, zip, page, site, colmap or nerfstudio")
    out: str | None = _path("the file or folder to write; <name>_<kind> in the current folder if not given")
    seconds: int | None = option(None, "a film's length; 12 for a video of a full circle, and 6 for a GIF", 1, 600)
    count: int | None = option(None, "of stills, or of those on a sheet; 36 if not given", 2, 1000)
    size: int | None = option(None, "longest side of each picture; as saved, up to a limit for each kind", 16, 4096)
    crop: str | None = _path("the pictures' shape, such as 1:1; an orbit is padded to it, and the rest are cropped")
    overwrite: bool = option(False, "replace the file at out= if there is one")


@dataclass
class TrainSettings(CommonSettings):
    method: Method = field(default_factory=DefaultMethod, metadata={"help": "default or paper"})
    out: str | None = _path("the model file to write; trained/<method>.safetensors if not given", first=True)
    data: str = _path("the folder that keeps rendered shards between runs", "training_data")
    photos: str | None = _path("a folder of photos to use as textures beside the procedural ones")
    seed: int = option(0, "seed for scenes and trees", 0, 2**31)
    validation_scenes: int = option(200, "unseen scenes for calibration, and as many again for the report", 2)
    workers: int | None = option(None, "rendering processes; one for each core if not given", 1, 256)
    parts: int = option(1, "split the rendering into this many jobs", 1)
    part: int | None = option(None, "only render this share of the shards, counting from 0", 0)
    diagnostics: bool = option(False, "also plot feature use and calibration beside the model")


@dataclass
class ViewSettings:
    mosaic: str | None = _path("a mosaic folder", first=True)
    window: bool = option(False, "show it in a desktop window instead of the browser")
    serve: bool = option(False, "serve the folder over HTTP")
    host: str = _path("the address to serve on; give this machine's to let a phone in", "127.0.0.1")
    port: int = option(8000, "the port to serve on; 0 picks a free one", 0, 65535)


@dataclass
class StudioSettings:
    workspace: str = _path("the folder for sources and mosaics", "studio", first=True)
    port: int = option(0, "the port on 127.0.0.1; 0 picks a free one", 0, 65535)
    browser: bool = option(True, "open the studio in the browser")
    host: str | None = _path("this machine's address on your network, to take uploads from a phone")
    device: str = option("auto", "auto, cpu, cuda, cuda:N or mps")


@dataclass
class EditSettings:
    mosaic: str | None = _path("a mosaic folder", first=True)
    port: int = option(0, "the port on 127.0.0.1; 0 picks a free one", 0, 65535)
    browser: bool = option(True, "open the studio in the browser")


@dataclass
class EvaluateSettings:
    mosaic: str | None = _path("a mosaic folder or its mosaic.json", first=True)
    truth: str | None = _path("a CSV of true positions, or a TUM RGB-D folder")
    plot: str | None = _path("write the alignment plot to this image file")
    rescale: bool = option(False, "allow a scale of 0.4 to 2, for scenes where any depth layer is right")


@dataclass
class CompareSettings(CommonSettings):
    clips: str | None = _path("a folder of clips with NAME.truth.csv beside each, or a TUM RGB-D folder", first=True)
    out: str = _path("the folder for the table and plots", "comparison")
    methods: list[str] | None = option(None, "as [default,ncc,colmap,stitcher]; all but those last two if not given")
    ablation: bool = option(False, "also run the default without its forest, loop closure or motion prior")
    rescale: list[str] = field(
        default_factory=lambda: ["parallax"], metadata={"help": "clips scored as by evaluate's rescale=true"}
    )
    end_frame: int | None = option(None, "use only the frames before this one", 2)


@dataclass
class SuiteSettings:
    out: str = _path("the folder for the clips and their truth files", "suite", first=True)
    seed: int = option(0, "seed for the scenes", 0, 2**31)
    quiet: bool = option(False, "print only warnings and errors")


@dataclass
class SelftestSettings:
    device: str = option("auto", "the GPU to test: auto, cuda, cuda:N or mps")


def from_keywords(kind: type[Settings], /, **options: Any) -> Settings:
    """Settings from a Python call, whose paths and times may be of any type."""
    known = {entry.name: entry for entry in fields(kind)}  # type: ignore[arg-type]
    for key, value in options.items():
        if key not in known:
            raise SwipeError(f"{key}: no such option; choose from {', '.join(known)}")
        if value is not None and known[key].metadata.get("verbatim"):
            several = key in ("video", "drop", "keep", "order", "forget", "unhide") and isinstance(value, list | tuple)
            options[key] = json.dumps([str(path) for path in value]) if several else str(value)
    return kind(**options)


def parse_seconds(key: str, value: str | float | None) -> float | None:
    if value is None:
        return None
    if not re.fullmatch(r"(\d+:([0-5]?\d:)?[0-5]?\d(\.\d*)?|\d+\.?\d*|\.\d+)", str(value)):
        raise SwipeError(f"{key}={value}: give seconds, such as 12.5, or m:ss, such as 1:05")
    return sum(float(part) * 60**place for place, part in enumerate(reversed(str(value).split(":"))))


def parse_crop(value: str | None) -> float | None:
    """The width over the height."""
    if value in (None, "none"):
        return None
    sides = re.fullmatch(r"(\d*\.?\d+) *[:x/] *(\d*\.?\d+)", str(value).strip().lower())
    if not sides or not 0 < float(sides[2]) / _WIDEST_CROP <= float(sides[1]) <= float(sides[2]) * _WIDEST_CROP:
        raise SwipeError(f"crop={value}: give a shape from 1:{_WIDEST_CROP} to {_WIDEST_CROP}:1, such as 1:1 or 4:5")
    return float(sides[1]) / float(sides[2])


def hex_colour(colour: str) -> str:
    """As #rrggbb. The # may be left out, since a shell can take it for a comment."""
    from PIL import ImageColor

    for spelling in (colour, f"#{colour}"):
        with suppress(ValueError):
            if len(channels := ImageColor.getrgb(spelling)) == 3 and max(channels) < 256:
                return f"#{bytes(channels).hex()}"
    raise SwipeError(f"background={colour}: must be an opaque colour, such as white or #f4f4f4, or none")


def required(key: str, value: str | None) -> str:
    if value is None:
        raise SwipeError(f"{key}= is missing; see --help")
    return value


def validate(settings: Any, prefix: str = "") -> None:
    for entry in fields(settings):
        key, value = prefix + entry.name, getattr(settings, entry.name)
        low, high = entry.metadata.get("range", (-math.inf, math.inf))
        if is_dataclass(value):
            validate(value, f"{key}.")
        elif low > -math.inf and value is not None and not (isinstance(value, int) and low <= value <= high):
            allowed = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
            raise SwipeError(f"{key}={value}: must be a whole number {allowed}")
        elif key == "shape" and value not in (None, "auto", *SHAPES):
            raise SwipeError(f"shape={value}: must be auto, {', '.join(SHAPES)}")
        elif key == "format" and value not in (None, *FORMATS):
            raise SwipeError(f"format={value}: must be {', '.join(FORMATS)}")
        elif key == "background" and value not in (None, "none"):
            hex_colour(value)
        elif key == "background" and value == "none" and settings.format == "jpeg":
            raise SwipeError("background=none: JPEG has no transparency; use format=webp or format=avif")
        elif key == "crop":
            parse_crop(value)
        elif (
            key == "language" and value is not None and not re.fullmatch(r"[A-Za-z]{2,3}([-_][A-Za-z0-9]{2,8})*", value)
        ):
            raise SwipeError(f"language={value}: must be a language's code, such as de or pt-BR")
        elif key == "url" and value is not None and not re.fullmatch(r"https?://[^\s/\[\]]+(/\S*)?", value):
            raise SwipeError(f"url={value}: must be a web address, such as https://example.org/shelf/")
        elif key == "device" and not re.fullmatch(r"auto|cpu|mps|cuda(:(0|[1-9][0-9]*))?", value):
            raise SwipeError(f"device={value}: must be auto, cpu, cuda, cuda:N or mps")
