#pragma once

#include "InnerForces.h"
#include "openmmapi/Settings.h"
#include "openmmapi/Shapes.h"

namespace Refined {

/** What LongStepIntegrator owns in one Context: its model of motion, and its inner forces. */
class LongStep {
  public:
    LongStep(OpenMM::ContextImpl& context, double stepSize, const Settings& settings);

    const MotionModel& model() const { return motion; }
    /** The System's, as the Context has them. */
    const std::vector<double>& plainMasses() const { return masses; }
    /** All movers as bodies, for a kernel. */
    const Partition& movers() const { return allMovers; }
    /** Those that are rigid bodies, and so have shapes. */
    Partition rigidBodies() const;
    /** Null if there are no inner steps to take. */
    InnerForces* innerForces() { return inner.get(); }

    /** Works the model out anew if this step needs another, and says whether it did. */
    bool followStep(double stepSize);
    /** Refuses rods that are far from their lengths. */
    void checkRods(const std::vector<OpenMM::Vec3>& positions) const;

    // These take the shapes of the rigid bodies. Rods count as rotation.
    DegreesOfFreedom degreesOfFreedom(const Shapes& shapes) const;
    double soluteDegreesOfFreedom(const Shapes& shapes) const;

    /** The mass of all movers if a CMMotionRemover is due after this step, and otherwise 0. */
    double massToStop(long long step) const;

  private:
    struct Share {
        double mass;
        int translation, rotation;
    };
    Share shareOf(int numMovers, const Shapes& shapes) const;
    void adopt(MotionModel found, double stepSize);

    OpenMM::ContextImpl& context;
    const double maxTemperature;
    std::vector<double> masses;
    MotionModel motion;
    double modelledStep = 0, mass = 0;
    Partition allMovers;
    std::vector<int> removalIntervals; // of the CMMotionRemovers
    std::unique_ptr<InnerForces> inner;
};

} // namespace Refined
