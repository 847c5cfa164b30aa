// What mathematics/ asks for, on the CPU. Each file of lanes includes it.

#define MATH inline __attribute__((always_inline))
#define ROTOR __attribute__((noinline, unused))
#define UNROLL _Pragma("GCC unroll 32")

#include "registers.h"

// A rotation is one long chain of dependent operations. Two registers that go through it side by
// side take little longer than one.
template <class T> struct Twin {
    T low, high;
};

#define TWIN_OPERATOR(op)                                                                          \
    template <class T> MATH Twin<T> operator op(Twin<T> a, Twin<T> b) {                            \
        return {a.low op b.low, a.high op b.high};                                                 \
    }                                                                                              \
    template <class T, class U> MATH Twin<T> operator op(Twin<T> a, U b) {                         \
        return {a.low op b, a.high op b};                                                          \
    }                                                                                              \
    template <class T, class U> MATH Twin<T> operator op(U a, Twin<T> b) {                         \
        return {a op b.low, a op b.high};                                                          \
    }                                                                                              \
    template <class T, class U> MATH void operator op## = (Twin<T> & a, U b) { a = a op b; }
TWIN_OPERATOR(+)
TWIN_OPERATOR(-)
TWIN_OPERATOR(*)
TWIN_OPERATOR(&)
TWIN_OPERATOR(|)
TWIN_OPERATOR(^)
TWIN_OPERATOR(<<)
TWIN_OPERATOR(>>)

constexpr int Width = 2 * LANES;

typedef double Uniform;
typedef Twin<Register> Scalar;
typedef Twin<RegisterWord> Word;

MATH Scalar splat(double x) { return {x - Register{}, x - Register{}}; }
MATH Scalar root(Scalar x) { return {root(x.low), root(x.high)}; }
MATH Scalar inverseRoot(Scalar x) { return {inverseRoot(x.low), inverseRoot(x.high)}; }
MATH Scalar inverse(Scalar x) { return {1 / x.low, 1 / x.high}; }
MATH Scalar logarithm(Scalar x) { return {logarithm(x.low), logarithm(x.high)}; }
MATH Scalar fromWord(Word w) { return {fromWord(w.low), fromWord(w.high)}; }
MATH Word product(Word w, unsigned int m) { return {product(w.low, m), product(w.high, m)}; }
MATH bool allBelow(Scalar x, double bound) {
    return allBelow(x.low, bound) && allBelow(x.high, bound);
}
MATH double largest(Scalar x) { return largest(x.low > x.high ? x.low : x.high); }

MATH Scalar ifBelow(Scalar a, Scalar b, Scalar x) {
    return {a.low < b.low ? x.low : Register{}, a.high < b.high ? x.high : Register{}};
}

// To memory and back.

MATH double laneOf(Scalar x, int lane) { return lane < LANES ? x.low[lane] : x.high[lane - LANES]; }

MATH Scalar load(const double* values) {
    const StoredRegister* stored = reinterpret_cast<const StoredRegister*>(values);
    return {stored[0], stored[1]};
}

MATH void store(double* values, Scalar x) {
    StoredRegister* stored = reinterpret_cast<StoredRegister*>(values);
    stored[0] = x.low, stored[1] = x.high;
}

MATH Word wordOf(const int* values) {
    auto low = [&](int lane) { return static_cast<unsigned long long>(values[lane]); };
    auto high = [&](int lane) { return low(LANES + lane); };
    return {RegisterWord EACH_LANE(low), RegisterWord EACH_LANE(high)};
}
