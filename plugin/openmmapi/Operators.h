#pragma once

#include "mathematics/indices.h"

namespace Refined {

enum class Part { All, Solute, Solvent };
/** When U is wanted. A platform that would have to wait for it keeps it for the next sample. */
enum class Energy { Never, Now, WithSample };
enum class Tally { Anew, MeanWithLast };

/**
 * The operators from which every scheme is written. A platform may fuse them and put them off. It
 * keeps its own copy of the forces that it last evaluated, so no other evaluation in the Context
 * can spoil them.
 */
class Operators {
  public:
    virtual ~Operators() = default;

    /** Evaluates these forces at the present positions. Returns what the host knows of U. */
    virtual double forces(Forces which, Energy energy = Energy::Never) = 0;
    /** As forces(SLOW), when the Context holds those already. */
    virtual void takeContextForces() = 0;

    virtual void kick(Forces which, double time) = 0;
    /** A kick that ends on the constraints, and so gives the next sum the constraint forces. */
    virtual void constrainedKick(Forces which, double time) = 0;
    /** Takes out of the velocities what would stretch a constraint. */
    virtual void constrain() = 0;
    /** Gives the next sum the constraint forces, as if a step of this size had just ended. */
    virtual void lookBack(Forces which, double time) = 0;

    /** A free flight. */
    virtual void drift(Part part, double time) = 0;
    /** The same after half a kick, with the virtual step back that a stencil needs. */
    virtual void tracedDrift(double time) = 0;
    /** The same with each body turning about its first angular velocity. */
    virtual void straightDrift(double time) = 0;

    /** Multiplies the momenta by this factor. */
    virtual void damp(Part part, double factor) = 0;
    /** Adds to each momentum a normal deviate of this size, times the root of its mass. */
    virtual void noise(Part part, double size) = 0;

    /** Gives the next sum the accelerations that the atoms would have at rest. */
    virtual void atRest() = 0;
    /** Enters K, G and W in the ledger, and a fault if they show one. */
    virtual void sum(Part part = Part::All) = 0;
    /** The same and the stencil's kinetic energy, after a tracedDrift of this size. */
    virtual void sumWithStencil(double h, Tally tally = Tally::Anew) = 0;
    /** Makes the last sums the reading that the thermostat will see. */
    virtual void readThermometer(ThermometerKind thermometer) = 0;
    /** Enters the G and W of the last sums, and U, as the sample in this slot. */
    virtual void sample(int slot) = 0;
    /** Advances the thermostat by this time. */
    virtual void thermostat(double span) = 0;
    /** Multiplies the velocities by the thermostat's factors. */
    virtual void scale() = 0;

    /** Takes the momentum of the last sums out of atoms that have this mass in all. */
    virtual void removeMomentum(double mass) = 0;

    /** Positions, velocities and slow forces, around a virtual step. */
    virtual void save() = 0;
    virtual void restore() = 0;
};

} // namespace Refined
