#pragma once

#include "openmmapi/Operators.h"
#include "openmmapi/Settings.h"

namespace Refined {

/** The steps and the measurements, each as a sequence of operators. */
class Schemes {
  public:
    Schemes(Operators& operators, const Settings& settings) : op(operators), settings(settings) {}

    /** What Langevin's noise needs to know of a step. */
    struct Bath {
        double kT, friction;
        enum Place { Early, Late, Both } place; // of the noise in each flight
    };
    static Bath::Place placeOfNoise(double friction, double h, bool coin);

    /** What is wanted of a step's end. */
    struct Wanted {
        bool energy;
        int slot; // for a sample, or -1
    };

    /** Takes a step, whose forces and reading are at hand. Returns what the host knows of U. */
    double step(double h, const Bath& bath, const Wanted& wanted);
    /** Whether a step starts from the thermometer's reading, and whether it leaves one. */
    bool needsReading() const { return settings.scheme == Scheme::Global; }
    bool leavesReading() const;
    ThermometerKind thermometer() const;

    /** How the forces are had. A barostat may have left them in the Context. */
    enum class Start { Evaluated, WithEnergy, FromContext };
    /** Gets the forces, and checks them. Returns U, if asked. */
    double startForces(Start how);

    // These need the forces, and atoms that have been saved. They restore them.

    /** The sums that the thermometer reads. */
    void sumForThermometer(double h);
    /** K and G, with the constraint forces. */
    void sumWithConstraintForces(double h, Part part);
    /** The same and the stencil. It costs a force evaluation, or two for the symmetric one. */
    void sumWithStencil(double h);

    /**
     * Moves the atoms to their processed positions, or by h^2/12 of the whole acceleration. The
     * caller restores them.
     */
    void process(double h, bool takesFastWhole = false);

  private:
    void verlet(double h);
    void global(double h);
    void split(double h);
    void bath(double span);
    void innerSteps(double h);
    void flight(Part part, double time);
    void friction(Part part, double time);
    void measure(double h);
    void read(double h);
    void probe(double h);
    void forces(Forces which, bool endsStep = true);
    bool hasInnerSteps() const { return settings.innerSteps > 1; }
    bool tracesSteps() const;

    Operators& op;
    const Settings& settings;
    Bath langevin{};
    Wanted wanted{};
    double energy = 0;
};

} // namespace Refined
