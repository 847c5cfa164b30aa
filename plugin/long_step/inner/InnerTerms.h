#pragma once

#include "long_step/springs/Springs.h"
#include "openmm/CustomCVForce.h"
#include "system/Movers.h"
#include <functional>

namespace Refined {

/** Those terms of one force that take the inner steps. */
struct InnerSource {
    /** It begins with all of them. Refuses a term on atoms or groups that are not there. */
    InnerSource(const OpenMM::Force& force, int group, const OpenMM::System& system);

    const OpenMM::Force* force; // of a class that ForceTerms knows
    int group;
    std::vector<Centroid> centroids; // what its terms act on, if not on particles
    std::vector<int> terms;
    bool isCopied = true; // if not, it only tells the stiffness of a whole CustomCVForce

    /** Gives `visit` each term and its index, and names the term in any error. */
    void forEach(const std::function<void(const Term&, int)>& visit) const;
    /** They remember what they have measured. */
    Springs& springs() const;
    /** What a term has in one of its places. The result holds until the next call. */
    const Centroid& at(const Term& term, int place) const;
    /** Those that its terms act on, some more than once. */
    std::vector<int> particles() const;

  private:
    mutable std::unique_ptr<Springs> made;
    mutable Centroid single{{0}, {1}};
};

/**
 * Says which terms take the inner steps, from the System alone. Of the movers, only the kinds and
 * the sets of atoms matter.
 */
class InnerTerms {
  public:
    static constexpr int Frozen = -1, Site = -2;

    InnerTerms(const OpenMM::System& system, const std::vector<Mover>& movers);
    /** An index in the movers, or Frozen, or Site. */
    int moverOf(int particle) const { return movers[particle]; }
    bool isRodEnd(int particle) const { return roles[particle] == Role::RodEnd; }

    std::vector<InnerSource> sources;
    /** Those that no Substitution equals, each with its force group. */
    std::vector<std::pair<const OpenMM::CustomCVForce*, int>> wholeForces;
    std::vector<bool> touched; // for each particle

  private:
    enum class Role : char { None, Parent, RodEnd, InWater, InBody };
    void add(const OpenMM::Force& force, int group);
    void addCollective(const OpenMM::CustomCVForce& force, int group);
    InnerSource sourceOf(const OpenMM::Force& force, int group) const;
    bool isInner(const InnerSource& source, const Term& term, bool isInternal) const;
    double squaredFrequency(const InnerSource& source, const Term& term) const;
    void keep(InnerSource source);

    const OpenMM::System& system;
    std::vector<int> movers;
    std::vector<Role> roles;
    std::vector<double> mobilities; // roughly, in 1/amu
    std::vector<std::unique_ptr<OpenMM::Force>> substitutes;
};

} // namespace Refined
