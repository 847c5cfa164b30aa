#include "NetworkSolver.h"
#include "openmm/common/IntegrationUtilities.h"
#include <set>

using namespace OpenMM;

namespace Refined {
namespace {

struct IdleKernel : ComputeKernelImpl {
    std::string getName() const override { return "idle"; }
    int getMaxBlockSize() const override { return 1; }
    void execute(int, int) override {}
    void addArrayArg(ArrayInterface&) override {}
    void addPrimitiveArg(const void*, int) override {}
    void addEmptyArg() override {}
    void setArrayArg(int, ArrayInterface&) override {}
    void setPrimitiveArg(int, const void*, int) override {}
};

/** OpenMM has no call that runs one of its solvers alone, so we reach for its members. */
struct Solvers : IntegrationUtilities {
    static constexpr auto ccmaAtomList = &Solvers::ccmaAtoms;
    // Whatever SETTLE and SHAKE can solve is a body or a small cluster.
    static constexpr ComputeKernel IntegrationUtilities::* others[] = {
        &Solvers::settlePosKernel, &Solvers::settleVelKernel, &Solvers::shakePosKernel,
        &Solvers::shakeVelKernel};
};

/** Only CCMA runs while this lives. */
class OnlyCcma {
  public:
    OnlyCcma(IntegrationUtilities& solvers, const ComputeKernel& idle)
        : solvers(solvers), aside{idle, idle, idle, idle} {
        swap();
    }
    ~OnlyCcma() { swap(); }

  private:
    void swap() {
        for (int i = 0; i < 4; i++)
            std::swap(solvers.*Solvers::others[i], aside[i]);
    }
    IntegrationUtilities& solvers;
    ComputeKernel aside[4];
};

} // namespace

NetworkSolver::NetworkSolver(ComputeContext& cc, const Partition& partition, ComputeKernel kernel)
    : cc(cc), shieldKernel(kernel), idle(std::make_shared<IdleKernel>()) {
    // CCMA also knows bodies such as methane, and short chains.
    std::vector<int> known, others;
    (cc.getIntegrationUtilities().*Solvers::ccmaAtomList).download(known);
    const std::set<int> network(partition.points.begin(),
                                partition.points.begin() + partition.numNetworkPoints);
    std::copy_if(known.begin(), known.end(), std::back_inserter(others),
                 [&](int atom) { return !network.count(atom); });
    numShielded = others.size();
    createFrom(cc, shielded, others, "shielded");
    createMixed(cc, hidden, 4 * others.size(), "hidden");
    shieldKernel->addArg();
    shieldKernel->addArg();
    shieldKernel->addArg(numShielded);
    shieldKernel->addArg(shielded);
    shieldKernel->addArg(hidden);
}

void NetworkSolver::shield(bool hides, ArrayInterface& values) {
    if (!numShielded)
        return;
    shieldKernel->setArg(0, int(hides));
    shieldKernel->setArg(1, values);
    shieldKernel->execute(numShielded);
}

void NetworkSolver::solve(bool velocities, double tolerance) {
    IntegrationUtilities& solvers = cc.getIntegrationUtilities();
    ArrayInterface& values = velocities ? cc.getVelm() : solvers.getPosDelta();
    const OnlyCcma guard(solvers, idle);
    shield(true, values);
    if (velocities)
        solvers.applyVelocityConstraints(tolerance);
    else
        solvers.applyConstraints(tolerance);
    shield(false, values);
}

} // namespace Refined
