// What differs between instruction sets, on one SIMD register of LANES doubles.

typedef double Register __attribute__((vector_size(8 * LANES)));
typedef double StoredRegister __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#if LANES == 8
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
MATH Register inverseRoot(Register x) { // 14 bits, and a correction of fourth order
    const Register y = _mm512_maskz_rsqrt14_pd(0xff, x), e = 1 - x * y * y;
    return y + y * e * (0.5 + e * (0.375 + 0.3125 * e));
}
MATH Register root(Register x) { return x * inverseRoot(x); }
MATH bool allBelow(Register x, double bound) {
    return _mm512_cmp_pd_mask(x, _mm512_set1_pd(bound), _CMP_LT_OQ) == 0xff;
}
#elif LANES == 4
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
MATH Register root(Register x) { return _mm256_sqrt_pd(x); }
MATH Register inverseRoot(Register x) { return 1 / root(x); }
MATH bool allBelow(Register x, double bound) {
    return _mm256_movemask_pd(_mm256_cmp_pd(x, _mm256_set1_pd(bound), _CMP_LT_OQ)) == 0xf;
}
#else
#define EACH_LANE(f) {f(0), f(1)}
MATH Register root(Register x) { return Register{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
MATH Register inverseRoot(Register x) { return 1 / root(x); }
MATH bool allBelow(Register x, double bound) { return x[0] < bound && x[1] < bound; }
#endif

MATH double largest(Register x) {
    double most = x[0];
    for (int lane = 1; lane < LANES; lane++)
        most = x[lane] > most ? x[lane] : most;
    return most;
}

typedef unsigned long long RegisterWord __attribute__((vector_size(8 * LANES)));

MATH RegisterWord product(RegisterWord w, unsigned int m) {
#if LANES == 8
    return RegisterWord(_mm512_maskz_mul_epu32(0xff, __m512i(w), _mm512_set1_epi64(m)));
#elif LANES == 4
    return RegisterWord(_mm256_mul_epu32(__m256i(w), _mm256_set1_epi64x(m)));
#else
    return (w & 0xffffffff) * m;
#endif
}

// The word becomes the last bits of 2^52.
MATH Register fromWord(RegisterWord w) { return Register(w | 0x4330000000000000) - 0x1p52; }

// With x = 2^e m and m near 1, log m = 2 atanh((m - 1)/(m + 1)).
MATH Register logarithm(Register x) {
    const unsigned long long rootHalf = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    const RegisterWord bits = RegisterWord(x) + (one - rootHalf);
    const Register m = Register((bits & 0xfffffffffffff) + rootHalf);
    const Register s = (m - 1) / (m + 1), square = s * s;
    Register series = 2.0 / 17 - Register{};
    UNROLL
    for (int k = 15; k > 0; k -= 2)
        series = series * square + 2.0 / k;
    return (fromWord(bits >> 52) - 1023) * 0.6931471805599453 + s * series;
}

struct Triple {
    Register x, y, z;
};

#if LANES == 4
// x and y travel together, which saves a third of the loads and stores.
MATH Triple gatherTriples(const double* values, const int* atoms) {
    const double *a = values + 3L * atoms[0], *b = values + 3L * atoms[1];
    const double *c = values + 3L * atoms[2], *d = values + 3L * atoms[3];
    const __m256d even = _mm256_loadu2_m128d(c, a), odd = _mm256_loadu2_m128d(d, b);
    return {
        _mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd),
        _mm256_unpackhi_pd(_mm256_loadu2_m128d(c + 1, a + 1), _mm256_loadu2_m128d(d + 1, b + 1))};
}

MATH void scatterTriples(double* values, const int* atoms, Triple v) {
    double *a = values + 3L * atoms[0], *b = values + 3L * atoms[1];
    double *c = values + 3L * atoms[2], *d = values + 3L * atoms[3];
    _mm256_storeu2_m128d(c, a, _mm256_unpacklo_pd(v.x, v.y));
    _mm256_storeu2_m128d(d, b, _mm256_unpackhi_pd(v.x, v.y));
    a[2] = v.z[0], b[2] = v.z[1], c[2] = v.z[2], d[2] = v.z[3];
}
#else
MATH Triple gatherTriples(const double* values, const int* atoms) {
    auto along = [&](int axis) {
        auto ofLane = [&](int lane) { return values[3L * atoms[lane] + axis]; };
        return Register EACH_LANE(ofLane);
    };
    return {along(0), along(1), along(2)};
}

MATH void scatterTriples(double* values, const int* atoms, Triple v) {
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        double* value = values + 3L * atoms[lane];
        value[0] = v.x[lane], value[1] = v.y[lane], value[2] = v.z[lane];
    }
}
#endif

MATH void addTriples(double* values, const int* atoms, Triple v) {
    typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
    UNROLL
    for (int lane = 0; lane < LANES; lane++) {
        double* value = values + 3L * atoms[lane];
        *reinterpret_cast<Pair*>(value) += Pair{v.x[lane], v.y[lane]};
        value[2] += v.z[lane];
    }
}
