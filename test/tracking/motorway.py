"""A radar that drives along x between barriers, and the ghosts that it sees there."""

import numpy as np

from rmvb_ros import Tracker, Viewpoint, load_config

SPEED, PERIOD = 25.0, 0.07
BARRIERS = (-4.0, 7.5)
"""Their y, m."""


def returns(random, eye, centre, velocity, size, rate):
    """Rows of x, y and Doppler, from the half of a box that is nearer to `eye`."""
    spots = centre + random.uniform(-0.5, 0.5, (2 * random.poisson(rate), 2)) * size
    spots = spots[np.hypot(*(spots - eye).T).argsort()[: len(spots) // 2]]
    rays = (spots - eye) / np.hypot(*(spots - eye).T)[:, None]
    return np.column_stack([spots, rays @ velocity])


def barrier(random, eye, y):
    """Posts, and the glint abeam, whose errors of bearing give it a little Doppler."""
    posts = np.arange(eye[0] // 2 * 2 - 30, eye[0] + 70, 2.0)
    posts = posts[random.random(len(posts)) < 0.5]
    glint = returns(random, eye, (eye[0], y), (0.6 * SPEED, 0), (2.0, 0.2), 3)
    return np.vstack([np.column_stack([posts, y + 0 * posts, 0 * posts]), glint])


def echoes(random, eye, centre, velocity, size, rate):
    """A vehicle's image in each barrier that it is inside, and its bounce off the radar's own."""
    if not BARRIERS[0] < centre[1] < BARRIERS[1]:
        return []
    images = [((centre[0], 2 * y - centre[1]), velocity) for y in BARRIERS]
    images.append((2 * centre - eye, 2 * velocity - (SPEED, 0)))
    return [returns(random, eye, *image, size, 0.2 * rate) for image in images]


def drive_among(vehicles, duration=6.0, seed=0, kept=1.0, false_points=15, overrides=None):
    """Each scan's true centres (n, 2) and tracks. A vehicle is its x, y, speed, length and rate."""
    random, tracker = (
        np.random.default_rng(seed),
        Tracker(load_config("automotive_radar", overrides=overrides)),
    )
    frames = []
    for time in np.arange(0, duration, PERIOD):
        eye = np.array([SPEED * time, 0.0])
        centres = np.reshape([(x + speed * time, y) for x, y, speed, *_ in vehicles], (-1, 2))
        rows = [barrier(random, eye, y) for y in BARRIERS]
        rows.append(
            random.uniform((eye[0] - 30, -30, -20), (eye[0] + 70, 30, 20), (false_points, 3))
        )
        for centre, (*_, speed, length, rate) in zip(centres, vehicles, strict=True):
            body = centre, np.array([speed, 0.0]), (length, 1.8 if length < 6 else 2.5), rate
            rows += [returns(random, eye, *body), *echoes(random, eye, *body)]
        rows = random.normal(np.vstack(rows), (0.2, 0.2, 0.1))
        if kept < 1:
            rows = rows[random.random(len(rows)) < kept]
        viewpoint = Viewpoint(position=np.append(eye, 0.0))
        tracks = tracker.step(time, rows[:, :2], doppler=rows[:, 2], viewpoint=viewpoint)
        frames.append((centres, tracks))
    return frames
