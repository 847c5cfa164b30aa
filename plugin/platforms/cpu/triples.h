// Between a Vector on SIMD lanes and an array of x, y and z for each atom.

MATH Vector gather(const double* values, const int* atoms) {
    const Triple low = gatherTriples(values, atoms), high = gatherTriples(values, atoms + LANES);
    return vec({low.x, high.x}, {low.y, high.y}, {low.z, high.z});
}

MATH void scatter(double* values, const int* atoms, Vector v) {
    scatterTriples(values, atoms, {v.x.low, v.y.low, v.z.low});
    scatterTriples(values, atoms + LANES, {v.x.high, v.y.high, v.z.high});
}

/** One lane after another, since two of them may name one atom. */
MATH void scatterAdd(double* values, const int* atoms, Vector v) {
    addTriples(values, atoms, {v.x.low, v.y.low, v.z.low});
    addTriples(values, atoms + LANES, {v.x.high, v.y.high, v.z.high});
}
