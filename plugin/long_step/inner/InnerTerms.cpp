#include "InnerTerms.h"
#include "openmm/OpenMMException.h"
#include <algorithm>

using namespace OpenMM;
using std::to_string;
using std::vector;

namespace Refined {

InnerTerms::InnerTerms(const System& system, const vector<Mover>& all)
    : system(system), movers(system.getNumParticles(), Frozen), roles(movers.size(), Role::None) {
    for (int particle = 0; particle < system.getNumParticles(); particle++)
        if (system.isVirtualSite(particle))
            movers[particle] = Site;
    for (int m = 0; m < (int)all.size(); m++)
        for (int atom : all[m].atoms) {
            movers[atom] = m;
            if (all[m].kind == Mover::Star)
                roles[atom] = atom == all[m].atoms[0] ? Role::Parent : Role::RodEnd;
            else
                roles[atom] = all[m].kind == Mover::Sphere ? Role::InWater : Role::InBody;
        }
}

bool InnerTerms::isInner(const vector<int>& particles, bool isInternal) const {
    bool moves = false, isInOneMover = true;
    for (int particle : particles) {
        if (movers[particle] == Site || roles[particle] == Role::InWater)
            return false;
        moves |= movers[particle] != Frozen;
        isInOneMover &= movers[particle] == movers[particles[0]];
    }
    if (!moves || !isInternal || !isInOneMover)
        return moves;
    // Within one mover, only the angles between a star's rods can change.
    return std::count_if(particles.begin(), particles.end(),
                         [&](int particle) { return isRodEnd(particle); }) > 1;
}

void InnerTerms::forEach(const Force& force, const Visitor& visit) const {
    const ForceTerms* terms = ForceTerms::of(force);
    if (!terms)
        return;
    const bool isInternal = terms->isInternal();
    Term term;
    for (int i = 0, count = terms->count(force); i < count; i++) {
        terms->read(force, i, term);
        for (int particle : term.particles)
            if (particle < 0 || particle >= (int)movers.size())
                throw OpenMMException("Term " + to_string(i) + " of " + force.getName() +
                                      " names atom " + to_string(particle) +
                                      ", but the System has " + to_string(movers.size()) +
                                      " particles.");
        if (isInner(term.particles, isInternal))
            visit(term, i);
    }
}

vector<bool> InnerTerms::touched() const {
    vector<bool> isTouched(movers.size());
    for (int i = 0; i < system.getNumForces(); i++)
        forEach(system.getForce(i), [&](const Term& term, int) {
            for (int particle : term.particles)
                isTouched[particle] = true;
        });
    return isTouched;
}

} // namespace Refined
