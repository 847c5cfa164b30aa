// Solves the constraints of a small cluster of points, all at once, by Newton's method on their
// multipliers. One thread does it within a pass, where OpenMM's solvers would split the pass and
// go over the bodies too. The including file defines the handle Cluster, and on it:
//   constraintCount, constraintLength, constraintEnd(cluster, constraint, 0 or 1), isSamePoint

typedef struct {
    Vector bond[MAX_CLUSTER_CONSTRAINTS];
    // How far each multiplier moves this constraint's bond, along the multiplier's own bond.
    Vector coupling[MAX_CLUSTER_CONSTRAINTS];
} Bonds;

MATH Scalar couplingOf(Cluster cluster, int k, int l) {
    Scalar sum = 0;
    UNROLL
    for (int ends = 0; ends < 4; ends++) {
        if (l >= constraintCount(cluster))
            continue;
        Point point = constraintEnd(cluster, k, ends / 2);
        if (isSamePoint(point, constraintEnd(cluster, l, ends % 2)))
            sum += ends / 2 == ends % 2 ? inverseMassOf(point) : -inverseMassOf(point);
    }
    return sum;
}

// Zero for each constraint that the cluster lacks.
MATH Bonds bondsOf(Cluster cluster) {
    Bonds b;
    UNROLL
    for (int k = 0; k < MAX_CLUSTER_CONSTRAINTS; k++) {
        b.bond[k] = b.coupling[k] = origin();
        if (k >= constraintCount(cluster))
            continue;
        b.bond[k] = minus(pointPosition(constraintEnd(cluster, k, 0)),
                          pointPosition(constraintEnd(cluster, k, 1)));
        b.coupling[k] =
            vec(couplingOf(cluster, k, 0), couplingOf(cluster, k, 1), couplingOf(cluster, k, 2));
    }
    return b;
}

// The multipliers that change each bond k, as seen along direction[k], by -excess[k].
MATH Vector multipliers(Bonds b, int count, const Vector* direction, const Scalar* excess) {
    Frame bonds = {b.bond[0], b.bond[1], b.bond[2]};
    Vector row[MAX_CLUSTER_CONSTRAINTS];
    UNROLL
    for (int k = 0; k < MAX_CLUSTER_CONSTRAINTS; k++)
        row[k] = k < count ? entrywise(b.coupling[k], toBody(bonds, direction[k]))
                           : vec(k == 0, k == 1, k == 2);
    Frame cofactors = {wedge(row[1], row[2]), wedge(row[2], row[0]), wedge(row[0], row[1])};
    return times(-1 / inner(row[0], cofactors.x),
                 toSpace(cofactors, vec(excess[0], excess[1], excess[2])));
}

MATH Vector shiftOrVelocity(Point point, bool ofShift) {
    return ofShift ? pointShift(point) : pointVelocity(point);
}

MATH Vector differenceAlong(Cluster cluster, int k, bool ofShift) {
    if (k >= constraintCount(cluster))
        return origin();
    return minus(shiftOrVelocity(constraintEnd(cluster, k, 0), ofShift),
                 shiftOrVelocity(constraintEnd(cluster, k, 1), ofShift));
}

MATH void applyMultipliers(Cluster cluster, Bonds b, Vector lambda, bool toShift) {
    Scalar each[MAX_CLUSTER_CONSTRAINTS] = {lambda.x, lambda.y, lambda.z};
    UNROLL
    for (int i = 0; i < 2 * MAX_CLUSTER_CONSTRAINTS; i++) {
        if (i / 2 >= constraintCount(cluster))
            continue;
        Point point = constraintEnd(cluster, i / 2, i % 2);
        Scalar push = (i % 2 ? -each[i / 2] : each[i / 2]) * inverseMassOf(point);
        Vector pushed = along(shiftOrVelocity(point, toShift), push, b.bond[i / 2]);
        if (toShift)
            setPointShift(point, pushed);
        else
            setPointVelocity(point, pushed);
    }
}

// The equations are linear, so this is exact.
MATH void constrainVelocities(Cluster cluster) {
    Bonds b = bondsOf(cluster);
    Scalar excess[MAX_CLUSTER_CONSTRAINTS];
    UNROLL
    for (int k = 0; k < MAX_CLUSTER_CONSTRAINTS; k++)
        excess[k] = inner(b.bond[k], differenceAlong(cluster, k, false));
    applyMultipliers(cluster, b, multipliers(b, constraintCount(cluster), b.bond, excess), false);
}

// The last iteration begins within the tolerance, and so ends within about its square.
MATH int constrainShifts(Cluster cluster, Uniform tolerance) {
    Bonds b = bondsOf(cluster);
    Frame bonds = {b.bond[0], b.bond[1], b.bond[2]};
    Vector proposed[MAX_CLUSTER_CONSTRAINTS], lambda = origin();
    UNROLL
    for (int k = 0; k < MAX_CLUSTER_CONSTRAINTS; k++)
        proposed[k] = plus(b.bond[k], differenceAlong(cluster, k, true));
    Scalar error = 1; // the sum of the squared relative errors of the lengths
    for (int iteration = 0; iteration < 25 && error > tolerance * tolerance; iteration++) {
        Vector moved[MAX_CLUSTER_CONSTRAINTS];
        Scalar excess[MAX_CLUSTER_CONSTRAINTS];
        error = 0;
        UNROLL
        for (int k = 0; k < MAX_CLUSTER_CONSTRAINTS; k++) {
            moved[k] = plus(proposed[k], toSpace(bonds, entrywise(b.coupling[k], lambda)));
            excess[k] = 0;
            if (k >= constraintCount(cluster))
                continue;
            Scalar square = constraintLength(cluster, k) * constraintLength(cluster, k);
            excess[k] = NUM(0.5) * (inner(moved[k], moved[k]) - square);
            error += excess[k] * excess[k] / (square * square);
        }
        lambda = plus(lambda, multipliers(b, constraintCount(cluster), moved, excess));
    }
    // A tolerance that the precision cannot meet is no fault. A length that is off by 1% is.
    if (!(error <= tolerance * tolerance || error < NUM(1e-4)))
        return FAULT_CONSTRAINTS;
    applyMultipliers(cluster, b, lambda, true);
    return FAULT_NONE;
}
