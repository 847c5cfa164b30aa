// The step of a rigid body. Its orientation and momenta are read from its atoms at every pass, so
// the atoms are the only state. The including file defines the handle Body, and on it:
//   atomCount, isLinear, shapeValue
//   atomPosition, atomVelocity, atomForce, setAtomPosition, setAtomVelocity
//   bodyField, setBodyField

typedef struct {
    Vector anchor; // the first atom; working relative to it spares precision far from the origin
    Vector centre; // from the anchor
    Frame frame;
} Pose;

// A vector, and a moment about the centre in the body frame: force and torque, or the momenta.
typedef struct {
    Vector linear, angular;
} Wrench;

MATH Scalar atomValue(Body body, int atom, int field) {
    return shapeValue(body, SHAPE_HEADER + atom * ATOM_RECORD + field);
}

MATH Vector atomSite(Body body, int atom) {
    return vec(atomValue(body, atom, ATOM_SITE), atomValue(body, atom, ATOM_SITE + 1),
               atomValue(body, atom, ATOM_SITE + 2));
}

MATH Vector inverseInertia(Body body) {
    return vec(shapeValue(body, SHAPE_INVERSE_INERTIA), shapeValue(body, SHAPE_INVERSE_INERTIA + 1),
               shapeValue(body, SHAPE_INVERSE_INERTIA + 2));
}

MATH Pose readPose(Body body) {
    Pose pose;
    pose.anchor = atomPosition(body, 0);
    Vector moment = origin(), x = origin(), y = origin();
    for (int i = 1; i < atomCount(body); i++) {
        Vector arm = minus(atomPosition(body, i), pose.anchor);
        moment = along(moment, atomValue(body, i, ATOM_MASS), arm);
        x = along(x, atomValue(body, i, ATOM_FRAME), arm);
        y = along(y, atomValue(body, i, ATOM_FRAME + 1), arm);
    }
    pose.centre = times(shapeValue(body, SHAPE_INVERSE_MASS), moment);
    pose.frame.x = normalized(x);
    if (isLinear(body)) { // any direction off the axis serves
        Scalar useX = NUM(2) * x.x * x.x < inner(x, x) ? splat(1) : splat(0);
        y = vec(useX, NUM(1) - useX, splat(0));
    }
    pose.frame.z = normalized(wedge(x, y));
    pose.frame.y = wedge(pose.frame.z, pose.frame.x);
    return pose;
}

MATH Wrench withAtom(Wrench total, Body body, Frame frame, int atom, Vector value) {
    total.linear = plus(total.linear, value);
    total.angular = plus(total.angular, wedge(atomSite(body, atom), toBody(frame, value)));
    return total;
}

MATH Wrench readMomenta(Body body, Frame frame) {
    Wrench total = {origin(), origin()};
    for (int i = 0; i < atomCount(body); i++)
        total = withAtom(total, body, frame, i,
                         times(atomValue(body, i, ATOM_MASS), atomVelocity(body, i)));
    return total;
}

MATH void gatherLoad(Body body, Frame frame) {
    Wrench total = {origin(), origin()};
    for (int i = 0; i < atomCount(body); i++)
        total = withAtom(total, body, frame, i, atomForce(body, i));
    setBodyField(body, BODY_FORCE, total.linear);
    setBodyField(body, BODY_TORQUE, toSpace(frame, total.angular));
}

MATH Wrench storedWrench(Body body, Frame frame, int linearField, int angularField) {
    Wrench w = {bodyField(body, linearField), toBody(frame, bodyField(body, angularField))};
    if (isLinear(body))
        w.angular.x = splat(0);
    return w;
}

MATH Wrench rescaled(Wrench p, Uniform translation, Uniform rotation) {
    Wrench r = {scaled(translation, p.linear), scaled(rotation, p.angular)};
    return r;
}

MATH Wrench kicked(Wrench p, Wrench load, Uniform time) {
    Wrench r = {advanced(p.linear, time, load.linear), advanced(p.angular, time, load.angular)};
    return r;
}

MATH Vector flightShift(Body body, Wrench p, Uniform time) {
    return times(time * shapeValue(body, SHAPE_INVERSE_MASS), p.linear);
}

// NO-SQUISH needs three distinct axes, and a linear body's exact rotation is a single turn.
MATH Quaternion flightTurn(Body body, Wrench p, Uniform time, int flags) {
    Vector L = p.angular, J = inverseInertia(body);
    if ((flags & PASS_NO_SQUISH) && !isLinear(body))
        return noSquishTurn(L, J, time);
    if (flags & PASS_STRAIGHT) { // a sphere with the same omega
        L = entrywise(J, L);
        J = vec(splat(1), splat(1), splat(1));
    }
    return exactTurn(L, J, time);
}

MATH bool canRotate(Body body, Wrench p, Wrench load, Uniform h) {
    Vector turn = scaled(h, entrywise(inverseInertia(body), p.angular));
    Vector kickTurn = scaled(h * h / 2, entrywise(inverseInertia(body), load.angular));
    return allBelow(inner(turn, turn), NUM(MAX_TURN * MAX_TURN)) &&
           allBelow(inner(kickTurn, kickTurn), NUM(MAX_KICK_TURN * MAX_KICK_TURN));
}

MATH void addEnergies(Sums* sums, Body body, Wrench p, Wrench load) {
    Scalar inverseMass = shapeValue(body, SHAPE_INVERSE_MASS);
    Vector J = inverseInertia(body);
    sums->of[SUM_TRANSLATION] += NUM(0.5) * inverseMass * inner(p.linear, p.linear);
    sums->of[SUM_ROTATION] += NUM(0.5) * inner(p.angular, entrywise(J, p.angular));
    sums->of[SUM_FORCE] += inverseMass * inner(load.linear, load.linear);
    sums->of[SUM_TORQUE] += inner(load.angular, entrywise(J, load.angular));
}

// Half a kick and the flight. Moves the atoms, and leaves their velocities to closeBodyStep.
MATH void openBodyStep(Body body, Pass pass, Sums* sums) {
    Uniform h = pass.h;
    Pose pose = readPose(body);
    Wrench load = storedWrench(body, pose.frame, BODY_FORCE, BODY_TORQUE);
    Wrench start = rescaled(readMomenta(body, pose.frame), pass.scale, pass.scale);
    Wrench p = rescaled(kicked(start, load, h / 2), pass.scaleTranslation, pass.scaleRotation);
    if (!canRotate(body, p, load, h)) {
        Vector failure = vec(splat(NUM(FAILURE)), splat(NUM(FAILURE)), splat(NUM(FAILURE)));
        setBodyField(body, BODY_SPIN, failure);
        setBodyField(body, BODY_TURN_TRAIL, failure);
        sums->of[SUM_ROTATION] += NUM(FAILURE);
        return;
    }
    Vector shift = flightShift(body, p, h);
    Quaternion turn = flightTurn(body, p, h, pass.flags);
    Frame frame = turnedFrame(pose.frame, turn);

    Vector centre = plus(pose.centre, shift);
    for (int i = 0; i < atomCount(body); i++)
        setAtomPosition(body, i,
                        plus(pose.anchor, plus(centre, toSpace(frame, atomSite(body, i)))));
    setBodyField(body, BODY_MOMENTUM, p.linear);
    setBodyField(body, BODY_SPIN, toSpace(pose.frame, p.angular));
    if (pass.flags & PASS_SUM)
        addEnergies(sums, body, p, load);

    if (pass.flags & PASS_STENCIL) { // x(-2) - 6 x(-1), as seen from the step's end
        Wrench back = kicked(start, load, -h / 2);
        Quaternion q1 = inverse(turn);
        Quaternion q2 = compose(q1, flightTurn(body, back, -h, pass.flags));
        setBodyField(body, BODY_TRAIL, advanced(flightShift(body, back, -h), 5, shift));
        setBodyField(body, BODY_TURN_TRAIL, toSpace(frame, advanced(q2.v, -6, q1.v)));
    }
}

MATH void writeVelocities(Body body, Frame frame, Wrench p) {
    Vector velocity = flightShift(body, p, 1);
    Vector omega = entrywise(inverseInertia(body), p.angular);
    for (int i = 0; i < atomCount(body); i++)
        setAtomVelocity(body, i, plus(velocity, toSpace(frame, wedge(omega, atomSite(body, i)))));
}

// New forces, half a kick, and the sums.
MATH void closeBodyStep(Body body, Pass pass, Sums* sums) {
    Uniform h = pass.h;
    Frame frame = readPose(body).frame;
    if (pass.flags & PASS_GATHER)
        gatherLoad(body, frame);
    Wrench load = storedWrench(body, frame, BODY_FORCE, BODY_TORQUE), p;
    if (pass.flags & PASS_KICK) {
        p = storedWrench(body, frame, BODY_MOMENTUM, BODY_SPIN);
        p = kicked(rescaled(p, pass.scaleTranslation, pass.scaleRotation), load, h / 2);
        writeVelocities(body, frame, p);
    } else {
        p = readMomenta(body, frame);
    }
    addEnergies(sums, body, p, load);

    if (!canRotate(body, p, load, h)) {
        sums->of[SUM_ROTATION] += NUM(FAILURE);
    } else if (pass.flags & PASS_STENCIL) {
        // Relative to the present orientation q' is omega/2, so pi.q' = 2 L.q'.
        Wrench ahead = kicked(p, load, h / 2);
        Wrench trail = storedWrench(body, frame, BODY_TRAIL, BODY_TURN_TRAIL);
        Vector shift = flightShift(body, ahead, h);
        Vector turn = flightTurn(body, ahead, h, pass.flags).v;
        sums->of[SUM_STENCIL_TRANSLATION] +=
            (1 / (12 * h)) * inner(p.linear, advanced(trail.linear, 2, shift));
        sums->of[SUM_STENCIL_ROTATION] +=
            (1 / (6 * h)) * inner(p.angular, advanced(trail.angular, 2, turn));
    }
}
