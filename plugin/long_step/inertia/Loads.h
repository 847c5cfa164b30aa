#pragma once

#include "long_step/inner/InnerTerms.h"

namespace Refined {

/** The springs that pull on an atom or a mover, in kJ/mol/nm^2. No spring can lower a field. */
struct Load {
    double stiffestStretch = 0, stretches = 0; // of springs between two atoms, and their sum
    double stiffestBend = 0, bends = 0;        // the same of angles, torsions and contacts
    double restraints = 0;                     // the sum over springs to places in space

    /** In amu: what keeps these springs clear of the resonance of a step of 10 fs. */
    double leastMass() const;
};

struct Loads {
    std::vector<Load> ofAtoms;   // when each moves alone
    std::vector<Load> ofMovers;  // when each moves as a whole
    std::vector<bool> isTouched; // for each mover, even if its springs are slack
};

Loads findLoads(const OpenMM::System& system, const std::vector<Mover>& movers);

} // namespace Refined
