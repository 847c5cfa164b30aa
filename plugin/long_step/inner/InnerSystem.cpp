#include "InnerSystem.h"
#include "InnerTerms.h"
#include "openmm/MonteCarloFlexibleBarostat.h"
#include "system/Digest.h"
#include <algorithm>

using namespace OpenMM;
using std::vector;

namespace Refined {

InnerSystem::InnerSystem(const System& original, const MoverList& model) : original(original) {
    const InnerTerms inner(original, model.movers);
    for (int m = 0; m < model.numSoluteMovers; m++)
        for (int atom : model.movers[m].atoms)
            originalAtoms.push_back(atom);
    const vector<bool> touched = inner.touched();
    for (int atom = 0; atom < original.getNumParticles(); atom++)
        if (touched[atom] && inner.moverOf(atom) == InnerTerms::Frozen)
            originalAtoms.push_back(atom);
    vector<int> placeOf(original.getNumParticles());
    for (int atom : originalAtoms)
        placeOf[atom] = copy.addParticle(1);
    Vec3 a, b, c;
    original.getDefaultPeriodicBoxVectors(a, b, c);
    // A GPU allows a box to tilt only if it starts so, or if its own System has this barostat.
    for (int i = 0; i < original.getNumForces(); i++)
        if (dynamic_cast<const MonteCarloFlexibleBarostat*>(&original.getForce(i)))
            b[0] = a[0] / 4;
    copy.setDefaultPeriodicBoxVectors(a, b, c);

    for (int i = 0; i < original.getNumForces(); i++) {
        const Force& force = original.getForce(i);
        const ForceTerms* terms = ForceTerms::of(force);
        Source source{&force, {}};
        std::unique_ptr<Force> twin;
        Term placed;
        inner.forEach(force, [&](const Term& term, int index) {
            if (!twin)
                twin = terms->emptyCopy(force);
            placed = term;
            for (int& particle : placed.particles)
                particle = placeOf[particle];
            terms->write(*twin, source.terms.size(), placed);
            source.terms.push_back(index);
        });
        if (twin) {
            copy.addForce(twin.release());
            sources.push_back(std::move(source));
        }
    }
}

int InnerSystem::groups() const {
    unsigned groups = 0;
    for (int i = 0; i < copy.getNumForces(); i++)
        groups |= 1u << copy.getForce(i).getForceGroup();
    return groups;
}

/**
 * The original of a force, or null if it has been removed or changed past what a Context can
 * follow. The Context then keeps what it had until it is reinitialized, and so does the copy.
 */
const Force* InnerSystem::survivor(int index) const {
    const Force& twin = copy.getForce(index);
    const ForceTerms* terms = ForceTerms::of(twin);
    for (int i = 0; i < original.getNumForces(); i++) {
        const Force& force = original.getForce(i);
        if (&force == sources[index].force && ForceTerms::of(force) == terms &&
            terms->areAlike(force, twin) && terms->count(force) > sources[index].terms.back())
            return &force;
    }
    return nullptr;
}

bool InnerSystem::copyTerms(const Force& force, int index) {
    Force& twin = copy.getForce(index);
    const ForceTerms& terms = *ForceTerms::of(twin);
    const vector<int>& indices = sources[index].terms;
    bool changed = terms.copyTables(force, twin);
    changes += changed;
    Term now, known;
    for (int i = 0; i < (int)indices.size(); i++) {
        terms.read(force, indices[i], now);
        terms.read(twin, i, known);
        if (now.parameters == known.parameters ||
            now.parameters.size() != known.parameters.size() ||
            !std::equal(now.particles.begin(), now.particles.end(), known.particles.begin(),
                        known.particles.end(),
                        [&](int atom, int place) { return atom == originalAtoms[place]; }))
            continue;
        auto digestOf = [&](const Term& term) {
            return Digest().add(index).add(i).addAll(term.parameters).value;
        };
        changes += digestOf(now) - digestOf(known);
        known.parameters = now.parameters;
        terms.write(twin, i, known);
        changed = true;
    }
    return changed;
}

bool InnerSystem::update(Context& context) {
    bool changed = false;
    for (int i = 0; i < copy.getNumForces(); i++)
        if (const Force* force = survivor(i); force && copyTerms(*force, i)) {
            ForceTerms::of(*force)->updateInContext(copy.getForce(i), context);
            changed = true;
        }
    return changed;
}

} // namespace Refined
