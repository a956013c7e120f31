from pathlib import Path

import av
import numpy as np
import pytest
from PIL import Image

from swipe_torch.media import video_picture
from swipe_torch.media.color import HLG, PQ, signal_to_srgb
from swipe_torch.media.video_picture import Orientation, VideoPicture
from tests.support import wall


@pytest.mark.parametrize(
    ("layout", "colours", "size"),
    [("yuv420p10le", (9, HLG), (400, 240)), ("p010le", (9, PQ), (305, 183)), ("yuv420p", (12, 13), (400, 240))],
)
def test_the_tables_for_large_frames_give_the_same_colours(monkeypatch, layout, colours, size):
    scene = wall()[:240, :400, :1] // 3 + np.array(Image.fromarray(wall()).resize((25, 15)).resize((400, 240))) // 3
    scene[:20] = np.linspace(0, 255, 400)[:, None]
    frame = av.VideoFrame.from_ndarray(scene).reformat(format=layout, dst_colorspace="ITU709")
    frame.color_primaries, frame.color_trc = colours
    picture = VideoPicture(Path("a.mp4"), frame, Orientation(), 1)
    monkeypatch.setattr(video_picture, "_LARGE", 0)
    fast = np.asarray(picture.rgb(size).convert("RGB"), int)
    exact = Image.fromarray((255 * signal_to_srgb(scene / 255, *colours)).round().astype(np.uint8)).resize(size)
    assert np.abs(fast - np.asarray(exact)).mean() < 2.5
    assert np.abs(fast - np.asarray(exact))[:10].max() <= 5
