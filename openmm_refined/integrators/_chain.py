"""The Nosé–Hoover chain, as steps on global variables."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import openmm

from ..model._settings import PREFIX
from ._program import KT

MAX_CHAIN_LENGTH = 100
MAX_MTS = 100
_FAR = 100  # times its value at equilibrium; no fluctuation takes K̃ or a rate so far


@dataclass(frozen=True)
class Chain:
    """A chain on `kinetic<suffix>` and `dof<suffix>`. Its masses follow the present settings."""

    length: int
    suffix: str = ""

    def variables(self) -> tuple[str, ...]:
        """The momenta and coordinates of the links."""
        links = range(1, self.length + 1)
        return tuple(name for j in links for name in (self._p(j), self._eta(j)))

    def _p(self, j: int) -> str:
        return f"chainMomentum{self.suffix}{j}"

    def _eta(self, j: int) -> str:
        return f"chainPosition{self.suffix}{j}"

    def mass(self, j: int) -> str:
        """Q₁ = LkT t² and Qⱼ = kT t². A chain with nothing to act on keeps a finite mass."""
        freedom = f"max(dof{self.suffix}, 1)*" if j == 1 else ""
        return f"({freedom}{KT}/collisionFrequency^2)"

    def rate(self, j: int) -> str:
        """αⱼ = pⱼ/Qⱼ."""
        return f"({self._p(j)}/{self.mass(j)})"

    def energy(self) -> str:
        """Σ pⱼ²/2Qⱼ + LkTη₁ + kT Σ ηⱼ."""
        links = range(1, self.length + 1)
        kinetic = " + ".join(f"{self._p(j)}*{self.rate(j)}/2" for j in links)
        positions = " + ".join(self._eta(j) for j in links)
        return f"{kinetic} + {KT}*(dof{self.suffix}*{positions})"

    @contextmanager
    def unless_quenched(self, integrator: openmm.CustomIntegrator, scales: bool) -> Iterator[None]:
        """Holds the chain's ordinary steps. A bath far colder than the atoms acts as friction.

        The masses fall with the bath's temperature, so such a chain would be too stiff to
        integrate, and would then swing far past its target. In its place α₁ is set to bring K̃ to
        that target at the collision frequency, and the other links wait at rest.
        """
        twice, target = f"2*abs(kinetic{self.suffix})", f"max(dof{self.suffix}, 1)*{KT}"
        rates = f"abs({self.rate(1)})"
        for j in range(2, self.length + 1):
            rates = f"max({rates}, -{self.rate(j)})"
        excess = f"max({twice}/({target}), {rates}/collisionFrequency) - {_FAR}"
        integrator.addComputeGlobal("drag", f"select(temperature, {excess}, 1)")
        integrator.beginIfBlock("drag > 0")
        rate = f"collisionFrequency/2*({twice} - {target})/({twice} + {target})"
        integrator.addComputeGlobal(self._p(1), f"{self.mass(1)}*{rate}")
        for j in range(2, self.length + 1):
            integrator.addComputeGlobal(self._p(j), "0")
        if scales:
            integrator.addComputeGlobal("scale", f"exp(-{self.rate(1)}*span)")
        integrator.endBlock()
        integrator.beginIfBlock("drag <= 0")
        yield
        integrator.endBlock()

    def add_update(
        self, integrator: openmm.CustomIntegrator, j: int, kinetic: str, delta: str
    ) -> None:
        """Link j under its force and the friction of the next link, exactly."""
        p = self._p(j)
        if j == 1:
            force = f"(2*{kinetic} - dof{self.suffix}*{KT})"
        else:
            force = f"({self._p(j - 1)}*{self.rate(j - 1)} - {KT})"
        if j == self.length:
            integrator.addComputeGlobal(p, f"{p} + {force}*{delta}")
            return
        integrator.addComputeGlobal("drag", f"{self.rate(j + 1)}*{delta}")
        # (1 - exp(-x))/x, in a form that keeps its precision near zero and does not overflow
        phi = "select(drag, 2*exp(-half)*sinh(half)/drag, 1); half = min(drag, 80)/2"
        integrator.addComputeGlobal(p, f"{p} + ({force}*{delta} - drag*{p})*{phi}")
        integrator.addComputeGlobal(self._eta(j + 1), f"{self._eta(j + 1)} + drag")

    def add_drift(self, integrator: openmm.CustomIntegrator, time: str, scales: bool) -> None:
        """Advances η₁ and, if asked, `scale` with it."""
        integrator.addComputeGlobal("drag", f"{self.rate(1)}*{time}")
        integrator.addComputeGlobal(self._eta(1), f"{self._eta(1)} + drag")
        if scales:
            integrator.addComputeGlobal("scale", "scale*exp(-drag)")

    def add_steps(self, integrator: openmm.CustomIntegrator, repeats: str, scales: bool) -> None:
        """Advances the chain by `span`. It needs the variables `drag`, `delta` and `repeat`."""
        kinetic = "kinetic*scale^2" if scales else f"kinetic{self.suffix}"
        integrator.addComputeGlobal("delta", f"span/(2*{repeats})")
        integrator.addComputeGlobal("repeat", "0")
        integrator.beginWhileBlock(f"repeat < {repeats}")
        for j in range(self.length, 0, -1):
            self.add_update(integrator, j, kinetic, "delta")
        self.add_drift(integrator, "2*delta", scales)
        for j in range(1, self.length + 1):
            self.add_update(integrator, j, kinetic, "delta")
        integrator.addComputeGlobal("repeat", "repeat + 1")
        integrator.endBlock()


def chain_length(integrator: openmm.CustomIntegrator, suffix: str = "") -> int:
    """The length of an integrator's chain."""
    names = map(integrator.getGlobalVariableName, range(integrator.getNumGlobalVariables()))
    return sum(name.startswith(f"{PREFIX}chainMomentum{suffix}") for name in names)
