#include "WaterForce.h"
#include "PairLanes.h"
#include "SimTKOpenMMRealType.h"
#include "openmm/OpenMMException.h"
#include "openmm/System.h"
#include "openmm/internal/ContextImpl.h"
#include "openmm/internal/CustomCPPForceImpl.h"
#include "openmm/serialization/SerializationNode.h"
#include "simd/InstructionSet.h"
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>

using namespace OpenMM;
using std::vector;

namespace Refined {
namespace {

/** 1/r less the switched erfc(alpha r)/r. The series of erf(alpha r)/r holds for r^2 < 0 too. */
double smoothPart(const WaterForce::Parameters& p, double r2) {
    double sum = 0, term = p.alpha * M_2_SQRTPI;
    for (int n = 0; n < 100; n++, term *= -p.alpha * p.alpha * r2 / n)
        sum += term / (2 * n + 1);
    if (r2 <= p.switchStart * p.switchStart)
        return sum;
    const double r = std::sqrt(r2), x = (r - p.switchStart) / (p.cutoff - p.switchStart);
    return sum + (1 / r - sum) * x * x * x * (10 - 15 * x + 6 * x * x);
}

/** Interpolates each interval at Chebyshev's extreme points, so that neighbours meet. */
void tabulate(const WaterForce::Parameters& p, PairWork& work) {
    const double width = p.cutoff * p.cutoff - p.switchStart * p.switchStart;
    for (int interval = 0; interval < Intervals; interval++) {
        double node[Terms], c[Terms];
        for (int i = 0; i < Terms; i++) {
            node[i] = std::cos(M_PI * i / (Terms - 1)) / 2;
            c[i] = smoothPart(p, p.cutoff * p.cutoff - (interval + 0.5 + node[i]) * width);
        }
        for (int k = 1; k < Terms; k++) // Newton's divided differences
            for (int i = Terms - 1; i >= k; i--)
                c[i] = (c[i] - c[i - 1]) / (node[i] - node[i - k]);
        for (int k = Terms - 2; k >= 0; k--) // and from them the powers
            for (int i = k; i < Terms - 1; i++)
                c[i] -= node[k] * c[i + 1];
        for (int k = 0; k < Terms; k++)
            work.smooth[k][interval] = c[k];
        for (int k = 1; k < Terms; k++)
            work.smoothSlope[k - 1][interval] = -2 * k * c[k] / width;
    }
}

class WaterForceImpl : public CustomCPPForceImpl {
  public:
    explicit WaterForceImpl(const WaterForce& owner) : CustomCPPForceImpl(owner), owner(owner) {
        const WaterForce::Parameters& p = owner.parameters;
        const double charges[] = {p.oxygenCharge, -p.oxygenCharge / 2, -p.oxygenCharge / 2};
        for (int a = 0; a < 3; a++)
            for (int b = 0; b < 3; b++)
                work.chargeProducts[a][b] = ONE_4PI_EPS0 * charges[a] * charges[b];
        work.sigma2 = p.sigma * p.sigma;
        work.fourEpsilon = 4 * p.epsilon;
        work.switchStart = p.switchStart;
        work.cutoff = p.cutoff;
        tabulate(p, work);
        pairs = CHOSEN_LANES(Pairs);
    }

    const Force& getOwner() const override { return owner; }

    double calcForcesAndEnergy(ContextImpl& context, bool includeForces, bool includeEnergy,
                               int groups) override {
        work.needsEnergy = includeEnergy;
        return CustomCPPForceImpl::calcForcesAndEnergy(context, includeForces, includeEnergy,
                                                       groups);
    }

    double computeForce(ContextImpl& context, const vector<Vec3>& positions,
                        vector<Vec3>& forces) override {
        Vec3 a, b, c;
        context.getPeriodicBoxVectors(a, b, c);
        const Vec3 box(a[0], b[1], c[2]);
        if (positions.size() % 3 != 0 || b[0] != 0 || c[0] != 0 || c[1] != 0 ||
            std::min({box[0], box[1], box[2]}) < 2 * work.cutoff)
            throw OpenMMException("The paper's potential needs three-site waters alone, in a "
                                  "rectangular box at least twice as wide as the cutoff.");
        arrange(positions, box);
        const double energy = pairs(work);
        for (int i = 0; i < work.numMolecules; i++)
            for (int k = 0; k < 9; k++)
                forces[3 * order[i].second + k / 3][k % 3] = work.forces[k * work.stride + i];
        return energy;
    }

  private:
    /** Sorts the molecules into columns, so that those in one SIMD vector lie close together. */
    void arrange(const vector<Vec3>& positions, const Vec3& box) {
        constexpr double ColumnWidth = 0.8; // nm: a cube of 16 molecules
        const int n = work.numMolecules = positions.size() / 3;
        auto fraction = [&](int atom, int k) {
            const double x = positions[atom][k] / box[k];
            if (!(std::abs(x) < 1e9))
                throw OpenMMException("a position is not finite");
            return uint32_t(int64_t(x * 0x1p32));
        };
        double bond2 = 0;
        order.resize(n);
        for (int i = 0; i < n; i++) {
            auto column = [&](int k) {
                return fraction(3 * i, k) * uint64_t(box[k] / ColumnWidth + 0.5) >> 32;
            };
            order[i] = {column(0) << 48 | column(1) << 32 | fraction(3 * i, 2), i};
            for (int hydrogen : {1, 2}) {
                const Vec3 bond = positions[3 * i + hydrogen] - positions[3 * i];
                bond2 = std::max(bond2, bond.dot(bond));
            }
        }
        std::sort(order.begin(), order.end());
        work.reach = work.cutoff + 2 * std::sqrt(bond2);
        work.stride = (n + PairPadding - 1) / PairPadding * PairPadding;
        sites.resize(9 * work.stride);
        siteForces.assign(9 * work.stride, 0);
        for (int i = 0; i < n; i++)
            for (int k = 0; k < 9; k++)
                sites[k * work.stride + i] = fraction(3 * order[i].second + k / 3, k % 3);
        work.sites = sites.data();
        work.forces = siteForces.data();
        for (int k = 0; k < 3; k++)
            work.unit[k] = box[k] * 0x1p-32;
    }

    const WaterForce& owner;
    double (*pairs)(const PairWork&) = baselinePairs;
    PairWork work{};
    vector<std::pair<uint64_t, int>> order;
    vector<unsigned> sites;
    vector<float> siteForces;
};

using Parameters = WaterForce::Parameters;
constexpr std::pair<const char*, double Parameters::*> Fields[] = {
    {"oxygenCharge", &Parameters::oxygenCharge}, {"sigma", &Parameters::sigma},
    {"epsilon", &Parameters::epsilon},           {"alpha", &Parameters::alpha},
    {"switchStart", &Parameters::switchStart},   {"cutoff", &Parameters::cutoff}};

} // namespace

ForceImpl* WaterForce::createImpl() const { return new WaterForceImpl(*this); }

void WaterForceProxy::serialize(const void* object, SerializationNode& node) const {
    const auto& force = *static_cast<const WaterForce*>(object);
    node.setIntProperty("version", 1).setIntProperty("forceGroup", force.getForceGroup());
    for (const auto& [name, field] : Fields)
        node.setDoubleProperty(name, force.parameters.*field);
}

void* WaterForceProxy::deserialize(const SerializationNode& node) const {
    if (node.getIntProperty("version") != 1)
        throw OpenMMException("This RefinedWaterForce is from a newer openmm-refined.");
    Parameters parameters;
    for (const auto& [name, field] : Fields)
        parameters.*field = node.getDoubleProperty(name);
    auto force = std::make_unique<WaterForce>(parameters);
    force->setForceGroup(node.getIntProperty("forceGroup"));
    return force.release();
}

} // namespace Refined
