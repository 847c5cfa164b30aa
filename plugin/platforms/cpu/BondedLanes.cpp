// The build defines LANES, the doubles in a register, and LANES_NAME.

#include "BondedLanes.h"
#include "mathematics/indices.h"
#if LANES > 2
#include <immintrin.h>
#endif

namespace Refined {
namespace {

#include "lanes.h"

#include "mathematics/algebra.h"

#include "triples.h"

// It is added to a square under a root, so that atoms at one point or on a line feel no force.
constexpr double Tiny = 1e-100;

/** The handle on one block. */
struct Terms {
    const int* atoms;
    const double *constants, *positions;
    double* forces;

    MATH Vector position(int place) const { return gather(positions, atoms + place * Width); }
    MATH Scalar constant(int index) const { return load(constants + index * Width); }
    MATH void push(int place, Vector force) const {
        scatterAdd(forces, atoms + place * Width, force);
    }
};

/** atan2(y, x), for x^2 + y^2 = radius^2. It halves the angle until a short series is exact. */
MATH Scalar angleOf(Scalar y, Scalar x, Scalar radius) {
    Scalar tangent = y * inverse(x + radius + Tiny);
    double factor = 2;
    for (; factor < 16 && !allBelow(tangent * tangent, 0.04); factor *= 2)
        tangent *= inverse(1.0 + root(1.0 + tangent * tangent));
    Scalar series = splat(1.0 / 21);
    UNROLL
    for (int k = 19; k > 0; k -= 2)
        series = 1.0 / k - series * (tangent * tangent);
    return factor * tangent * series;
}

// Each of these adds its forces, and returns its energy.

MATH Scalar addBonds(Terms terms) {
    const Vector bond = minus(terms.position(1), terms.position(0));
    const Scalar square = inner(bond, bond) + Tiny;
    const Scalar strain = 1.0 - terms.constant(1) * inverseRoot(square);
    const Vector pull = times(terms.constant(0) * strain, bond);
    terms.push(0, pull);
    terms.push(1, scaled(-1, pull));
    return 0.5 * terms.constant(0) * strain * strain * square;
}

MATH Scalar addAngles(Terms terms) {
    const Vector vertex = terms.position(1);
    const Vector a = minus(terms.position(0), vertex), b = minus(terms.position(2), vertex);
    const Vector normal = wedge(a, b);
    const Scalar aa = inner(a, a), bb = inner(b, b);
    const Scalar x = inner(a, b), y = root(inner(normal, normal) + Tiny);
    const Scalar cosine = terms.constant(1), sine = terms.constant(2);
    const Scalar bend = angleOf(y * cosine - x * sine, x * cosine + y * sine, root(aa * bb + Tiny));
    const Scalar slope = terms.constant(0) * bend * inverse(aa * bb * y + Tiny);
    const Vector first = times(slope * bb, wedge(normal, a));
    const Vector last = times(slope * aa, wedge(b, normal));
    terms.push(0, first);
    terms.push(1, scaled(-1, plus(first, last)));
    terms.push(2, last);
    return 0.5 * terms.constant(0) * bend * bend;
}

// The gradient of φ is that of Blondel and Karplus, which has no pole at 0 or 180 degrees.
MATH Scalar addTorsions(Terms terms, int numConstants) {
    const Vector second = terms.position(1), third = terms.position(2);
    const Vector a = minus(second, terms.position(0)), axis = minus(third, second);
    const Vector b = minus(terms.position(3), third);
    const Vector m = wedge(a, axis), n = wedge(axis, b);
    const Scalar mm = inner(m, m), nn = inner(n, n), square = inner(axis, axis) + Tiny;
    const Scalar norm = inverseRoot(mm * nn + Tiny), overLength = inverseRoot(square);
    const Scalar length = square * overLength;
    const Scalar cosine = inner(m, n) * norm, sine = length * inner(a, n) * norm;

    Scalar c = cosine, s = sine, slope = terms.constant(0) * c + terms.constant(1) * s;
    Scalar energy = terms.constant(0) * s - terms.constant(1) * c;
    for (int index = 2; index < numConstants; index += 2) {
        const Scalar next = c * cosine - s * sine;
        s = s * cosine + c * sine;
        c = next;
        slope += terms.constant(index) * c + terms.constant(index + 1) * s;
        energy += (terms.constant(index) * s - terms.constant(index + 1) * c) * (2.0 / (index + 2));
    }
    slope *= length * norm * norm;
    const Vector first = times(slope * nn, m), last = times(-1.0 * slope * mm, n);
    const Vector shared = times(overLength * overLength,
                                minus(times(inner(b, axis), last), times(inner(a, axis), first)));
    terms.push(0, first);
    terms.push(1, scaled(-1, minus(first, shared)));
    terms.push(2, scaled(-1, plus(last, shared)));
    terms.push(3, last);
    return energy;
}

double run(const BondedWork& work) {
    Scalar energies = splat(0);
    for (const BondedBlock* block = work.begin; block < work.end; block++) {
        const Terms terms{work.atoms + block->firstAtom, work.constants + block->firstConstant,
                          work.positions, work.forces};
        if (block->kind == BONDS)
            energies += addBonds(terms);
        else if (block->kind == ANGLES)
            energies += addAngles(terms);
        else
            energies += addTorsions(terms, block->numConstants);
    }
    double energy = 0;
    for (int lane = 0; lane < Width; lane++)
        energy += laneOf(energies, lane);
    return energy;
}

} // namespace

#define DEFINE_LANES(name) const BondedLanes name##BondedLanes = {Width, run}
#define DEFINE_EXPANDED(name) DEFINE_LANES(name)
DEFINE_EXPANDED(LANES_NAME);

} // namespace Refined
