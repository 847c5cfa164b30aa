// Torque-free rotation. Angular momenta L and inverse moments J are in the body frame, and the
// result is the turn from the initial body frame to the final one. The including file defines
// ROTOR (MATH for a large function), and UNROLL as a hint for the next loop.

// For any moments that atoms can have, these two leave an error below 1e-16 rad.
#define SUBSTEP_TURN 0.5
#define SERIES_TERMS 8

// For |x| < 0.4, as Taylor polynomials.
MATH void sineAndCosine(Scalar x, Scalar* sine, Scalar* cosine) {
    Uniform term = -1 / NUM(1307674368000.0); // -1/15!
    Scalar s = splat(term), c = splat(15 * term), square = x * x;
    UNROLL
    for (int k = 13; k > 0; k -= 2) {
        term *= -(k + 1) * (k + 2);
        s = s * square + (k > 1 ? term : 1);
        c = c * square + (k > 1 ? k * term : 1);
    }
    *sine = x * s;
    *cosine = c;
}

MATH Quaternion unitQuaternion(Quaternion q) {
    Scalar s = inverseRoot(q.w * q.w + inner(q.v, q.v));
    return quaternion(s * q.w, times(s, q.v));
}

// For each axis, the product of the entries of the other two.
MATH Vector others(Vector a) { return vec(a.y * a.z, a.z * a.x, a.x * a.y); }

// P(t) solves P'^2 = 4 (P - e.x)(P - e.y)(P - e.z) and has its pole at t = 0: it is Weierstrass's
// function plus the mean of e. Gives P(1), and the integral of 1/P from 0 to 1.
MATH Scalar weierstrass(Vector e, Scalar* integral) {
    Scalar c[SERIES_TERMS + 1], reciprocal[SERIES_TERMS]; // P = sum of c[k] t^(2k - 2)
    c[1] = (NUM(1) / 3) * (e.x + e.y + e.z);
    Vector d = vec(e.x - c[1], e.y - c[1], e.z - c[1]);
    c[2] = (NUM(1) / 10) * inner(d, d);
    c[3] = (NUM(1) / 7) * d.x * d.y * d.z;
    Scalar sum = c[2] + c[3];
    UNROLL
    for (int k = 4; k <= SERIES_TERMS; k++) {
        c[k] = c[2] * c[k - 2];
        UNROLL
        for (int j = 3; j < k - 1; j++)
            c[k] += c[j] * c[k - j];
        c[k] *= NUM(3) / ((2 * k + 1) * (k - 3));
        sum += c[k];
    }
    *integral = splat(NUM(1) / 3);
    UNROLL
    for (int k = 1; k < SERIES_TERMS; k++) { // 1/P = t^2 - sum of reciprocal[k] t^(2k + 2)
        reciprocal[k] = c[k];
        UNROLL
        for (int j = 1; j < k; j++)
            reciprocal[k] -= c[k - j] * reciprocal[j];
        *integral -= (NUM(1) / (2 * k + 3)) * reciprocal[k];
    }
    return NUM(1) + (c[1] + sum);
}

// One substep, derived in docs/method.md, whose kappa is k here. Time runs from 0 to 2, and n is
// the direction of L.
MATH Quaternion shortTurn(Vector L, Vector J, Uniform h) {
    // Euler's equations are L' = euler others(L). Taken from differences of J, these and u keep
    // their digits for a body that is nearly linear.
    Vector L2 = entrywise(L, L), euler = scaled(h / 2, vec(J.z - J.y, J.x - J.z, J.y - J.x));
    Scalar inverseSize = inverseRoot(L2.x + L2.y + (L2.z + NUM(1e-36)));
    Vector u = times(inverseSize, wedge(euler, L2)), e = others(u);
    Scalar integral, sine, cosine, P = weierstrass(e, &integral);
    sineAndCosine(h / 2 * inner(J, L2) * inverseSize + u.x * e.x * integral, &sine, &cosine);

    // By the addition theorem, n at time 1 is middle/(P + un.un).
    Vector k = vec(root(P - e.x), root(P - e.y), root(P - e.z)), pairs = others(k);
    Vector n = times(inverseSize, L), un = entrywise(u, n);
    Vector slope = times(inverseSize, entrywise(euler, others(L)));
    Vector middle = plus(entrywise(pairs, n), entrywise(k, slope));
    // The turn is even cos + odd sin. The two are orthogonal and of one length, so the norm need
    // not wait for the angle.
    Vector odd = entrywise(pairs, middle);
    Quaternion even = quaternion(P * (P + inner(un, un)), entrywise(entrywise(u, k), middle));
    Scalar scale = inverseRoot(even.w * even.w + inner(even.v, even.v));
    return quaternion(scale * cosine * even.w,
                      times(scale, along(times(sine, odd), cosine, even.v)));
}

ROTOR Quaternion exactTurn(Vector L, Vector J, Uniform h) {
    Quaternion turn = quaternion(splat(1), origin());
    // |omega| varies along the way, so each substep is sized anew.
    Uniform remaining = 1;
    for (int substep = 0; substep < 8 * (int)MAX_TURN; substep++) {
        Vector omega = scaled(h, entrywise(J, L));
        Scalar speed2 = inner(omega, omega);
        Uniform part = remaining;
        if (!allBelow(remaining * remaining * speed2, NUM(SUBSTEP_TURN * SUBSTEP_TURN))) {
            // Taken as a difference, the parts add up to exactly one.
            part -= remaining - NUM(SUBSTEP_TURN) / largest(root(speed2 + NUM(1e-36)));
        }
        Quaternion next = shortTurn(L, J, part * h);
        turn = substep == 0 ? next : unitQuaternion(compose(turn, next));
        remaining -= part;
        if (!(remaining > 0))
            break;
        L = turnedBy(inverse(next), L);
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
        Scalar sine, cosine;
        sineAndCosine(NUM(0.5) * angle, &sine, &cosine);
        Quaternion part = quaternion(cosine, times(sine, axis));
        for (; doublings > 0; doublings--)
            part = unitQuaternion(compose(part, part));
        L = turnedBy(inverse(part), L);
        turn = compose(turn, part);
    }
    return turn;
}
