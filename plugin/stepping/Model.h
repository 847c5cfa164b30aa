#pragma once

#include "openmm/Kernel.h"
#include "openmm/internal/ContextImpl.h"
#include "openmmapi/StepKernel.h"
#include "system/Shapes.h"

namespace Refined {

class InnerForces;

/**
 * How a Context's atoms move: what holds them together, their inertia, and which forces take the
 * inner steps. It makes the kernel that moves them so, and sets that up.
 *
 * BodyModel has the System's own masses, and MoverModel an inertia of its own. Each has rigid
 * bodies, so this class looks after their shapes.
 */
class Model {
  public:
    virtual ~Model() = default;
    virtual StepKernel& kernel() = 0;
    /** The System's, as the Context has them, whatever has been done to the System since. */
    const std::vector<double> masses;

    // Keeping up with the user.

    /** Call whenever control returns from the user. Refuses force groups that it cannot run. */
    virtual void resume(int groups) = 0;
    /** Says whether this step needs another inertia, which it then takes. */
    virtual bool followStep(double /*stepSize*/) { return false; }
    /** Call straight after updateParametersInContext. */
    virtual void forceWasUpdated() {}
    /** Call before forces are evaluated at atoms, a box or parameters that no pass has set. */
    virtual void forcesStartAnew() {}
    /** Refuses the Context's positions if the atoms cannot have them, and finds their shapes. */
    void takePositions();

    // The step.

    /** The force groups that the kernel evaluates, by Forces. */
    virtual std::array<int, 2> divide(int groups) const = 0;
    /** Whether the slow forces follow from those of all groups together, as a barostat has them. */
    virtual bool takesTotalForces() const = 0;
    /** Whether its kernel does the work of a CMMotionRemover. */
    virtual bool removesMomentum() const { return false; }
    /** If so, the mass of all that moves if a remover is due after this step. Otherwise 0. */
    virtual double massToStop(long long /*step*/) const { return 0; }

    // Measurements.

    /** Whether the refined kinetic energy is defined. */
    virtual bool hasStencil() const = 0;
    /** Whether a State's kinetic energy is the thermometer's, and not the plain one. */
    virtual bool hasRefinedStates() const { return false; }
    /** For each particle, the mass with which it resists a translation of its molecule. */
    virtual std::vector<double> weights() const = 0;
    /** Null unless the inner steps have a private copy of their forces. */
    virtual InnerForces* innerForces() { return nullptr; }
    /** These two need positions to have been taken, if the shapes do. */
    DegreesOfFreedom freedom() const { return counted.all; }
    double soluteFreedom() const { return counted.solute; }

    // The rigid bodies.

    const RigidBodies& rigidBodies() const { return bodies; }
    bool shapesNeedPositions() const { return needsPositions; }
    const Shapes& shapes() const { return present; }
    /** Takes over shapes from a checkpoint, if it needs them and they fit. Says whether it has. */
    bool recall(const Shapes& stored);

  protected:
    explicit Model(OpenMM::ContextImpl& context)
        : masses(massesOf(context.getSystem())), context(context) {}

    /** A constructor calls this once `count` works. The units are all that move as one. */
    void start(RigidBodies rigid, const Units& units);
    /** `otherwise` tells what to do on a platform that has no such kernel. */
    OpenMM::Kernel createKernel(const std::string& name, const std::string& otherwise) const;
    /** Call when the inertia has changed. */
    void refresh();

    struct Count {
        DegreesOfFreedom all;
        double solute; // less its share, by mass, of what a CMMotionRemover takes
    };
    virtual Count count(const Shapes& shapes) const = 0;
    /** Gives the kernel its tables for these shapes. */
    virtual void setTables(const Shapes& shapes) = 0;
    /** Refuses what is wrong with the atoms outside rigid bodies. */
    virtual void checkPositions(const std::vector<OpenMM::Vec3>& /*positions*/) const {}

    OpenMM::ContextImpl& context;

  private:
    void adopt(Shapes found);

    RigidBodies bodies;
    std::vector<Constraint> constraints; // between atoms of the System
    Shapes present;
    Count counted{};
    bool needsPositions = false, hasTables = false;
    bool hasOnlyPlainShapes = false; // no body has a hand, or takes its shape from the positions
};

} // namespace Refined
