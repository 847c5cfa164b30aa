// The operators of LongStepIntegrator on a mover: a point with rods, or a rigid body. Each momentum
// is kept divided by the root of its inertia, and so is each load. Kicks, friction, noise and sums
// are then the same for every kind. The including file defines the handle Body, and on it:
//   atomCount, moverKind, shapeValue, atomWord
//   anchorOf, atomOffset, placeAtom   positions, as seen from the first atom
//   atomForce, innerForce, bodyField, setBodyField, blameBody

// The first momentum is linear. A star has an angular one for each rod, and so has a line for its
// axis, all in space. A sphere's or a rotor's is on its own axes.
typedef struct {
    Vector centre;         // from the first atom, which spares precision far from the origin
    Vector axis[MAX_RODS]; // a star's rods, or a body's axes
    Vector q[MAX_RODS + 1];
} Motion;

// These have fixed bounds, so that a GPU keeps the arrays in registers.
#define EACH_ROD(k)                                                                                \
    UNROLL                                                                                         \
    for (int k = 0; k < MAX_RODS; k++)                                                             \
        if (k < atomCount(body) - 1)
#define EACH_MOMENTUM(k)                                                                           \
    UNROLL                                                                                         \
    for (int k = 0; k <= MAX_RODS; k++)                                                            \
        if (k < momentumCount(body))

MATH bool isStar(Body body) { return moverKind(body) == MOVER_STAR; }
MATH bool isLine(Body body) { return moverKind(body) == MOVER_LINE; }
MATH int momentumCount(Body body) { return isStar(body) ? atomCount(body) : 2; }

MATH Vector shapeVector(Body body, int field) {
    return vec(shapeValue(body, field), shapeValue(body, field + 1), shapeValue(body, field + 2));
}

MATH Scalar partValue(Body body, int atom, int field) {
    return shapeValue(body, MOVER_HEADER + atom * PART_RECORD + field);
}

MATH Motion stillMotion() {
    Motion m;
    m.centre = m.q[MAX_RODS] = origin();
    UNROLL
    for (int k = 0; k < MAX_RODS; k++)
        m.axis[k] = m.q[k] = origin();
    return m;
}

MATH Frame frameOf(const Motion* m) {
    Frame frame = {m->axis[0], m->axis[1], m->axis[2]};
    return frame;
}

MATH void setFrame(Motion* m, Frame frame) {
    m->axis[0] = frame.x;
    m->axis[1] = frame.y;
    m->axis[2] = frame.z;
}

// From a body's centre to its atom.
MATH Vector armOf(Body body, const Motion* m, int atom) {
    if (isLine(body))
        return times(partValue(body, atom, PART_SITE), m->axis[0]);
    return toSpace(frameOf(m), shapeVector(body, MOVER_HEADER + atom * PART_RECORD + PART_SITE));
}

MATH Vector across(Vector a, Vector direction) {
    return along(a, NUM(-1) * inner(a, direction), direction);
}

// From the atoms' positions, and back to them.

MATH void readPose(Body body, Motion* m) {
    m->centre = origin();
    if (isStar(body)) {
        EACH_ROD(k) { m->axis[k] = normalized(atomOffset(body, k + 1)); }
        return;
    }
    Vector x = origin(), y = origin();
    for (int i = 1; i < atomCount(body); i++) {
        Vector arm = atomOffset(body, i);
        m->centre = along(m->centre, partValue(body, i, PART_SHARE), arm);
        x = along(x, partValue(body, i, PART_FRAME), arm);
        y = along(y, partValue(body, i, PART_FRAME + 1), arm);
    }
    m->axis[0] = normalized(x);
    if (isLine(body))
        return;
    m->axis[2] = normalized(wedge(x, y));
    m->axis[1] = wedge(m->axis[2], m->axis[0]);
}

MATH void writePositions(Body body, const Motion* m) {
    Anchor anchor = anchorOf(body);
    if (isStar(body)) {
        placeAtom(body, 0, anchor, m->centre);
        EACH_ROD(k) {
            Scalar length = partValue(body, k + 1, ROD_LENGTH);
            placeAtom(body, k + 1, anchor, along(m->centre, length, m->axis[k]));
        }
        return;
    }
    for (int i = 0; i < atomCount(body); i++)
        placeAtom(body, i, anchor, plus(m->centre, armOf(body, m, i)));
}

// Loads.

MATH int moverField(Body body, int group, int k) { return group * momentumCount(body) + k; }

MATH Vector loadOf(Body body, int forces, int k) {
    return bodyField(body, moverField(body, forces, k));
}

MATH Vector forceOn(Body body, int atom, int forces) {
    return forces == FAST ? innerForce(body, atom) : atomForce(body, atom);
}

// The Context's forces are the total. The slow load is what the fast one leaves of it.
MATH void setLoad(Body body, int forces, int k, Vector load, bool hasFastLoad) {
    if (forces == SLOW && hasFastLoad)
        load = minus(load, loadOf(body, FAST, k));
    setBodyField(body, moverField(body, forces, k), load);
}

MATH void gatherMover(Body body, const Motion* m, int forces, bool hasFastLoad) {
    Vector total = origin(), torque = origin();
    if (isStar(body)) {
        total = forceOn(body, 0, forces);
        EACH_ROD(k) {
            Vector force = forceOn(body, k + 1, forces);
            total = plus(total, force);
            torque = times(partValue(body, k + 1, ROD_SPEED), wedge(m->axis[k], force));
            setLoad(body, forces, k + 1, torque, hasFastLoad);
        }
    } else {
        for (int i = 0; i < atomCount(body); i++) {
            Vector force = forceOn(body, i, forces);
            total = plus(total, force);
            torque = plus(torque, wedge(armOf(body, m, i), force));
        }
        torque = isLine(body)
                     ? times(shapeValue(body, MOVER_SPIN + 1), torque)
                     : entrywise(shapeVector(body, MOVER_SPIN), toBody(frameOf(m), torque));
        setLoad(body, forces, 1, torque, hasFastLoad);
    }
    setLoad(body, forces, 0, times(shapeValue(body, MOVER_SPEED), total), hasFastLoad);
}

// The operators on momenta.

MATH void kickMover(Body body, Motion* m, int forces, Uniform time) {
    EACH_MOMENTUM(k) { m->q[k] = advanced(m->q[k], time, loadOf(body, forces, k)); }
}

MATH void dampMover(Body body, Motion* m, Uniform factor) {
    EACH_MOMENTUM(k) { m->q[k] = scaled(factor, m->q[k]); }
}

// Each draw serves two momenta. A rod has no spin about itself.
MATH void addNoise(Body body, Motion* m, Noise noise, Uniform size) {
    Deviates r = {origin(), origin()};
    EACH_MOMENTUM(k) {
        if (k % 2 == 0)
            r = normalDeviates(atomWord(body, k), noise);
        m->q[k] = advanced(m->q[k], size, k % 2 == 0 ? r.first : r.second);
        if (k > 0 && (isStar(body) || isLine(body)))
            m->q[k] = across(m->q[k], m->axis[k > 0 ? k - 1 : 0]);
    }
}

MATH void removeVelocity(Body body, Motion* m, Uniform x, Uniform y, Uniform z) {
    Vector velocity = vec(splat(-x), splat(-y), splat(-z));
    m->q[0] = along(m->q[0], shapeValue(body, MOVER_ROOT_MASS), velocity);
}

// Free flights.

#ifdef SINGLE_PRECISION
#define SINC_TERMS 4 // of the series for sin(x)/x, to round-off for |x| < 0.4
#else
#define SINC_TERMS 7
#endif

// cos(x) and sin(x)/x, from x^2, so that no root is needed.
MATH int cosineAndSinc(Scalar square, Scalar* cosine, Scalar* sinc) {
    int doublings = 0;
    for (; !allBelow(square, NUM(0.16)); doublings++) {
        if (!allBelow(square, NUM(MAX_TURN * MAX_TURN))) {
            *cosine = *sinc = splat(1);
            return FAULT_TURN;
        }
        square *= NUM(0.25);
    }
    *cosine = *sinc = splat(1);
    UNROLL
    for (int k = 2 * SINC_TERMS; k > 0; k -= 2) {
        *cosine = NUM(1) - (1 / NUM(k * (k - 1))) * square * *cosine;
        *sinc = NUM(1) - (1 / NUM(k * (k + 1))) * square * *sinc;
    }
    for (; doublings > 0; doublings--) {
        Scalar next = *sinc * *cosine;
        *cosine = NUM(1) - NUM(2) * square * *sinc * *sinc;
        *sinc = next;
        square *= NUM(4);
    }
    return FAULT_NONE;
}

// Along a great circle. The turn is the angular velocity times the time.
MATH int turnRod(Vector* direction, Vector turn) {
    Scalar cosine, sinc;
    int fault = cosineAndSinc(inner(turn, turn), &cosine, &sinc);
    *direction = along(times(cosine, *direction), sinc, wedge(turn, *direction));
    return fault;
}

// About a fixed axis, which is given in the body's frame.
MATH int turnSphere(Motion* m, Vector turn) {
    Vector halfTurn = scaled(NUM(0.5), turn);
    Scalar cosine, sinc;
    int fault = cosineAndSinc(inner(halfTurn, halfTurn), &cosine, &sinc);
    setFrame(m, turnedFrame(frameOf(m), quaternion(cosine, times(sinc, halfTurn))));
    return fault;
}

MATH int driftMover(Body body, Motion* m, Uniform time, int rotor) {
    m->centre = along(m->centre, time * shapeValue(body, MOVER_SPEED), m->q[0]);
    if (isStar(body)) {
        int fault = FAULT_NONE;
        EACH_ROD(k) {
            Scalar rate = partValue(body, k + 1, ROD_SPIN);
            fault |= turnRod(&m->axis[k], times(time * rate, m->q[k + 1]));
        }
        return fault;
    }
    if (isLine(body))
        return turnRod(&m->axis[0], times(time * shapeValue(body, MOVER_SPIN + 1), m->q[1]));
    Vector spin = shapeVector(body, MOVER_SPIN), turn = scaled(time, entrywise(spin, m->q[1]));
    if (moverKind(body) != MOVER_ROTOR || rotor == ROTOR_STRAIGHT)
        return turnSphere(m, turn);
    if (!allBelow(inner(turn, turn), NUM(MAX_TURN * MAX_TURN)))
        return FAULT_TURN;
    Vector L = entrywise(shapeVector(body, MOVER_ROOT_MOMENT), m->q[1]);
    Quaternion exact = exactTurn(L, entrywise(spin, spin), time);
    setFrame(m, turnedFrame(frameOf(m), exact));
    // As a change, so that the rounding of the two roots does not add up.
    m->q[1] = plus(m->q[1], entrywise(spin, minus(turnedBy(inverse(exact), L), L)));
    return FAULT_NONE;
}

// K, G, W and the momentum. The ratio is 1/innerSteps^2 if there is a fast load, and otherwise 0.
MATH void sumMover(Body body, const Motion* m, Uniform h, Uniform ratio, Uniform limit,
                   Sums* sums) {
    Scalar now = splat(0), next = splat(0); // twice the energy, and the same after half a kick
    EACH_MOMENTUM(k) {
        Vector slow = loadOf(body, SLOW, k), fast = ratio > 0 ? loadOf(body, FAST, k) : origin();
        Scalar twice = inner(m->q[k], m->q[k]);
        sums->of[k ? SUM_ROTATION : SUM_TRANSLATION] += NUM(0.5) * twice;
        addAccelerations(sums, k ? SUM_TORQUE : SUM_FORCE, inner(slow, slow), inner(slow, fast),
                         inner(fast, fast), ratio);
        Vector ahead = advanced(m->q[k], h / 2, slow);
        now += twice;
        next += inner(ahead, ahead);
    }
    Vector momentum = times(shapeValue(body, MOVER_ROOT_MASS), m->q[0]);
    sums->of[SUM_MOMENTUM] += momentum.x;
    sums->of[SUM_MOMENTUM + 1] += momentum.y;
    sums->of[SUM_MOMENTUM + 2] += momentum.z;
    if (limit > 0 && isViolent(now, next, limit, sums))
        blameBody(body, violenceOf(now, next), limit);
}
