"""The images of an animation, as a GIF and as layers for a player."""

import io
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from PIL import Image

_CLEAR = 255
"""The place in the palette that no colour takes."""
_TINTS = 7
_SECONDS, _PAUSE = 9.0, 1500


def palette_of(colors: list[Any]) -> Image.Image:
    """Greys, and some colours with their tints. Few tints make small files, and exact colours."""
    full = np.array(list(dict.fromkeys(map(to_rgb, colors))))
    shares = np.linspace(1, 0, min(_TINTS, (_CLEAR - 12) // len(full)), endpoint=False)
    tints = 1 - shares[:, None, None] * (1 - full)
    greys = np.repeat(np.linspace(1, 0, 12)[:, None], 3, axis=1)
    table = np.concatenate([greys, tints.reshape(-1, 3)])
    palette = Image.new("P", (1, 1))
    palette.putpalette((255 * table).round().astype(np.uint8).tobytes().ljust(3 * _CLEAR, b"\0"))
    return palette


@dataclass
class Reel:
    """Frames that share one palette."""

    palette: Image.Image
    above: float
    """The share of a frame's height above its notes."""
    poster: int
    """The frame that stands for all."""
    times: list[float] = field(default_factory=list)
    images: list[Image.Image] = field(default_factory=list)

    def add(self, time: float, pixels: Any) -> None:
        """Append a frame, given as RGBA."""
        image = Image.fromarray(np.asarray(pixels)).convert("RGB")
        self.times.append(time)
        self.images.append(image.quantize(palette=self.palette, dither=Image.Dither.NONE))

    @property
    def milliseconds(self) -> int:
        """How long a frame is shown. A GIF counts in hundredths of a second."""
        return 10 * round(100 * min(0.6, max(0.06, _SECONDS / len(self.times))))

    def gif(self) -> bytes:
        """It loops, with a pause at the end."""
        file, (first, *rest) = io.BytesIO(), self.images
        durations = [self.milliseconds] * len(rest) + [_PAUSE]
        first.save(file, "gif", save_all=True, append_images=rest, duration=durations, loop=0)
        return file.getvalue()

    def layers(self) -> list[bytes]:
        """Each frame as a PNG without its notes, and clear wherever it is as the frame before."""
        layers, before, height = [], None, round(self.above * self.images[0].height)
        for image in self.images:
            pixels, file = np.asarray(image)[:height], io.BytesIO()
            layer = Image.fromarray(np.where(pixels == before, np.uint8(_CLEAR), pixels))
            layer.putpalette(bytes(image.getpalette() or ()).ljust(768, b"\0"))
            layer.save(file, "png", transparency=_CLEAR)
            layers.append(file.getvalue())
            before = pixels
        return layers
