#include "InnerTerms.h"
#include "OpenMM.h"
#include "Substitution.h"
#include "system/Water.h"
#include <algorithm>
#include <numeric>

using namespace OpenMM;
using std::to_string;
using std::vector;

namespace Refined {
namespace {

// Inner steps cost more for water, centroids and sums, which get them only past this frequency.
// It is about that of the solvent's own motions, which take the outer step.
constexpr double Stiff = 50;   // rad/ps
constexpr double LightEnd = 4; // amu: a water's hydrogen gives way as easily as this mass

} // namespace

InnerSource::InnerSource(const Force& force, int group, const System& system)
    : force(&force), group(group), centroids(centroidsOf(force, system)),
      terms(ForceTerms::of(force)->count(force)) {
    std::iota(terms.begin(), terms.end(), 0);
    const bool hasGroups = dynamic_cast<const CustomCentroidBondForce*>(&force);
    const int limit = hasGroups ? centroids.size() : system.getNumParticles();
    const ForceTerms& reader = *ForceTerms::of(force);
    Term term;
    for (int i : terms) {
        reader.read(force, i, term);
        for (int index : term.particles)
            if (index < 0 || index >= limit)
                throw OpenMMException("Term " + to_string(i) + " of " + force.getName() +
                                      " names " + (hasGroups ? "group " : "atom ") +
                                      to_string(index) + ", but there are only " +
                                      to_string(limit) + ".");
    }
}

void InnerSource::forEach(const std::function<void(const Term&, int)>& visit) const {
    const ForceTerms& reader = *ForceTerms::of(*force);
    Term term;
    for (int index : terms) {
        reader.read(*force, index, term);
        try {
            visit(term, index);
        } catch (const std::exception& error) {
            const std::string on = ", on " + describeAtoms(term.particles) + ",";
            throw OpenMMException("Term " + to_string(index) + " of " + force->getName() +
                                  (centroids.empty() ? on : "") +
                                  " has no stiffness that can be found. " + error.what());
        }
    }
}

Springs& InnerSource::springs() const {
    if (!made)
        made = Springs::of(*force);
    return *made;
}

vector<int> InnerSource::particles() const {
    vector<int> all;
    forEach([&](const Term& term, int) {
        for (size_t place = 0; place < term.particles.size(); place++)
            for (int particle : at(term, place).particles)
                all.push_back(particle);
    });
    return all;
}

const Centroid& InnerSource::at(const Term& term, int place) const {
    single.particles[0] = term.particles[place];
    return centroids.empty() ? single : centroids[term.particles[place]];
}

InnerTerms::InnerTerms(const System& system, const vector<Mover>& all)
    : touched(system.getNumParticles()), system(system), movers(touched.size(), Frozen),
      roles(touched.size(), Role::None), mobilities(touched.size()) {
    for (int particle = 0; particle < system.getNumParticles(); particle++)
        if (system.isVirtualSite(particle))
            movers[particle] = Site;
    for (int m = 0; m < (int)all.size(); m++) {
        const double mass = massOf(system, all[m]);
        for (int atom : all[m].atoms) {
            movers[atom] = m;
            mobilities[atom] = 1 / (system.getParticleMass(atom) > LightEnd ? mass : LightEnd);
            if (all[m].kind == Mover::Star)
                roles[atom] = atom == all[m].atoms[0] ? Role::Parent : Role::RodEnd;
            else
                roles[atom] = all[m].kind == Mover::Sphere ? Role::InWater : Role::InBody;
        }
    }
    for (int i = 0; i < system.getNumForces(); i++)
        add(system.getForce(i), system.getForce(i).getForceGroup());
}

void InnerTerms::add(const Force& force, int group) {
    if (const auto* transfer = dynamic_cast<const ATMForce*>(&force)) {
        // Its two states have the same bonded forces, but not the same place in a restraint.
        for (int i = 0; i < transfer->getNumForces(); i++)
            if (!dynamic_cast<const CustomExternalForce*>(&transfer->getForce(i)))
                add(transfer->getForce(i), group);
    } else if (const auto* collective = dynamic_cast<const CustomCVForce*>(&force)) {
        addCollective(*collective, group);
    } else if (ForceTerms::of(force)) {
        keep(sourceOf(force, group));
    }
}

/** The whole force is too dear for the inner steps if it is soft, or reaches into the water. */
void InnerTerms::addCollective(const CustomCVForce& force, int group) {
    Substitution substitution(force, system);
    vector<InnerSource> found;
    for (auto& substitute : substitution.forces) {
        InnerSource source = sourceOf(*substitutes.emplace_back(std::move(substitute)), group);
        source.isCopied = substitution.isExact;
        if (!source.terms.empty())
            found.push_back(std::move(source));
    }
    if (!substitution.isExact) {
        double sum = 0;
        for (const InnerSource& source : found)
            source.forEach([&](const Term& term, int) { sum += squaredFrequency(source, term); });
        if (!(sum > Stiff * Stiff))
            return;
        vector<int> particles;
        for (int i = 0; i < force.getNumCollectiveVariables(); i++)
            for (int particle :
                 InnerSource(force.getCollectiveVariable(i), 0, system).particles()) {
                if (movers[particle] == Site || roles[particle] == Role::InWater)
                    return;
                particles.push_back(particle);
            }
        for (int particle : particles)
            touched[particle] = true;
        wholeForces.emplace_back(&force, group);
    }
    for (InnerSource& source : found)
        keep(std::move(source));
}

InnerSource InnerTerms::sourceOf(const Force& force, int group) const {
    InnerSource source(force, group, system);
    const bool isInternal = ForceTerms::of(force)->isInternal();
    vector<int> chosen;
    source.forEach([&](const Term& term, int index) {
        if (isInner(source, term, isInternal))
            chosen.push_back(index);
    });
    source.terms = std::move(chosen);
    return source;
}

bool InnerTerms::isInner(const InnerSource& source, const Term& term, bool isInternal) const {
    bool moves = false, isInOneMover = true, isDear = !source.centroids.empty();
    int rodEnds = 0;
    for (int place = 0, first = 0, seen = 0; place < (int)term.particles.size(); place++)
        for (int particle : source.at(term, place).particles) {
            if (movers[particle] == Site)
                return false;
            first = seen++ ? first : movers[particle];
            moves |= movers[particle] != Frozen;
            isInOneMover &= movers[particle] == first;
            isDear |= roles[particle] == Role::InWater;
            rodEnds += isRodEnd(particle);
        }
    // Within one mover, only the angles between a star's rods can change.
    if (!moves || (isInternal && isInOneMover && rodEnds < 2))
        return false;
    return !isDear || squaredFrequency(source, term) > Stiff * Stiff;
}

/** Roughly, of the term alone. Contacts count only in a sum, whose terms may all push together. */
double InnerTerms::squaredFrequency(const InnerSource& source, const Term& term) const {
    double greatest = 0;
    Springs& springs = source.springs();
    const Stiffness* stiffness = springs.stiffness(term.parameters);
    for (const Coordinate& coordinate : springs.coordinates) {
        double mobility = 0;
        int least = movers.size(), most = Site; // of the movers that it acts on
        for (const Coordinate::Handle& handle : coordinate.handles) {
            const auto& [particles, shares] = source.at(term, handle.place);
            for (size_t i = 0; i < particles.size(); i++) {
                const double arm = shares[i] * lever(coordinate.kind, handle.point);
                mobility += arm * arm * mobilities[particles[i]];
                least = std::min(least, movers[particles[i]]);
                most = std::max(most, movers[particles[i]]);
            }
        }
        const auto [spring, contact] = *stiffness++;
        if (coordinate.isAnchored || least != most)
            greatest = std::max(greatest, (spring + !source.isCopied * contact) * mobility);
    }
    return greatest;
}

void InnerTerms::keep(InnerSource source) {
    for (int particle : source.particles())
        touched[particle] = true;
    if (!source.terms.empty())
        sources.push_back(std::move(source));
}

} // namespace Refined
