// What mathematics/ asks for, with one body for each thread.

// OpenMM compiles for HIP with -ffast-math, which may regroup sums. The order of some is chosen to
// keep digits, as in atomOffset and normalized.
#ifdef USE_HIP
#pragma clang fp reassociate(off)
#endif

#define ROTOR MATH
#define UNROLL _Pragma("unroll")
#if !defined(USE_DOUBLE_PRECISION) && (defined(IN_FORCE_PRECISION) || !defined(USE_MIXED_PRECISION))
#define SINGLE_PRECISION
typedef float Scalar;
typedef float4 Uniform4;
#else
typedef double Scalar;
typedef double4 Uniform4;
#endif
typedef Scalar Uniform;
typedef mm_ulong Word;

MATH Scalar splat(Uniform x) { return x; }
// SQRT and RSQRT would have the precision of the forces.
MATH Scalar root(Scalar x) { return sqrt(x); }
MATH Scalar inverseRoot(Scalar x) { return 1 / root(x); }
MATH bool allBelow(Scalar x, Uniform bound) { return x < bound; }
MATH Scalar ifBelow(Scalar a, Scalar b, Scalar x) { return a < b ? x : 0; }
MATH Uniform largest(Scalar x) { return x; }

MATH Word product(Word w, unsigned int m) { return (Word)(unsigned int)w * m; }
MATH Scalar fromWord(Word w) { return (Scalar)(unsigned int)w; }
// The forces' precision is enough for noise. A fast logarithm can have the wrong sign near 1.
MATH Scalar logarithm(Scalar x) { return -fabs(log((real)x)); }

typedef struct {
    int kind, parts, option;
    Uniform value;
} Stage;

typedef struct {
    Uniform scaleTranslation, scaleRotation, ratio;
    unsigned int key0, key1;
    Uniform limit, momentumX, momentumY, momentumZ;
} Pass;
