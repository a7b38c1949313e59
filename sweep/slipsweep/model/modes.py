"""The mode shapes that outputs read. Each is solved once, and read as a loaded beam is."""

from collections.abc import Sequence
from dataclasses import replace

from slipkernels import Solution, carrying, fe, vibration
from slipsweep.model.analysis import StraightAnalysis
from slipsweep.model.places import SolvedBeam
from slipsweep.study.keys import schema
from slipsweep.study.outputs.modes import sways_in_sines


class ModeAnalysis(StraightAnalysis):
    """One mode of the beam that `loaded` solves."""

    def __init__(
        self, loaded: StraightAnalysis, outputs: Sequence[schema.Output], mode: int
    ) -> None:
        self.mode, beam, kept = mode, loaded.beam, loaded.kept
        # Without its loads, since a free strain is no part of a vibration.
        super().__init__(loaded.builder, outputs, replace(beam, loads=()), kept)
        self.breaks = loaded.breaks
        vibrating = carrying.vibrating(beam, kept)
        if sways_in_sines(self.structure.of_layers(kept)):
            self.vibration = vibration.mode_shape(vibrating, mode)
        else:
            self.vibration = fe.mode_shape(vibrating, mode, self.options)

    def solve(self) -> Solution:
        return self.vibration.solution


def solve_modes(
    loaded: SolvedBeam, outputs: Sequence[schema.Output]
) -> dict[int | None, SolvedBeam]:
    """At once and not on demand, since the first to ask may be within a loop over outputs."""
    found: dict[int | None, SolvedBeam] = {}
    for mode in sorted({x.shape for x in outputs if x.shape}):
        assert isinstance(loaded, StraightAnalysis)
        found[mode] = ModeAnalysis(loaded, outputs, mode)
    return found
