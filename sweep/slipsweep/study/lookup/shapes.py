"""A rolled I as five plates: flange, fillet block, web, fillet block, flange.

Shear stress vanishes on the free faces only if the plates have the layer's own area and inertia.
So the blocks take up whatever the table's values have beyond the flanges and the web.
The plates are part of what a stored study means, so the way that they are found must not change.
"""

import math
from typing import NamedTuple

# How far the flanges and the web may move to absorb the rounding of a table's values.
MOST_CHANGE = 0.08


class Plates(NamedTuple):
    flange_width: float
    flange_depth: float
    block_width: float
    block_depth: float
    web_width: float
    web_depth: float


def plates_of(
    depth: float, width: float, web: float, flange: float, area: float, inertia: float
) -> Plates | None:
    """None if no such shape has these values. With NaN for area and inertia, it has no fillets."""
    half = depth / 2 - flange  # of the web's clear depth
    if not (half > 0 and flange > 0 and 0 < web <= width):
        return None

    def plates(extra: float, block: float) -> Plates:
        return Plates(width, flange, web + extra / (2 * block), block, web, 2 * (half - block))

    def square(top: float, thickness: float) -> float:
        """The mean square of the distance from mid-depth, over a plate with its top there."""
        return top * top - top * thickness + thickness * thickness / 3

    # What the fillets must add.
    extra = area - 2 * width * flange - 2 * half * web
    more = inertia - 2 * width * flange * square(depth / 2, flange)
    more -= 2 * half * web * square(half, half)
    if (math.isnan(area) and math.isnan(inertia)) or (
        abs(extra) < 1e-12 * area and abs(more) < 1e-12 * inertia
    ):
        return plates(0.0, half / 4)
    if extra > 0 and square(half, half / 2) < more / extra < half * half:
        block = 1.5 * (half - math.sqrt((4 * more / extra - half * half) / 3))
        if (found := plates(extra, block)).block_width <= width:
            return found
    # Sizes of three digits hardly fix so small a part. Then the flanges' width and the web's
    # thickness take up the rounding, beside the blocks that let them change least.
    block, flanges, inner = min(flange, half / 4), square(depth / 2, flange), square(half, half)

    def beside(blocks: float) -> Plates:
        moved = more - blocks * square(half, block) - (extra - blocks) * inner
        moved /= flanges - inner
        thickness = web + (extra - blocks - moved) / (2 * half)
        wide = thickness + blocks / (2 * block)
        return Plates(
            width + moved / (2 * flange), flange, wide, block, thickness, 2 * (half - block)
        )

    def change(found: Plates) -> float:
        # The web counts double, since its shear stress governs.
        return math.hypot(found.flange_width / width - 1, 2 * (found.web_width / web - 1))

    best = min((beside(block * (width - web) * i / 50) for i in range(51)), key=change)
    return best if change(best) <= MOST_CHANGE else None
