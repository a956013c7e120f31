import numpy as np
import pycolmap
import pytest
from PIL import ExifTags, Image
from scipy.spatial.transform import Rotation

from swipe_torch import SwipeError, build_mosaic
from swipe_torch.poses import Cameras, read_cameras
from swipe_torch.poses.projection import project
from tests.support import codes, encode, positions, save_photos, views

PATH = np.column_stack([20 * np.arange(8), 30 * np.sin(np.arange(8) / 3), 1.5 * np.arange(8)])
WORLD = Rotation.from_rotvec([0.3, 1.2, -0.7])
CENTRES = WORLD.apply(PATH * [0.01, 0.01, 0]) + 5
TURNS = WORLD * Rotation.from_rotvec(np.outer(PATH[:, 2], [0, 0, 1]), degrees=True)
POSED = [0, 1, 2, 5, 6, 7]


def colmap(folder, writer, size=(256, 144), turns=TURNS):
    model = pycolmap.Reconstruction()
    model.add_camera_with_trivial_rig(
        pycolmap.Camera(camera_id=1, model="SIMPLE_PINHOLE", width=size[0], height=size[1], params=[200, 128, 72])
    )
    for n in reversed(POSED):
        image = pycolmap.Image(
            name=f"shots/IMG_{n}.png", keypoints=np.ones((n % 2 * 3, 2)), camera_id=1, image_id=n + 1
        )
        inverse = turns[n].inv()
        model.add_image_with_trivial_frame(
            image, pycolmap.Rigid3d(pycolmap.Rotation3d(inverse.as_quat()), -inverse.apply(CENTRES[n]))
        )
    (folder / "sparse/0").mkdir(parents=True)
    getattr(model, writer)(str(folder / "sparse/0"))
    return folder / "sparse"


def nvm(folder):
    def line(n):
        numbers = [200, *np.roll(TURNS[n].inv().as_quat(), 1), *CENTRES[n], 0, 0]
        return f"C:\\My shots\\IMG_{n}.jpg\t" + " ".join(map(str, numbers))

    (folder / "model.nvm").write_text("\n".join(["NVM_V3", "", str(len(POSED)), *map(line, POSED), "", "0"]))
    return folder / "model.nvm"


def assert_follows_the_path(mosaic):
    np.testing.assert_allclose([(frame.x, frame.y, frame.rotation_deg) for frame in mosaic.frames], PATH, atol=0.4)


@pytest.mark.parametrize(
    "write", [lambda folder: colmap(folder, "write_binary"), lambda folder: colmap(folder, "write_text"), nvm]
)
def test_structure_from_motion_lays_out_the_photos(tmp_path, write):
    poses = write(tmp_path)
    cameras = read_cameras(poses)
    np.testing.assert_allclose(cameras.centres[np.argsort(cameras.names)], CENTRES[POSED], atol=1e-6)
    mosaic = build_mosaic(save_photos(tmp_path / "photos", views(PATH)), tmp_path / "out", poses=poses)
    assert_follows_the_path(mosaic)
    assert codes(mosaic) == ["no_pose"]
    assert "IMG_3.png to IMG_4.png" in mosaic.warnings[0].message


@pytest.mark.parametrize(
    ("orientation", "stored_as", "degrees", "writer"),
    [
        (6, Image.ROTATE_90, 90, "write_binary"),
        (8, Image.ROTATE_270, -90, "write_text"),
        (3, Image.ROTATE_180, 180, "write_text"),
        # These poses are of copies that were turned upright.
        (6, Image.ROTATE_90, 0, "write_binary"),
        (8, Image.ROTATE_270, 0, "write_text"),
    ],
)
def test_poses_are_of_a_photos_stored_pixels(tmp_path, orientation, stored_as, degrees, writer):
    (exif := Image.Exif())[ExifTags.Base.Orientation] = orientation
    (photos := tmp_path / "photos").mkdir()
    for number, frame in enumerate(views(PATH[:3])):
        Image.fromarray(frame).transpose(stored_as).save(photos / f"IMG_{number}.png", exif=exif)
    turns = TURNS * Rotation.from_euler("z", degrees, degrees=True)
    poses = colmap(tmp_path, writer, (144, 256) if abs(degrees) == 90 else (256, 144), turns)
    mosaic = build_mosaic(photos, tmp_path / "out", poses=poses)
    np.testing.assert_allclose([(frame.x, frame.y, frame.rotation_deg) for frame in mosaic.frames], PATH[:3], atol=0.4)


@pytest.mark.parametrize("spreadsheet", [False, True])
def test_a_trajectory_overrules_the_pictures_of_a_video(tmp_path, spreadsheet):
    rows = np.column_stack([1305031100 + np.arange(8) / 10, CENTRES, TURNS.as_quat()])
    text = "".join(" ".join(f"{value:.6f}" for value in row) + "\n" for row in rows)
    saved = ("time tx ty tz qx qy qz qw\n" + text).replace(" ", ";").replace(".", ",").encode("utf-16")
    (tmp_path / "poses.txt").write_bytes(saved if spreadsheet else text.encode())
    # The pictures go the opposite way and do not roll; they only give the scale.
    video = encode(tmp_path / "a.mp4", views(-PATH[:, :2]))
    assert_follows_the_path(build_mosaic(video, tmp_path / "out", poses=tmp_path / "poses.txt"))


def test_poses_that_are_damaged_or_match_nothing(tmp_path):
    photos = save_photos(tmp_path / "photos", views(PATH[:2]), ["a.png", "b.png"])
    with pytest.raises(SwipeError, match=r"model\.nvm: fewer than two poses match"):
        build_mosaic(photos, tmp_path / "out", poses=nvm(tmp_path))
    file = colmap(tmp_path, "write_binary") / "0/images.bin"
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(SwipeError, match=r"images\.bin: not a COLMAP images\.bin, or cut short"):
        read_cameras(file)


def test_a_header_names_the_columns(tmp_path):
    (tmp_path / "poses.csv").write_text(
        "note,qw,qx,qy,qz,tx,ty,tz,Timestamp\na,1,0,0,0,1,2,3,0.5\nb,1,0,0,0,4,5,6,0.6\n"
    )
    cameras = read_cameras(tmp_path / "poses.csv")
    assert (cameras.times.tolist(), cameras.centres.tolist()) == ([0.5, 0.6], [[1, 2, 3], [4, 5, 6]])


def test_a_rig_is_matched_by_the_longest_path_or_refused(tmp_path):
    lines = [
        f"rig/{camera}/IMG_{n}.png 200 1 0 0 0 {way * n} 0 0 0 0"
        for camera, way in (("left", 1), ("right", -1))
        for n in range(4)
    ]
    (tmp_path / "rig.nvm").write_text("\n".join(["NVM_V3", "8", *lines]))
    for folder, end in (("left", 60), ("right", -60)):
        photos = save_photos(tmp_path / folder, views([(20 * n, 0) for n in range(4)]))
        assert build_mosaic(photos, tmp_path / "out", poses=tmp_path / "rig.nvm").frames[-1].x == pytest.approx(
            end, abs=1
        )
    with pytest.raises(SwipeError, match=r"rig/left/IMG_0\.png and rig/right/IMG_0\.png both fit"):
        build_mosaic(photos.rename(tmp_path / "photos"), tmp_path / "out", poses=tmp_path / "rig.nvm")


@pytest.mark.parametrize("evidence", ["rgb.txt", "pictures", "none"])
def test_a_trajectory_that_starts_before_its_video(tmp_path, evidence):
    def route(seconds):
        wander = evidence != "none"
        return np.column_stack(
            [30 * seconds + wander * 25 * np.sin(seconds**2 / 3), wander * 30 * np.sin(1.7 * seconds)]
        )

    captured, filmed = np.arange(900) / 100, 3.5 + np.arange(30) / 10
    rows = np.column_stack([1305031100 + captured, route(captured) / 500, np.tile([0, 0, 0, 0, 1], (900, 1))])
    np.savetxt(tmp_path / "groundtruth.txt", rows, "%.6f")
    if evidence == "rgb.txt":
        (tmp_path / "rgb.txt").write_text("".join(f"{1305031100 + time} rgb/{time}.png\n" for time in filmed))
    mosaic = build_mosaic(
        encode(tmp_path / "a.mp4", views(route(filmed))), tmp_path / "out", poses=tmp_path / "groundtruth.txt"
    )
    assert codes(mosaic) == ["pose_timing"] * (evidence == "none")
    np.testing.assert_allclose(positions(mosaic), route(filmed) - route(filmed)[0], atol=1)


@pytest.mark.parametrize(("degrees", "wraps"), [(340, True), (200, False)])
@pytest.mark.parametrize(("shape", "outwards"), [("turn", 0.2), ("turn", 0), ("orbit", -3)])
def test_cameras_that_turn_or_orbit_make_that_shape(shape, outwards, degrees, wraps):
    azimuth = np.radians(np.arange(0, degrees + 1, 20))
    # Going right round a subject means turning left to face it.
    angles = np.column_stack([azimuth * (-1 if shape == "orbit" else 1), np.full((len(azimuth), 2), [-0.3, 0])])
    axes = (WORLD * Rotation.from_euler("YXZ", angles)).as_matrix()
    found = project(np.arange(len(axes)), Cameras(5 + outwards * axes[:, :, 2], axes), "auto")
    assert (found.shape, found.circle is not None) == (shape, wraps)
    radius = np.cos(0.3) if shape == "turn" else 1
    np.testing.assert_allclose(found.poses.shift[:, 0] - found.poses.shift[0, 0], radius * azimuth, atol=0.01)
    np.testing.assert_allclose(found.poses.angle, 0, atol=0.01)
