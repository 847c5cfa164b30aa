// The operators on an atom outside bodies, by RATTLE. Some come in two parts, and the constraints
// are solved in between: on the atoms' proposed shifts, or on their velocities. The including file
// defines the handle Point, and on it:
//   inverseMassOf, isConstrained, pointForce, pointPosition, movePoint, pointDeviates
//   pointVelocity, setPointVelocity, pointShift, setPointShift, pointField, setPointField
//   blamePoint
//
// Solving for a shift takes out whatever part of the velocity would stretch a constraint. So only
// the velocities that are measured or handed back need a solve of their own.

MATH void gatherPoint(Point point, int forces) {
    Vector a = times(inverseMassOf(point), pointForce(point));
    setPointField(point, POINT_ACCELERATION + forces, a);
    if (isConstrained(point))
        setPointField(point, POINT_FELT + forces, a);
}

MATH Vector kickedVelocity(Point point, int forces, Uniform time) {
    return advanced(pointVelocity(point), time, pointField(point, POINT_ACCELERATION + forces));
}

MATH void kickPoint(Point point, int forces, Uniform time) {
    setPointVelocity(point, kickedVelocity(point, forces, time));
}

MATH void scalePoint(Point point, Uniform factor) {
    setPointVelocity(point, scaled(factor, pointVelocity(point)));
}

MATH void addPointNoise(Point point, Noise noise, Uniform size) {
    Scalar speed = size * root(inverseMassOf(point));
    setPointVelocity(point, along(pointVelocity(point), speed, pointDeviates(point, noise)));
}

// A kick that ends on the constraints. Its change of the velocity shows the constraint forces.

MATH void beginConstrainedKick(Point point, int forces, Uniform time) {
    if (isConstrained(point))
        setPointField(point, POINT_FELT + forces, pointVelocity(point));
    kickPoint(point, forces, time);
}

MATH void endConstrainedKick(Point point, int forces, Uniform time) {
    if (!isConstrained(point))
        return;
    Vector change = minus(pointVelocity(point), pointField(point, POINT_FELT + forces));
    setPointField(point, POINT_FELT + forces, scaled(1 / time, change));
}

// The acceleration at rest: a kick that is solved as a velocity, while the true one waits aside.

MATH void beginRest(Point point, int forces, Uniform time) {
    if (!isConstrained(point))
        return;
    setPointShift(point, pointVelocity(point));
    setPointVelocity(point, scaled(time, pointField(point, POINT_ACCELERATION + forces)));
}

MATH void endRest(Point point, int forces, Uniform time) {
    if (!isConstrained(point))
        return;
    setPointField(point, POINT_FELT + forces, scaled(1 / time, pointVelocity(point)));
    setPointVelocity(point, pointShift(point));
}

// A flight.

MATH void beginDrift(Point point, Uniform time) {
    setPointShift(point, scaled(time, pointVelocity(point)));
}

MATH void endDrift(Point point, Uniform time) {
    Vector shift = pointShift(point), v = pointVelocity(point);
    movePoint(point, shift);
    if (isConstrained(point)) // as a correction, so that the rounding of 1/time does not add up
        setPointVelocity(point, advanced(v, 1 / time, advanced(shift, -time, v)));
}

// A virtual step back, for atoms that have had this much of the next kick already.
MATH void beginStepBack(Point point, int forces, Uniform time, Uniform kickedFor) {
    setPointShift(point, scaled(-time, kickedVelocity(point, forces, -kickedFor - time / 2)));
}

// What a constrained kick at the end of that step would have shown.
MATH void endLookBack(Point point, int forces, Uniform time) {
    if (isConstrained(point))
        setPointField(
            point, POINT_FELT + forces,
            scaled(2 / time, advanced(pointVelocity(point), 1 / time, pointShift(point))));
}

// The trail is x(-2) - 6 x(-1), as seen from the flight's end: the shift back, and five ahead.
MATH void beginTrail(Point point) { setPointField(point, POINT_TRAIL, pointShift(point)); }

MATH void endTrail(Point point) {
    setPointField(point, POINT_TRAIL,
                  advanced(pointField(point, POINT_TRAIL), 5, pointShift(point)));
}

// K, G and W. The ratio is 1/innerSteps^2 if the atom has a fast load, and otherwise 0.
MATH void sumPoint(Point point, Uniform ratio, Sums* sums) {
    Scalar m = NUM(1) / inverseMassOf(point);
    int field = isConstrained(point) ? POINT_FELT : POINT_ACCELERATION;
    Vector v = pointVelocity(point), slow = pointField(point, field + SLOW);
    Vector fast = ratio > 0 ? pointField(point, field + FAST) : origin();
    sums->of[SUM_TRANSLATION] += NUM(0.5) * m * inner(v, v);
    addAccelerations(sums, SUM_FORCE, m * inner(slow, slow), m * inner(slow, fast),
                     m * inner(fast, fast), ratio);
}

MATH void watchPoint(Point point, Uniform h, Uniform limit, Sums* sums) {
    Scalar m = NUM(1) / inverseMassOf(point);
    int field = isConstrained(point) ? POINT_FELT : POINT_ACCELERATION;
    Vector v = pointVelocity(point), ahead = advanced(v, h / 2, pointField(point, field + SLOW));
    Scalar now = m * inner(v, v), next = m * inner(ahead, ahead);
    if (isViolent(now, next, limit, sums))
        blamePoint(point, violenceOf(now, next));
}

// The step ahead needs no solve: the constraint forces here are normal to the velocities.
MATH void sumPointStencil(Point point, Uniform h, Sums* sums) {
    Vector ahead = scaled(h, kickedVelocity(point, SLOW, h / 2));
    Vector slope = advanced(pointField(point, POINT_TRAIL), 2, ahead);
    sums->of[SUM_STENCIL_TRANSLATION] +=
        inner(pointVelocity(point), slope) / (12 * h * inverseMassOf(point));
}
