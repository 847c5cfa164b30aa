#pragma once

#include "system/ForceTerms.h"
#include "system/Movers.h"
#include <functional>

namespace Refined {

/** Says which terms take the inner steps. Of the movers, only the kinds and atoms matter. */
class InnerTerms {
  public:
    static constexpr int Frozen = -1, Site = -2;
    /** A term, and its index in its force. */
    using Visitor = std::function<void(const Term&, int)>;

    InnerTerms(const OpenMM::System& system, const std::vector<Mover>& movers);
    /** An index in the movers, or Frozen, or Site. */
    int moverOf(int particle) const { return movers[particle]; }
    bool isRodEnd(int particle) const { return roles[particle] == Role::RodEnd; }
    /** Visits none if the force is of another class than ForceTerms knows. */
    void forEach(const OpenMM::Force& force, const Visitor& visit) const;
    /** For each particle, whether any of the terms touches it. */
    std::vector<bool> touched() const;

  private:
    enum class Role : char { None, Parent, RodEnd, InWater, InBody };
    bool isInner(const std::vector<int>& particles, bool isInternal) const;

    const OpenMM::System& system;
    std::vector<int> movers;
    std::vector<Role> roles;
};

} // namespace Refined
