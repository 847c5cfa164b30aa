// Torque-free rotation. Angular momenta L and inverse moments J are in the body frame, and the
// result is the turn from the initial body frame to the final one. The including file defines
// SERIES_TOLERANCE, ROTOR (MATH for a large function), and UNROLL as a hint for the next loop.

// The series converges within about 1.5 rad, so these two reach round-off in double precision.
#define SUBSTEP_TURN 0.4
#define MAX_ORDER 28

// A turn about a unit axis, for |angle| < 0.8: the sine and cosine as Taylor polynomials.
MATH Quaternion smallTurn(Vector axis, Scalar angle) {
    Scalar x = NUM(0.5) * angle, x2 = x * x, c = splat(1), s = splat(1);
    UNROLL
    for (int k = 14; k > 0; k -= 2) {
        c = NUM(1) - (NUM(1) / (k * (k - 1))) * x2 * c;
        s = NUM(1) - (NUM(1) / (k * (k + 1))) * x2 * s;
    }
    return quaternion(c, times(x * s, axis));
}

// One substep. n is the direction of L, and w = |L| J t, so that time runs from 0 to 1.
//
// Euler's equations, n' = n x (w n), are quadratic, so the Taylor coefficients of n follow from a
// recurrence. L is fixed in space: the turn is the shortest one that takes n(1) back to n(0),
// followed by an angle psi about n(0), with psi' = (w n).(n + n(0)) / (1 + n.n(0)).
MATH Quaternion seriesTurn(Vector* direction, Vector w, Uniform tolerance) {
    Vector n[MAX_ORDER + 1];
    Scalar denominator[MAX_ORDER + 1], rate[MAX_ORDER + 1];
    Vector start = *direction, spin = entrywise(w, start), end = start;
    Vector euler = vec(w.z - w.y, w.x - w.z, w.y - w.x);
    n[0] = start;
    rate[0] = inner(spin, start);
    Scalar psi = rate[0], tail = splat(0);
    UNROLL
    for (int k = 1; k <= MAX_ORDER; k++) {
        Vector product = origin();
        Scalar known = splat(0);
        // The newest coefficients come last, so that the others need not wait for them.
        UNROLL
        for (int j = 1; j < k - 1; j++) {
            Vector a = n[j], b = n[k - 1 - j];
            product = plus(product, vec(a.y * b.z, a.z * b.x, a.x * b.y));
            known += denominator[j + 1] * rate[k - 1 - j];
        }
        Vector last = n[k - 1];
        product = plus(product, vec(start.y * last.z, start.z * last.x, start.x * last.y));
        if (k > 1)
            product = plus(product, vec(last.y * start.z, last.z * start.x, last.x * start.y));
        n[k] = entrywise(scaled(NUM(1) / k, euler), product);
        denominator[k] = inner(start, n[k]); // zero for k = 1
        rate[k] = NUM(0.5) * (inner(spin, n[k]) - known - denominator[k] * rate[0]);
        end = plus(end, n[k]);
        psi += (NUM(1) / (k + 1)) * rate[k];
        // Symmetry can make every other term vanish, so judge them in pairs. The first term that
        // is left out is then some fifty times below the tolerance.
        tail += inner(n[k], n[k]) + rate[k] * rate[k];
        if (k % 2 == 0) {
            if (allBelow(tail, tolerance * tolerance))
                break;
            tail = splat(0);
        }
    }
    *direction = end;
    return compose(smallTurn(start, psi),
                   quaternion(NUM(1) + inner(end, start), wedge(end, start)));
}

MATH Quaternion unitQuaternion(Quaternion q) {
    Scalar s = inverseRoot(q.w * q.w + inner(q.v, q.v));
    return quaternion(s * q.w, times(s, q.v));
}

ROTOR Quaternion exactTurn(Vector L, Vector J, Uniform h, Uniform tolerance) {
    Scalar square = inner(L, L) + NUM(1e-36), inverseSize = inverseRoot(square);
    Vector n = times(inverseSize, L), w = times(h * square * inverseSize, J);
    Quaternion turn = quaternion(splat(1), origin());
    // |omega| varies along the way, so each substep is sized anew.
    Uniform remaining = 1;
    for (int substep = 0; remaining > 0 && substep < 8 * (int)MAX_TURN; substep++) {
        Vector omega = entrywise(w, n);
        Scalar speed2 = inner(omega, omega);
        Uniform part = remaining;
        if (!allBelow(remaining * remaining * speed2, NUM(SUBSTEP_TURN * SUBSTEP_TURN))) {
            // Taken as a difference, the parts add up to exactly one.
            part -= remaining - NUM(SUBSTEP_TURN) * largest(inverseRoot(splat(largest(speed2))));
        }
        Quaternion next = seriesTurn(&n, scaled(part, w), tolerance);
        turn = unitQuaternion(substep == 0 ? next : compose(turn, next));
        remaining -= part;
    }
    return turn;
}

// Miller et al., J. Chem. Phys. 116, 8649 (2002): turns about the axes x, y, z, y, x. As in
// LAMMPS, the first has the smallest moment.
ROTOR Quaternion noSquishTurn(Vector L, Vector J, Uniform h) {
    Quaternion turn = quaternion(splat(1), origin());
    for (int i = -2; i <= 2; i++) {
        Vector axis = vec(splat(i * i == 4), splat(i * i == 1), splat(i == 0));
        Scalar angle = (i == 0 ? h : h / 2) * inner(axis, entrywise(J, L));
        int doublings = 0;
        for (; !allBelow(angle * angle, NUM(0.6)) && doublings < 64; doublings++)
            angle *= NUM(0.5);
        Quaternion part = smallTurn(axis, angle);
        for (; doublings > 0; doublings--)
            part = unitQuaternion(compose(part, part));
        L = turnedBy(inverse(part), L);
        turn = compose(turn, part);
    }
    return turn;
}
