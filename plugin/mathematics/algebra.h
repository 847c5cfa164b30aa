// Vectors and quaternions. The including file defines:
//   Scalar            one number for each body in hand: two SIMD registers on the CPU
//   Uniform           one number for all of them
//   splat(x)          Uniform to Scalar
//   root(x)           sqrt(x) for x > 0, to round-off
//   inverseRoot(x)    1/sqrt(x), likewise
//   allBelow(x, b)    whether every lane of x is below b; false for NaN
//   ifBelow(a, b, x)  x where a < b, and 0 elsewhere
//   largest(x)        the largest lane
//   MATH              the qualifiers of a function
// It defines SINGLE_PRECISION if Scalar is a float.

#define NUM(x) ((Uniform)(x))

typedef struct {
    Scalar x, y, z;
} Vector;

typedef struct {
    Scalar w;
    Vector v;
} Quaternion;

// The principal axes, as seen in space.
typedef struct {
    Vector x, y, z;
} Frame;

// Which random numbers to draw. The key is new at each step.
typedef struct {
    unsigned int key0, key1, draw;
} Noise;

typedef struct {
    Scalar of[SUM_COUNT];
} Sums;

MATH Sums noSums() {
    Sums sums;
    for (int i = 0; i < SUM_COUNT; i++)
        sums.of[i] = splat(0);
    return sums;
}

MATH Vector vec(Scalar x, Scalar y, Scalar z) {
    Vector r = {x, y, z};
    return r;
}

MATH Vector origin() { return vec(splat(0), splat(0), splat(0)); }
MATH Vector plus(Vector a, Vector b) { return vec(a.x + b.x, a.y + b.y, a.z + b.z); }
MATH Vector minus(Vector a, Vector b) { return vec(a.x - b.x, a.y - b.y, a.z - b.z); }
MATH Vector times(Scalar s, Vector a) { return vec(s * a.x, s * a.y, s * a.z); }
MATH Vector scaled(Uniform s, Vector a) { return times(splat(s), a); }
MATH Vector entrywise(Vector a, Vector b) { return vec(a.x * b.x, a.y * b.y, a.z * b.z); }
MATH Scalar inner(Vector a, Vector b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

// a + s b
MATH Vector along(Vector a, Scalar s, Vector b) {
    return vec(a.x + s * b.x, a.y + s * b.y, a.z + s * b.z);
}

MATH Vector advanced(Vector a, Uniform s, Vector b) { return along(a, splat(s), b); }

#ifdef SINGLE_PRECISION
// Near 1 an inverse root is rounded more often one way than the other, and each GPU has its own
// way. A frame that is too long on average would pump energy in at every step. So the length that
// is left is measured, and its correction goes in before the last rounding.
MATH Vector normalized(Vector a) {
    Scalar s = inverseRoot(inner(a, a));
    Vector b = times(s, a);
    Scalar rest = NUM(0.5) * fma(-b.x, b.x, fma(-b.y, b.y, fma(-b.z, b.z, NUM(1))));
    return vec(fma(s, a.x, rest * b.x), fma(s, a.y, rest * b.y), fma(s, a.z, rest * b.z));
}
#else
MATH Vector normalized(Vector a) { return times(inverseRoot(inner(a, a)), a); }
#endif

MATH Vector wedge(Vector a, Vector b) {
    return vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

MATH Vector toBody(Frame f, Vector a) { return vec(inner(f.x, a), inner(f.y, a), inner(f.z, a)); }
MATH Vector toSpace(Frame f, Vector a) { return along(along(times(a.x, f.x), a.y, f.y), a.z, f.z); }

MATH Quaternion quaternion(Scalar w, Vector v) {
    Quaternion q = {w, v};
    return q;
}

MATH Quaternion inverse(Quaternion q) { return quaternion(q.w, scaled(-1, q.v)); }

MATH Quaternion compose(Quaternion a, Quaternion b) {
    return quaternion(a.w * b.w - inner(a.v, b.v),
                      along(along(wedge(a.v, b.v), a.w, b.v), b.w, a.v));
}

MATH Vector turnedBy(Quaternion q, Vector a) {
    Vector t = scaled(2, wedge(q.v, a));
    return plus(along(a, q.w, t), wedge(q.v, t));
}

// The frame after a turn that is given in the frame itself.
MATH Frame turnedFrame(Frame f, Quaternion q) {
    Vector v = q.v, t = scaled(2, v);
    Frame r;
    r.x = toSpace(
        f, vec(NUM(1) - t.y * v.y - t.z * v.z, t.x * v.y + t.z * q.w, t.x * v.z - t.y * q.w));
    r.y = toSpace(
        f, vec(t.x * v.y - t.z * q.w, NUM(1) - t.x * v.x - t.z * v.z, t.y * v.z + t.x * q.w));
    r.z = wedge(r.x, r.y);
    return r;
}

// The share of one vector in G and W: the products are <s, s>, <s, f> and <f, f>.
MATH void addAccelerations(Sums* sums, int index, Scalar ss, Scalar sf, Scalar ff, Uniform r) {
    sums->of[index] += ss + (1 + r) * sf + r * ff;
    sums->of[SUM_WEIGHT] += ss + 2 * r * sf + r * ff;
}

// The greater of two kinetic energies that are given doubled: now, and after the next half kick.
MATH Scalar violenceOf(Scalar now, Scalar next) {
    return NUM(0.5) * (now + ifBelow(now, next, next - now));
}

MATH bool isViolent(Scalar now, Scalar next, Uniform limit, Sums* sums) {
    if (allBelow(now + next, 2 * limit) || allBelow(violenceOf(now, next), limit))
        return false;
    sums->of[SUM_VIOLENT] += splat(1);
    return true;
}
