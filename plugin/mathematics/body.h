// The operators on a rigid body. A pass reads the body's Motion from its atoms, applies operators
// to it, and writes it back, so the atoms are the only state. The including file defines the handle
// Body, and on it:
//   atomCount, isLinear, shapeValue, firstAtom
//   atomPosition, atomVelocity, atomForce, setAtomPosition, setAtomVelocity
//   bodyField, setBodyField, blameBody
// An operator that can fail returns a Fault.

// A vector, and a moment about the centre: force and torque, or the momenta.
typedef struct {
    Vector linear, angular;
} Wrench;

typedef struct {
    Vector centre; // from the first atom, which spares precision far from the origin
    Frame frame;
    Wrench momenta; // in space, where a flight leaves them as they are
} Motion;

MATH Vector shapeVector(Body body, int field) {
    return vec(shapeValue(body, field), shapeValue(body, field + 1), shapeValue(body, field + 2));
}

MATH Scalar atomValue(Body body, int atom, int field) {
    return shapeValue(body, SHAPE_HEADER + atom * ATOM_RECORD + field);
}

// From the centre to the atom.
MATH Vector armOf(Body body, Frame frame, int atom) {
    return toSpace(frame, shapeVector(body, SHAPE_HEADER + atom * ATOM_RECORD + ATOM_SITE));
}

MATH Vector inverseInertia(Body body) { return shapeVector(body, SHAPE_INVERSE_INERTIA); }

// A moment on the principal axes. A linear body has none about its own.
MATH Vector onAxes(Body body, Frame frame, Vector moment) {
    Vector components = toBody(frame, moment);
    if (isLinear(body))
        components.x = splat(0);
    return components;
}

MATH Wrench bodyWrench(Body body, int field) {
    Wrench w = {bodyField(body, field), bodyField(body, field + 1)};
    return w;
}

MATH void setBodyWrench(Body body, int field, Wrench w) {
    setBodyField(body, field, w.linear);
    setBodyField(body, field + 1, w.angular);
}

MATH int loadField(int forces) { return forces == SLOW ? BODY_LOAD : BODY_FAST_LOAD; }

MATH Wrench kicked(Wrench p, Uniform time, Wrench load) {
    Wrench r = {advanced(p.linear, time, load.linear), advanced(p.angular, time, load.angular)};
    return r;
}

MATH Wrench withAtom(Wrench total, Vector arm, Vector value) {
    Wrench r = {plus(total.linear, value), plus(total.angular, wedge(arm, value))};
    return r;
}

// The velocity of the centre, and the angular velocity.
MATH Wrench velocitiesOf(Body body, Motion m) {
    Vector omega = entrywise(inverseInertia(body), toBody(m.frame, m.momenta.angular));
    Wrench r = {times(shapeValue(body, SHAPE_INVERSE_MASS), m.momenta.linear),
                toSpace(m.frame, omega)};
    return r;
}

// From the atoms, and back to them.

MATH void readPose(Body body, Motion* m) {
    Vector anchor = atomPosition(body, 0), moment = origin(), x = origin(), y = origin();
    for (int i = 1; i < atomCount(body); i++) {
        Vector arm = minus(atomPosition(body, i), anchor);
        moment = along(moment, atomValue(body, i, ATOM_MASS), arm);
        x = along(x, atomValue(body, i, ATOM_FRAME), arm);
        y = along(y, atomValue(body, i, ATOM_FRAME + 1), arm);
    }
    m->centre = times(shapeValue(body, SHAPE_INVERSE_MASS), moment);
    m->frame.x = normalized(x);
    if (isLinear(body)) { // any direction off the axis serves
        Scalar useX = ifBelow(NUM(2) * x.x * x.x, inner(x, x), splat(1));
        y = vec(useX, NUM(1) - useX, splat(0));
    }
    m->frame.z = normalized(wedge(x, y));
    m->frame.y = wedge(m->frame.z, m->frame.x);
}

MATH void readMomenta(Body body, Motion* m) {
    Wrench total = {origin(), origin()};
    for (int i = 0; i < atomCount(body); i++)
        total = withAtom(total, armOf(body, m->frame, i),
                         times(atomValue(body, i, ATOM_MASS), atomVelocity(body, i)));
    m->momenta = total;
#ifdef SINGLE_PRECISION
    // A rounded shape makes writing and reading differ by the same factor at every step. Reading
    // what the momenta leave unexplained takes that out.
    Wrench v = velocitiesOf(body, *m), rest = {origin(), origin()};
    for (int i = 0; i < atomCount(body); i++) {
        Vector arm = armOf(body, m->frame, i);
        Vector missed = minus(minus(atomVelocity(body, i), v.linear), wedge(v.angular, arm));
        rest = withAtom(rest, arm, times(atomValue(body, i, ATOM_MASS), missed));
    }
    m->momenta = kicked(total, 1, rest);
#endif
}

MATH void writePositions(Body body, Motion m) {
    Vector anchor = atomPosition(body, 0);
    for (int i = 0; i < atomCount(body); i++)
        setAtomPosition(body, i, plus(anchor, plus(m.centre, armOf(body, m.frame, i))));
}

MATH void writeVelocities(Body body, Motion m) {
    Wrench v = velocitiesOf(body, m);
    for (int i = 0; i < atomCount(body); i++)
        setAtomVelocity(body, i, plus(v.linear, wedge(v.angular, armOf(body, m.frame, i))));
}

MATH void gatherBody(Body body, Motion m, int forces) {
    Wrench total = {origin(), origin()};
    for (int i = 0; i < atomCount(body); i++)
        total = withAtom(total, armOf(body, m.frame, i), atomForce(body, i));
    setBodyWrench(body, loadField(forces), total);
}

// The operators.

MATH void kickBody(Body body, Motion* m, int forces, Uniform time) {
    m->momenta = kicked(m->momenta, time, bodyWrench(body, loadField(forces)));
}

MATH void scaleBody(Motion* m, Uniform translation, Uniform rotation) {
    m->momenta.linear = scaled(translation, m->momenta.linear);
    m->momenta.angular = scaled(rotation, m->momenta.angular);
}

// Adds to each momentum a normal deviate of this size, times the root of its mass or moment.
MATH void addNoise(Body body, Motion* m, Noise noise, Uniform size) {
    Deviates r = normalDeviates(firstAtom(body), noise);
    int roots = SHAPE_HEADER + atomCount(body) * ATOM_RECORD;
    Wrench push = {times(shapeValue(body, roots), r.first),
                   toSpace(m->frame, entrywise(shapeVector(body, roots + 1), r.second))};
    m->momenta = kicked(m->momenta, size, push);
}

// A free flight: the shift of the centre, and the turn as seen from the body at its start.
typedef struct {
    Vector shift;
    Quaternion turn;
    int fault;
} Flight;

MATH Flight flightOf(Body body, Frame frame, Wrench momenta, Uniform time, int rotor) {
    Vector L = onAxes(body, frame, momenta.angular), J = inverseInertia(body);
    Vector omega = entrywise(J, L);
    Flight flight = {times(time * shapeValue(body, SHAPE_INVERSE_MASS), momenta.linear),
                     quaternion(splat(1), origin()), FAULT_NONE};
    if (rotor == ROTOR_STRAIGHT) { // a sphere with the same omega
        L = omega;
        J = vec(splat(1), splat(1), splat(1));
    }
    if (!allBelow(time * time * inner(omega, omega), NUM(MAX_TURN * MAX_TURN)))
        flight.fault = FAULT_TURN;
    // NO-SQUISH needs three distinct axes, and a linear body's exact rotation is a single turn.
    else if (rotor == ROTOR_NO_SQUISH && !isLinear(body))
        flight.turn = noSquishTurn(L, J, time);
    else
        flight.turn = exactTurn(L, J, time);
    return flight;
}

// A traced flight follows half a kick. It also notes x(-2) - 6 x(-1), as seen from its end.
MATH int driftBody(Body body, Motion* m, Uniform time, int rotor, bool isTraced) {
    Frame start = m->frame;
    Flight flight = flightOf(body, start, m->momenta, time, rotor);
    m->centre = plus(m->centre, flight.shift);
    m->frame = turnedFrame(start, flight.turn);
    if (!isTraced || flight.fault)
        return flight.fault;
    Wrench earlier = kicked(m->momenta, -time, bodyWrench(body, BODY_LOAD));
    Flight back = flightOf(body, start, earlier, -time, rotor);
    Quaternion q1 = inverse(flight.turn), q2 = compose(q1, back.turn);
    Wrench trail = {advanced(back.shift, 5, flight.shift),
                    toSpace(m->frame, advanced(q2.v, -6, q1.v))};
    setBodyWrench(body, BODY_TRAIL, trail);
    return back.fault;
}

// K, G and W. The ratio is 1/innerSteps^2 if the body has a fast load, and otherwise 0.
MATH int sumBody(Body body, Motion m, Uniform h, Uniform ratio, Sums* sums) {
    Scalar inverseMass = shapeValue(body, SHAPE_INVERSE_MASS);
    Vector J = inverseInertia(body), p = m.momenta.linear, L = toBody(m.frame, m.momenta.angular);
    sums->of[SUM_TRANSLATION] += NUM(0.5) * inverseMass * inner(p, p);
    sums->of[SUM_ROTATION] += NUM(0.5) * inner(L, entrywise(J, L));

    Wrench slow = bodyWrench(body, BODY_LOAD);
    Vector F = slow.linear, torque = toBody(m.frame, slow.angular), alpha = entrywise(J, torque);
    Scalar translation = inverseMass * inner(F, F), rotation = inner(torque, alpha);
    if (ratio > 0) {
        Wrench fast = bodyWrench(body, BODY_FAST_LOAD);
        Vector fastTorque = toBody(m.frame, fast.angular), fastAlpha = entrywise(J, fastTorque);
        addAccelerations(sums, SUM_FORCE, translation, inverseMass * inner(F, fast.linear),
                         inverseMass * inner(fast.linear, fast.linear), ratio);
        addAccelerations(sums, SUM_TORQUE, rotation, inner(alpha, fastTorque),
                         inner(fastAlpha, fastTorque), ratio);
        alpha = advanced(alpha, ratio, fastAlpha);
    } else {
        sums->of[SUM_FORCE] += translation;
        sums->of[SUM_TORQUE] += rotation;
        sums->of[SUM_WEIGHT] += translation + rotation;
    }
    Vector turn = scaled(h * h / 2, alpha);
    return allBelow(inner(turn, turn), NUM(MAX_KICK_TURN * MAX_KICK_TURN)) ? FAULT_NONE
                                                                           : FAULT_TURN;
}

MATH Scalar twiceKinetic(Body body, Frame frame, Wrench p) {
    Vector L = toBody(frame, p.angular);
    return shapeValue(body, SHAPE_INVERSE_MASS) * inner(p.linear, p.linear) +
           inner(L, entrywise(inverseInertia(body), L));
}

MATH void watchBody(Body body, Motion m, Uniform h, Uniform limit, Sums* sums) {
    Scalar now = twiceKinetic(body, m.frame, m.momenta);
    Scalar next =
        twiceKinetic(body, m.frame, kicked(m.momenta, h / 2, bodyWrench(body, BODY_LOAD)));
    if (isViolent(now, next, limit, sums))
        blameBody(body, violenceOf(now, next), limit);
}

// The stencil's kinetic energy, from the trail and a virtual step ahead.
MATH int sumBodyStencil(Body body, Motion m, Uniform h, int rotor, Sums* sums) {
    Wrench p = m.momenta, trail = bodyWrench(body, BODY_TRAIL);
    Flight ahead = flightOf(body, m.frame, kicked(p, h / 2, bodyWrench(body, BODY_LOAD)), h, rotor);
    sums->of[SUM_STENCIL_TRANSLATION] +=
        (1 / (12 * h)) * inner(p.linear, advanced(trail.linear, 2, ahead.shift));
    // Relative to the present orientation q' is omega/2, so pi.q' = 2 L.q'.
    sums->of[SUM_STENCIL_ROTATION] +=
        (1 / (6 * h)) * inner(onAxes(body, m.frame, p.angular),
                              advanced(toBody(m.frame, trail.angular), 2, ahead.turn.v));
    return ahead.fault;
}
