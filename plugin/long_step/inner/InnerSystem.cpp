#include "InnerSystem.h"
#include "OpenMM.h"
#include "system/Digest.h"
#include <algorithm>
#include <map>
#include <set>

using namespace OpenMM;
using std::vector;

namespace Refined {

InnerSystem::InnerSystem(const System& original, const MoverList& model) : original(original) {
    const InnerTerms inner(original, model.movers);
    for (int m = 0; m < model.numSoluteMovers; m++)
        for (int atom : model.movers[m].atoms)
            originalAtoms.push_back(atom);
    for (int atom = 0; atom < original.getNumParticles(); atom++)
        if (inner.touched[atom] && inner.moverOf(atom) == InnerTerms::Frozen)
            originalAtoms.push_back(atom);
    placeOf.resize(original.getNumParticles());
    for (int atom : originalAtoms)
        placeOf[atom] = copy.addParticle(1);
    Vec3 a, b, c;
    original.getDefaultPeriodicBoxVectors(a, b, c);
    // A GPU allows a box to tilt only if it starts so, or if its own System has this barostat.
    for (int i = 0; i < original.getNumForces(); i++)
        if (dynamic_cast<const MonteCarloFlexibleBarostat*>(&original.getForce(i)))
            b[0] = a[0] / 4;
    copy.setDefaultPeriodicBoxVectors(a, b, c);

    std::set<const Force*> outermost;
    for (int i = 0; i < original.getNumForces(); i++)
        outermost.insert(&original.getForce(i));
    auto add = [&](std::unique_ptr<Force> twin, int group, Source source) {
        twin->setForceGroup(group);
        copy.addForce(twin.release());
        sources.push_back(std::move(source));
    };
    for (const InnerSource& from : inner.sources)
        if (vector<int> groups; from.isCopied) {
            auto twin = twinOf(from, groups);
            const bool isWhole =
                int(from.terms.size()) == ForceTerms::of(*twin)->count(*from.force);
            add(std::move(twin), from.group,
                {outermost.count(from.force) ? from.force : nullptr, from.terms, groups, isWhole});
        }
    for (const auto& [force, group] : inner.wholeForces)
        add(twinOf(*force), group, {});
}

std::unique_ptr<Force> InnerSystem::twinOf(const InnerSource& from, vector<int>& groups) const {
    const ForceTerms& terms = *ForceTerms::of(*from.force);
    std::unique_ptr<Force> twin = terms.emptyCopy(*from.force);
    std::map<int, int> placeOfGroup;
    auto placed = [&](int index) {
        if (from.centroids.empty())
            return placeOf[index];
        const auto [entry, isNew] = placeOfGroup.try_emplace(index, groups.size());
        if (isNew) {
            Centroid centroid = from.centroids[groups.emplace_back(index)];
            for (int& particle : centroid.particles)
                particle = placeOf[particle];
            static_cast<CustomCentroidBondForce&>(*twin).addGroup(centroid.particles,
                                                                  centroid.shares);
        }
        return entry->second;
    };
    Term term;
    for (size_t i = 0; i < from.terms.size(); i++) {
        terms.read(*from.force, from.terms[i], term);
        for (int& index : term.particles)
            index = placed(index);
        terms.write(*twin, i, term);
    }
    return twin;
}

std::unique_ptr<Force> InnerSystem::twinOf(const CustomCVForce& force) const {
    auto twin = std::make_unique<CustomCVForce>(force.getEnergyFunction());
    for (int i = 0; i < force.getNumGlobalParameters(); i++)
        twin->addGlobalParameter(force.getGlobalParameterName(i),
                                 force.getGlobalParameterDefaultValue(i));
    for (int i = 0; i < force.getNumCollectiveVariables(); i++) {
        vector<int> groups;
        const InnerSource variable(force.getCollectiveVariable(i), 0, original);
        twin->addCollectiveVariable(force.getCollectiveVariableName(i),
                                    twinOf(variable, groups).release());
    }
    return twin;
}

bool InnerSystem::isBondedAlone() const {
    for (int i = 0; i < copy.getNumForces(); i++)
        if (const Force* force = &copy.getForce(i);
            dynamic_cast<const CustomCVForce*>(force) ||
            dynamic_cast<const CustomCentroidBondForce*>(force))
            return false;
    return true;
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
    const vector<int>& originals =
        sources[index].groups.empty() ? originalAtoms : sources[index].groups;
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
                        [&](int atom, int place) { return atom == originals[place]; }))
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
    for (int i = 0; i < copy.getNumForces(); i++) {
        const Force* force = survivor(i);
        if (!force) {
            sources[i].isExact = false;
        } else if (copyTerms(*force, i)) {
            sources[i].isExact = false;
            ForceTerms::of(*force)->updateInContext(copy.getForce(i), context);
            changed = true;
        }
    }
    return changed;
}

} // namespace Refined
