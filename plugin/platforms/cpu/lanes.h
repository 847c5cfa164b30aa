// What mathematics/ asks for, on SIMD vectors of LANES doubles. BodyLanes.cpp includes it.

#define MATH inline __attribute__((always_inline))
#define ROTOR __attribute__((noinline))
#define UNROLL _Pragma("GCC unroll 32")

typedef double Uniform;
typedef double Scalar __attribute__((vector_size(8 * LANES)));
typedef double StoredScalar __attribute__((vector_size(8 * LANES), aligned(8), may_alias));

#if LANES == 8
#define EACH_LANE(f) {f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)}
MATH Scalar inverseRoot(Scalar x) { // 14 bits, and a correction of fourth order
    const Scalar y = _mm512_maskz_rsqrt14_pd(0xff, x), e = 1 - x * y * y;
    return y + y * e * (0.5 + e * (0.375 + 0.3125 * e));
}
MATH Scalar root(Scalar x) { return x * inverseRoot(x); }
MATH bool allBelow(Scalar x, double bound) {
    return _mm512_cmp_pd_mask(x, _mm512_set1_pd(bound), _CMP_LT_OQ) == 0xff;
}
#elif LANES == 4
#define EACH_LANE(f) {f(0), f(1), f(2), f(3)}
MATH Scalar root(Scalar x) { return _mm256_sqrt_pd(x); }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, double bound) {
    return _mm256_movemask_pd(_mm256_cmp_pd(x, _mm256_set1_pd(bound), _CMP_LT_OQ)) == 0xf;
}
#else
#define EACH_LANE(f) {f(0), f(1)}
MATH Scalar root(Scalar x) { return Scalar{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, double bound) { return x[0] < bound && x[1] < bound; }
#endif

MATH Scalar splat(double x) { return x - Scalar{}; }

MATH double largest(Scalar x) {
    double most = x[0];
    for (int lane = 1; lane < LANES; lane++)
        most = x[lane] > most ? x[lane] : most;
    return most;
}

typedef unsigned long long Word __attribute__((vector_size(8 * LANES)));

MATH Word product(Word w, unsigned int m) {
#if LANES == 8
    return Word(_mm512_maskz_mul_epu32(0xff, __m512i(w), _mm512_set1_epi64(m)));
#elif LANES == 4
    return Word(_mm256_mul_epu32(__m256i(w), _mm256_set1_epi64x(m)));
#else
    return (w & 0xffffffff) * m;
#endif
}

// The word becomes the last bits of 2^52.
MATH Scalar fromWord(Word w) { return Scalar(w | 0x4330000000000000) - 0x1p52; }

// With x = 2^e m and m near 1, log m = 2 atanh((m - 1)/(m + 1)).
MATH Scalar logarithm(Scalar x) {
    const unsigned long long rootHalf = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000;
    const Word bits = Word(x) + (one - rootHalf);
    const Scalar m = Scalar((bits & 0xfffffffffffff) + rootHalf);
    const Scalar s = (m - 1) / (m + 1), square = s * s;
    Scalar series = splat(2.0 / 17);
    UNROLL
    for (int k = 15; k > 0; k -= 2)
        series = series * square + 2.0 / k;
    return (fromWord(bits >> 52) - 1023) * 0.6931471805599453 + s * series;
}
