// Between a mover's momenta and its atoms' velocities in the Context. Those obey the constraints,
// and have the mover's kinetic energy under the System's own masses. docs/method.md derives the
// map. The handle Body also has atomVelocity and setAtomVelocity.

// The lower Cholesky factor of a parent's mass matrix, with its diagonal inverted.
typedef struct {
    Vector diagonal;
    Scalar yx, zx, zy;
} Factor;

MATH Factor parentFactor(Body body, const Motion* m) {
    Scalar own = partValue(body, 0, PART_MASS);
    Vector diagonal = vec(own, own, own), mixing = origin();
    EACH_ROD(k) {
        Scalar mass = partValue(body, k + 1, PART_MASS);
        diagonal = along(diagonal, mass, entrywise(m->axis[k], m->axis[k]));
        mixing = along(mixing, mass, others(m->axis[k]));
    }
    Factor f;
    f.diagonal.x = inverseRoot(diagonal.x);
    f.yx = mixing.z * f.diagonal.x;
    f.zx = mixing.y * f.diagonal.x;
    f.diagonal.y = inverseRoot(diagonal.y - f.yx * f.yx);
    f.zy = (mixing.x - f.zx * f.yx) * f.diagonal.y;
    f.diagonal.z = inverseRoot(diagonal.z - f.zx * f.zx - f.zy * f.zy);
    return f;
}

MATH Vector solveLower(Factor f, Vector a) {
    Scalar x = a.x * f.diagonal.x, y = (a.y - f.yx * x) * f.diagonal.y;
    return vec(x, y, (a.z - f.zx * x - f.zy * y) * f.diagonal.z);
}

MATH Vector solveUpper(Factor f, Vector a) {
    Scalar z = a.z * f.diagonal.z, y = (a.y - f.zy * z) * f.diagonal.y;
    return vec((a.x - f.yx * y - f.zx * z) * f.diagonal.x, y, z);
}

// Times the inverse root of the inertia tensor that the System's masses give a body.
MATH Vector plainSpin(Body body, Vector a) {
    if (isLine(body))
        return times(shapeValue(body, MOVER_PLAIN_SPIN + 4), a);
    return vec(inner(shapeVector(body, MOVER_PLAIN_SPIN), a),
               inner(shapeVector(body, MOVER_PLAIN_SPIN + 3), a),
               inner(shapeVector(body, MOVER_PLAIN_SPIN + 6), a));
}

// From the centre of the System's masses to a body's atom.
MATH Vector plainArmOf(Body body, const Motion* m, int atom) {
    int site = MOVER_HEADER + atom * PART_RECORD + PART_PLAIN_SITE;
    return isLine(body) ? times(shapeValue(body, site), m->axis[0])
                        : toSpace(frameOf(m), shapeVector(body, site));
}

// The velocity of a parent or of a body's centre, and a body's angular velocity.
typedef struct {
    Vector linear, angular;
} Pace;

MATH Pace paceOf(Body body, const Motion* m) {
    Pace pace = {origin(), origin()};
    if (isStar(body)) {
        pace.linear = solveUpper(parentFactor(body, m), m->q[0]);
        return pace;
    }
    pace.linear = times(shapeValue(body, MOVER_PLAIN_SPEED), m->q[0]);
    pace.angular = plainSpin(body, m->q[1]);
    if (!isLine(body))
        pace.angular = toSpace(frameOf(m), pace.angular);
    return pace;
}

MATH Vector velocityOfEnd(Body body, const Motion* m, Pace pace, int k) {
    Vector n = m->axis[k];
    return along(times(inner(n, pace.linear), n), partValue(body, k + 1, ROD_PLAIN_SPEED),
                 wedge(m->q[k + 1], n));
}

MATH Vector velocityAt(Pace pace, Vector arm) {
    return plus(pace.linear, wedge(pace.angular, arm));
}

MATH void writeVelocities(Body body, const Motion* m) {
    Pace pace = paceOf(body, m);
    if (isStar(body)) {
        setAtomVelocity(body, 0, pace.linear);
        EACH_ROD(k) { setAtomVelocity(body, k + 1, velocityOfEnd(body, m, pace, k)); }
        return;
    }
    for (int i = 0; i < atomCount(body); i++)
        setAtomVelocity(body, i, velocityAt(pace, plainArmOf(body, m, i)));
}

// Adds to the momenta what they leave unexplained of the velocities, less any part of those that
// would stretch a constraint.
MATH void takeUpVelocities(Body body, Motion* m, bool isAtRest) {
    Pace pace = {origin(), origin()};
    if (!isAtRest)
        pace = paceOf(body, m);
    Vector linear = origin(), angular = origin();
    if (isStar(body)) {
        linear = times(partValue(body, 0, PART_MASS), minus(atomVelocity(body, 0), pace.linear));
        EACH_ROD(k) {
            Vector n = m->axis[k], rest = atomVelocity(body, k + 1);
            if (!isAtRest)
                rest = minus(rest, velocityOfEnd(body, m, pace, k));
            rest = times(partValue(body, k + 1, PART_MASS), rest);
            linear = along(linear, inner(n, rest), n);
            m->q[k + 1] =
                along(m->q[k + 1], partValue(body, k + 1, ROD_PLAIN_SPEED), wedge(n, rest));
        }
        m->q[0] = plus(m->q[0], solveLower(parentFactor(body, m), linear));
        return;
    }
    for (int i = 0; i < atomCount(body); i++) {
        Vector arm = plainArmOf(body, m, i), rest = atomVelocity(body, i);
        if (!isAtRest)
            rest = minus(rest, velocityAt(pace, arm));
        rest = times(partValue(body, i, PART_MASS), rest);
        linear = plus(linear, rest);
        angular = plus(angular, wedge(arm, rest));
    }
    m->q[0] = along(m->q[0], shapeValue(body, MOVER_PLAIN_SPEED), linear);
    m->q[1] = plus(m->q[1], plainSpin(body, isLine(body) ? angular : toBody(frameOf(m), angular)));
}

MATH void readMomenta(Body body, Motion* m) {
    EACH_MOMENTUM(k) { m->q[k] = origin(); }
    takeUpVelocities(body, m, true);
#ifdef SINGLE_PRECISION
    // Rounded tables would make writing and reading differ by the same factor every time.
    takeUpVelocities(body, m, false);
#endif
}
